#include <oncoqmc/base/shared_reading.h>

#include <algorithm>
#include <list>
#include <utility>

namespace oncoqmc {
namespace {
/// What the first rank has read. It is sent once: when that rank has finished, and each other one
/// either needs it or has finished too. So they read plain files at the same time.
class Transcript {
public:
  explicit Transcript(MPI_Comm comm) : comm(comm) {}

  ReadBytes obtain(const std::string &subject, const std::function<ReadBytes()> &read)
  {
    if (rank_in(comm) == 0) {
      ReadBytes bytes = read();
      entries.push_back({subject, bytes.value_or(""), bytes.has_value()});
      return bytes;
    }
    send();
    const auto found = std::find_if(entries.begin(), entries.end(),
                                    [&](const Entry &entry) { return entry.subject == subject; });
    if (found == entries.end())
      return read();
    Entry entry = std::move(*found);
    entries.erase(found);
    return entry.has_bytes ? ReadBytes(std::move(entry.bytes)) : std::nullopt;
  }

  void send()
  {
    if (std::exchange(is_sent, true))
      return;
    std::size_t count = entries.size();
    broadcast_bytes(&count, sizeof count, 0, comm);
    entries.resize(count);
    for (Entry &entry : entries) {
      broadcast(entry.subject, 0, comm);
      broadcast(entry.bytes, 0, comm);
      broadcast_bytes(&entry.has_bytes, sizeof entry.has_bytes, 0, comm);
    }
  }

private:
  struct Entry {
    std::string subject, bytes;
    bool has_bytes = false;
  };

  MPI_Comm comm;
  std::list<Entry> entries;
  bool is_sent = false;
};

thread_local Transcript *open_transcript = nullptr;
} // namespace

void read_collectively(MPI_Comm comm, const std::function<void()> &work)
{
  if (size_of(comm) == 1)
    return collectively(comm, work);
  collectively(comm, [&] {
    Transcript transcript(comm);
    const auto close = [&] {
      open_transcript = nullptr;
      transcript.send();
    };
    open_transcript = &transcript;
    try {
      work();
    } catch (...) {
      close();
      throw;
    }
    close();
  });
}

ReadBytes read_once(const std::string &subject, const std::function<ReadBytes()> &read)
{
  return open_transcript ? open_transcript->obtain(subject, read) : read();
}
} // namespace oncoqmc
