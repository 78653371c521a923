#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>

#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>

namespace oncoqmc {
namespace {
struct LogState {
  bool quiet = false, bar_shown = false;
  std::string backlog;
  std::ofstream file;
  std::vector<std::string> warnings, *captured = nullptr;
};

LogState &state()
{
  static LogState instance;
  return instance;
}

void erase_bar()
{
  if (std::exchange(state().bar_shown, false))
    std::cout << "\r\033[K" << std::flush;
}

/// Open MPI gives each rank a pseudo-terminal, so under it the launcher's own output decides.
bool prints_to_terminal()
{
  if (isatty(STDOUT_FILENO) == 0 || !std::getenv("OMPI_COMM_WORLD_SIZE"))
    return isatty(STDOUT_FILENO) != 0;
  std::error_code ignored;
  const std::string target =
      std::filesystem::read_symlink(format("/proc/{}/fd/1", getppid()), ignored);
  return starts_with(target, "/dev/pts/") || starts_with(target, "/dev/tty");
}

std::string duration(double seconds)
{
  if (seconds < 100)
    return format("{:.0f} s", seconds);
  return seconds < 6000 ? format("{:.0f} min", seconds / 60) : format("{:.1f} h", seconds / 3600);
}
} // namespace

namespace logging {
void set_quiet(bool quiet)
{
  state().quiet = quiet;
}

void attach_file(const std::string &file)
{
  state().file = std::ofstream(file, std::ios::app);
  state().file << std::exchange(state().backlog, "") << std::flush;
}

void record(const std::string &message)
{
  if (state().captured)
    return;
  if (state().file.is_open())
    state().file << message << std::endl;
  else if (is_root())
    state().backlog += message + '\n';
}

void info(const std::string &message)
{
  record(message);
  if (!state().captured && is_root() && !state().quiet) {
    erase_bar();
    std::cout << message << std::endl;
  }
}

void warn(const std::string &message)
{
  if (state().captured)
    return state().captured->push_back(message);
  auto &seen = state().warnings;
  if (!is_root() || std::find(seen.begin(), seen.end(), message) != seen.end())
    return;
  seen.push_back(message);
  record("Warning: " + message);
  erase_bar();
  std::cerr << "Warning: " + message + '\n';
}

const std::vector<std::string> &warnings()
{
  return state().warnings;
}

Capture::Capture(std::vector<std::string> &warnings)
    : outer(std::exchange(state().captured, &warnings))
{
}

Capture::~Capture()
{
  state().captured = outer;
}
} // namespace logging

ProgressBar::~ProgressBar()
{
  erase_bar();
}

void ProgressBar::update(std::uint64_t done)
{
  if (!is_root() || done <= first)
    return;
  const double rate = static_cast<double>(done - first) / since_start.seconds();
  const std::string status =
      format("{}/{} solves, {:.{}f}/s, {} left", done, total, rate, rate < 10 ? 2 : 0,
             duration(static_cast<double>(total - done) / rate));
  static const bool on_terminal = prints_to_terminal();
  if (on_terminal && !state().quiet) {
    constexpr std::size_t width = 28;
    std::cout << format("\r[{:<{}}] {}\033[K", std::string(width * done / total, '#'), width,
                        status)
              << std::flush;
    state().bar_shown = true;
  } else if (since_line.seconds() > std::max(2.0, since_start.seconds() / 10)) {
    logging::info("  " + status);
    since_line.lap();
  }
}
} // namespace oncoqmc
