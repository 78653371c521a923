#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace oncoqmc {
unsigned rank_in(MPI_Comm comm);
unsigned size_of(MPI_Comm comm);

/// True on the first rank of the world, and in a program without MPI.
bool is_root();

/// Replaces `values` by their sum, maximum and so on over all ranks.
void reduce(std::vector<double> &values, MPI_Op operation, MPI_Comm comm);
double reduce(double value, MPI_Op operation, MPI_Comm comm);
bool on_any_rank(bool condition, MPI_Comm comm);

void broadcast_bytes(void *data, std::size_t size, unsigned root, MPI_Comm comm);

/// Copies a string, or a vector of plain values, from `root` to all ranks.
template <typename Array>
void broadcast(Array &array, unsigned root, MPI_Comm comm)
{
  std::uint64_t size = array.size();
  broadcast_bytes(&size, sizeof size, root, comm);
  array.resize(size);
  broadcast_bytes(array.data(), size * sizeof(typename Array::value_type), root, comm);
}

/// The values of all ranks, in rank order, on the first rank; nothing on the others.
std::vector<double> gather(const std::vector<double> &values, MPI_Comm comm);

/// Runs `work`. If it throws on any rank, the lowest such rank's error is thrown on all of them.
void collectively(MPI_Comm comm, const std::function<void()> &work);

/// Runs `work` on the first rank alone, and throws its error on all ranks.
void on_first_rank(MPI_Comm comm, const std::function<void()> &work);

/// Shows every rank, piece by piece, the rows of a table that is spread over the ranks, so that
/// none has to hold it whole. Row i of a rank has the identifier `ids[i]` and `width` values.
template <typename T, typename Receiver>
void stream_rows(const std::vector<std::uint32_t> &ids, const T *rows, std::size_t width,
                 MPI_Comm comm, const Receiver &receive)
{
  const std::size_t piece = 1 + (std::size_t(4) << 20) / (width * sizeof(T));
  const unsigned rank = rank_in(comm);
  const auto n_senders = static_cast<unsigned>(reduce(ids.empty() ? 0 : rank + 1, MPI_MAX, comm));
  for (unsigned sender = 0; sender < n_senders; ++sender)
    for (std::size_t first = 0;; first += piece) {
      std::vector<std::uint32_t> piece_ids;
      std::vector<T> piece_rows;
      if (rank == sender && first < ids.size()) {
        const std::size_t last = std::min(first + piece, ids.size());
        piece_ids.assign(ids.data() + first, ids.data() + last);
        piece_rows.assign(rows + first * width, rows + last * width);
      }
      broadcast(piece_ids, sender, comm);
      if (piece_ids.empty())
        break;
      broadcast(piece_rows, sender, comm);
      receive(piece_ids, piece_rows);
    }
}

/// The world, split into groups of ranks that each solve one sample at a time.
class ProcessGroups {
public:
  ProcessGroups(MPI_Comm world, unsigned ranks_per_sample);
  ProcessGroups(const ProcessGroups &) = delete;
  ProcessGroups &operator=(const ProcessGroups &) = delete;
  ~ProcessGroups();

  MPI_Comm world;
  MPI_Comm group = MPI_COMM_NULL; ///< The ranks that share a sample.
  MPI_Comm peers = MPI_COMM_NULL; ///< One rank of each group; all hold the same part of the mesh.
  unsigned index, count;          ///< This group's number, and how many there are.
};

/// An array that the ranks of `comm` on one node share. Where shared memory is short, each rank
/// has its own copy and is its writer.
class SharedArray {
public:
  SharedArray(std::size_t size, MPI_Comm comm);
  SharedArray(const SharedArray &) = delete;
  SharedArray &operator=(const SharedArray &) = delete;
  ~SharedArray();

  double *data() const { return values; }
  bool is_writer() const { return writer; }

  /// Makes what the writer stored visible to the others. Collective.
  void publish() const;

private:
  MPI_Win window = MPI_WIN_NULL;
  std::vector<double> own_copy;
  double *values = nullptr;
  bool writer = true;
};
} // namespace oncoqmc
