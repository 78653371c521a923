#pragma once

#include <boost/core/noncopyable.hpp>

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace oncoqmc {
/// Messages for the user. The first rank shows them, and keeps them for the log file.
namespace logging {
/// Silences all but warnings on the terminal.
void set_quiet(bool quiet);

/// What is shown goes to this function instead of the terminal, line by line. Null undoes that.
using Sink = std::function<void(const std::string &line, bool is_warning)>;
void set_sink(Sink sink);

/// Appends all messages so far, and all later ones, to a file.
void attach_file(const std::string &file);

void info(const std::string &message);

/// Goes to standard error. A repeated warning is shown once.
void warn(const std::string &text);

/// Goes to the file alone.
void record(const std::string &message);

/// While this lives, it collects the warnings, which are also shown as usual. A session within
/// another passes its warnings on. The outermost one has a log of its own, which ends with it.
class Session : boost::noncopyable {
public:
  Session();
  ~Session();

  /// Each one once. The first rank of a study has them all.
  const std::vector<std::string> &warnings() const { return collected; }

private:
  std::vector<std::string> collected;
};

/// While this lives, the log so far is set aside for a new one, of which nothing is shown. It
/// serves a study within another.
class Aside {
public:
  Aside();
  ~Aside();

private:
  struct Saved;
  std::unique_ptr<Saved> outer;
};

/// While this lives, warnings go to a list, and nothing is shown or logged.
class Capture : boost::noncopyable {
public:
  explicit Capture(std::vector<std::string> &warnings);
  ~Capture();
};

/// While this lives, each warning starts with a text that says whom it is about.
class Prefix : boost::noncopyable {
public:
  explicit Prefix(std::string text);
  ~Prefix();

private:
  std::string outer;
};

/// While this lives, nothing is shown or logged. It serves work whose warnings were given already.
class Silence {
  std::vector<std::string> dropped;
  Capture capture{dropped};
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
class ProgressBar : boost::noncopyable {
public:
  ProgressBar(std::uint64_t done, std::uint64_t total, const char *what = "solves")
      : first(done), total(total), what(what)
  {
  }
  ~ProgressBar();

  void update(std::uint64_t done);

private:
  std::uint64_t first, total;
  const char *what;
  Stopwatch since_start, since_line;
};
} // namespace oncoqmc
