// POSIX shared memory, and not MPI's windows: some libraries lack those, and freeing one waits for
// all ranks.
#include <oncoqmc/base/shared_memory.h>
#include <oncoqmc/base/text.h>

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <cstring>
#include <filesystem>
#include <random>
#include <utility>

namespace oncoqmc {
namespace {
/// Containers often have a tiny /dev/shm, and MPI needs some of it too.
bool has_room_for(std::size_t n_bytes)
{
  std::error_code error;
  const auto room = std::filesystem::space("/dev/shm", error).available;
  return error || room >= 2 * n_bytes;
}

/// Returns its descriptor, or -1. Its pages are reserved, so using them cannot kill the process.
int create_segment(const std::string &name, std::size_t n_bytes)
{
  const int segment =
      has_room_for(n_bytes) ? shm_open(name.c_str(), O_RDWR | O_CREAT | O_EXCL, 0600) : -1;
  if (segment < 0 || posix_fallocate(segment, 0, static_cast<off_t>(n_bytes)) == 0)
    return segment;
  close(segment);
  return -1;
}

/// The same memory on all ranks of a node, or null on all.
void *map_on_all(std::size_t n_bytes, MPI_Comm node)
{
  const bool is_first = rank_in(node) == 0;
  std::string name = format("/oncoqmc-{}-{}", getpid(), std::random_device()());
  int segment = is_first ? create_segment(name, n_bytes) : -1;
  if (segment < 0 && is_first)
    shm_unlink(std::exchange(name, "").c_str());
  broadcast(name, 0, node);
  if (name.empty())
    return nullptr;
  if (!is_first)
    segment = shm_open(name.c_str(), O_RDWR, 0);
  void *memory = mmap(nullptr, n_bytes, PROT_READ | PROT_WRITE, MAP_SHARED, segment, 0);
  if (segment >= 0)
    close(segment);
  const bool has_failed = on_any_rank(memory == MAP_FAILED, node);
  if (is_first) // The memory lasts until the last rank unmaps it, or is killed.
    shm_unlink(name.c_str());
  if (has_failed && memory != MAP_FAILED)
    munmap(memory, n_bytes);
  return has_failed ? nullptr : memory;
}
} // namespace

SharedArray::SharedArray(std::size_t size, MPI_Comm comm) : n_bytes(size * sizeof(double))
{
  MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  if (size_of(node) > 1 && size > 0)
    values = static_cast<double *>(map_on_all(n_bytes, node));
  if (values)
    return;
  MPI_Comm_free(&node);
  own_copy.resize(size);
  values = own_copy.data();
}

SharedArray::~SharedArray()
{
  if (node == MPI_COMM_NULL)
    return;
  munmap(values, n_bytes);
  MPI_Comm_free(&node);
}

std::shared_ptr<const SharedArray> SharedArray::copy_of(const void *bytes, std::size_t n_bytes,
                                                        MPI_Comm comm)
{
  auto array = std::make_shared<SharedArray>((n_bytes + sizeof(double) - 1) / sizeof(double), comm);
  if (rank_in(comm) == 0)
    std::memcpy(array->data(), bytes, n_bytes);
  MPI_Comm writers = MPI_COMM_NULL;
  MPI_Comm_split(comm, array->is_writer() ? 0 : MPI_UNDEFINED, 0, &writers);
  if (array->is_writer()) {
    broadcast_bytes(array->data(), n_bytes, 0, writers);
    MPI_Comm_free(&writers);
  }
  array->publish();
  return array;
}

void SharedArray::publish() const
{
  if (node == MPI_COMM_NULL)
    return;
  std::atomic_thread_fence(std::memory_order_release);
  MPI_Barrier(node);
  std::atomic_thread_fence(std::memory_order_acquire);
}
} // namespace oncoqmc
