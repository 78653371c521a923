#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>

#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <utility>

namespace oncoqmc {
/// A Session or a Capture.
struct Listener {
  std::vector<std::string> *warnings;
  bool silences;
};

struct LogState {
  bool is_silenced() const
  {
    return std::any_of(listeners.begin(), listeners.end(),
                       [](const Listener &listener) { return listener.silences; });
  }

  bool quiet = false, is_aside = false, bar_shown = false;
  logging::Sink sink;
  std::string prefix;  ///< Of each warning.
  std::string backlog; ///< What was recorded before there was a file.
  std::ofstream file;
  std::vector<Listener> listeners; ///< The innermost comes last.
};

namespace {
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

/// Whoever sets a sink decides which rank has one that shows anything.
bool is_heard()
{
  return !state().is_aside && (state().sink || is_root());
}

void show(const std::string &line, bool is_warning)
{
  if (!is_heard())
    return;
  erase_bar();
  if (state().sink)
    state().sink(line, is_warning);
  else
    (is_warning ? std::cerr : std::cout) << line + '\n' << std::flush;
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

void set_sink(Sink sink)
{
  state().sink = std::move(sink);
}

void attach_file(const std::string &file)
{
  state().file = std::ofstream(file, std::ios::app);
  state().file << std::exchange(state().backlog, "") << std::flush;
}

void record(const std::string &message)
{
  if (state().is_silenced())
    return;
  if (state().file.is_open())
    state().file << message << std::endl;
  else if (!state().listeners.empty())
    state().backlog += message + '\n';
}

void info(const std::string &message)
{
  record(message);
  if (!state().is_silenced() && !state().quiet)
    show(message, false);
}

void warn(const std::string &text)
{
  const std::string message = state().prefix + text;
  const std::vector<Listener> &listeners = state().listeners;
  for (auto listener = listeners.rbegin(); listener != listeners.rend(); ++listener) {
    std::vector<std::string> &heard = *listener->warnings;
    if (std::find(heard.begin(), heard.end(), message) != heard.end())
      return;
    heard.push_back(message);
    if (listener->silences)
      return;
  }
  record("Warning: " + message);
  show("Warning: " + message, true);
}

struct Aside::Saved {
  LogState log;
};

Aside::Aside() : outer(std::make_unique<Saved>(Saved{std::exchange(state(), {})}))
{
  state().is_aside = true;
}

Aside::~Aside()
{
  state() = std::move(outer->log);
}

Session::Session()
{
  state().listeners.push_back({&collected, false});
}

Session::~Session()
{
  state().listeners.pop_back();
  if (state().listeners.empty()) {
    state().file = std::ofstream();
    state().backlog.clear();
  }
}

Capture::Capture(std::vector<std::string> &warnings)
{
  state().listeners.push_back({&warnings, true});
}

Capture::~Capture()
{
  state().listeners.pop_back();
}

Prefix::Prefix(std::string text) : outer(std::exchange(state().prefix, std::move(text))) {}

Prefix::~Prefix()
{
  state().prefix = std::move(outer);
}
} // namespace logging

ProgressBar::~ProgressBar()
{
  erase_bar();
}

void ProgressBar::update(std::uint64_t done)
{
  if (!is_heard() || done <= first || state().is_silenced())
    return;
  const double rate = static_cast<double>(done - first) / since_start.seconds();
  const std::string status =
      format("{}/{} {}, {:.{}f}/s, {} left", done, total, what, rate, rate < 10 ? 2 : 0,
             duration(static_cast<double>(total - done) / rate));
  static const bool on_terminal = prints_to_terminal();
  if (on_terminal && !state().quiet && !state().sink) {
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
