#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <vector>

namespace oncoqmc {
/// Messages for the user. The first rank shows them, and keeps them for the log file.
namespace logging {
/// Silences all but warnings on the terminal.
void set_quiet(bool quiet);

/// Appends all messages so far, and all later ones, to a file.
void attach_file(const std::string &file);

void info(const std::string &message);

/// Goes to standard error. A repeated warning is shown once.
void warn(const std::string &message);

/// Goes to the file alone.
void record(const std::string &message);

const std::vector<std::string> &warnings();

/// While this lives, warnings go to a list, and nothing is shown or logged.
class Capture {
public:
  explicit Capture(std::vector<std::string> &warnings);
  Capture(const Capture &) = delete;
  Capture &operator=(const Capture &) = delete;
  ~Capture();

private:
  std::vector<std::string> *outer;
};
} // namespace logging

class Stopwatch {
public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start).count(); }

  /// The seconds so far; then starts anew.
  double lap()
  {
    const double elapsed = seconds();
    start = Clock::now();
    return elapsed;
  }

private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start = Clock::now();
};

/// A bar with rate and time left on a terminal; elsewhere a plain line now and then.
class ProgressBar {
public:
  ProgressBar(std::uint64_t done, std::uint64_t total) : first(done), total(total) {}
  ProgressBar(const ProgressBar &) = delete;
  ProgressBar &operator=(const ProgressBar &) = delete;
  ~ProgressBar();

  void update(std::uint64_t done);

private:
  std::uint64_t first, total;
  Stopwatch since_start, since_line;
};
} // namespace oncoqmc
