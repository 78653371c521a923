#pragma once

#include <cstdlib>
#include <memory>
#include <new>
#include <type_traits>

namespace oncoqmc {
/// For a std::vector of numbers that is sized once, and of which most stay 0. The system gives it
/// pages only where it is written to.
template <typename T>
struct ZeroPages {
  static_assert(std::is_arithmetic_v<T>);
  using value_type = T;

  ZeroPages() = default;
  template <typename Other>
  explicit ZeroPages(const ZeroPages<Other> &)
  {
  }

  T *allocate(std::size_t count)
  {
    void *memory = std::calloc(count, sizeof(T));
    return memory ? static_cast<T *>(memory) : throw std::bad_alloc();
  }
  void deallocate(T *memory, std::size_t) { std::free(memory); }

  /// A new value is 0 already.
  void construct(T *) {}

  bool operator==(const ZeroPages &) const { return true; }
  bool operator!=(const ZeroPages &) const { return false; }
};

/// Lets a std::vector adopt values that lie elsewhere, such as in memory that ranks share. That
/// vector must not be changed, but its copies own their values. By default, this is std::allocator.
template <typename T>
struct Adopting {
  using value_type = T;
  using propagate_on_container_move_assignment = std::true_type;
  using propagate_on_container_swap = std::true_type;

  Adopting() = default;
  explicit Adopting(std::shared_ptr<T> values) : adopted(std::move(values)) {}
  template <typename Other>
  explicit Adopting(const Adopting<Other> &)
  {
  }
  Adopting select_on_container_copy_construction() const { return {}; }

  T *allocate(std::size_t count)
  {
    return adopted ? adopted.get() : std::allocator<T>().allocate(count);
  }
  void deallocate(T *memory, std::size_t count)
  {
    if (!adopted)
      std::allocator<T>().deallocate(memory, count);
  }

  void construct(T *place)
  {
    if (!adopted)
      new (place) T();
  }

  bool operator==(const Adopting &other) const { return adopted == other.adopted; }
  bool operator!=(const Adopting &other) const { return adopted != other.adopted; }

  std::shared_ptr<T> adopted;
};
} // namespace oncoqmc
