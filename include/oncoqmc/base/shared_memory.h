#pragma once

#include <oncoqmc/base/parallel.h>

#include <boost/core/noncopyable.hpp>

#include <memory>
#include <type_traits>

namespace oncoqmc {
/// An array that the ranks of `comm` on one node share. Where shared memory is short or absent,
/// each rank has its own copy and is its writer. Ranks may destroy theirs at different times.
class SharedArray : boost::noncopyable {
public:
  /// Filled with zeros. Collective.
  SharedArray(std::size_t size, MPI_Comm comm);
  ~SharedArray();

  /// With the bytes that the first rank of `comm` gives. Collective.
  static std::shared_ptr<const SharedArray> copy_of(const void *bytes, std::size_t n_bytes,
                                                    MPI_Comm comm);

  double *data() const { return values; }
  bool is_writer() const { return node == MPI_COMM_NULL || rank_in(node) == 0; }

  /// Makes what the writer stored visible to the others. Collective.
  void publish() const;

private:
  MPI_Comm node = MPI_COMM_NULL; ///< The ranks that share it; null for an own copy.
  std::size_t n_bytes;
  std::vector<double> own_copy;
  double *values = nullptr;
};

/// Plain values that no longer change. Copies refer to the same ones.
template <typename T>
class SharedVector {
  static_assert(std::is_trivially_copyable_v<T> && alignof(T) <= alignof(double));

public:
  /// For this rank alone.
  template <typename Allocator = std::allocator<T>>
  explicit SharedVector(std::vector<T, Allocator> own = {}) : count(own.size())
  {
    const auto owner = std::make_shared<const std::vector<T, Allocator>>(std::move(own));
    values = {owner, owner->data()};
  }

  /// Those of the first rank of `comm`, once on each node. Collective.
  template <typename Allocator>
  static SharedVector from_first_rank(std::vector<T, Allocator> given, MPI_Comm comm)
  {
    constexpr std::size_t worth_sharing = 1 << 20; // Bytes.
    std::size_t count = given.size();
    broadcast_bytes(&count, sizeof count, 0, comm);
    if (size_of(comm) == 1 || count * sizeof(T) < worth_sharing) {
      broadcast(given, 0, comm);
      return SharedVector(std::move(given));
    }
    const auto owner = SharedArray::copy_of(given.data(), count * sizeof(T), comm);
    SharedVector shared;
    shared.count = count;
    shared.values = {owner, reinterpret_cast<const T *>(owner->data())};
    return shared;
  }

  std::size_t size() const { return count; }
  bool empty() const { return count == 0; }
  const T &operator[](std::size_t index) const { return values.get()[index]; }
  const T *begin() const { return values.get(); }
  const T *end() const { return begin() + count; }

private:
  std::size_t count;
  std::shared_ptr<const T> values;
};
} // namespace oncoqmc
