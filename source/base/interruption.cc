#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/interruption.h>
#include <oncoqmc/base/log.h>

namespace oncoqmc {
namespace {
struct Asking {
  std::function<bool()> must_stop;
  bool is_alone = false, has_said_stop = false;
  Stopwatch since_question = {};
};

// Only the thread that made the call may ask: Python, for one, takes signals on no other.
thread_local Asking asking;
} // namespace

InterruptionCheck::InterruptionCheck(std::function<bool()> must_stop, unsigned n_ranks)
{
  asking = {std::move(must_stop), n_ranks == 1};
}

InterruptionCheck::~InterruptionCheck()
{
  asking = {};
}

bool InterruptionCheck::is_present()
{
  return static_cast<bool>(asking.must_stop);
}

bool InterruptionCheck::says_stop()
{
  constexpr double seconds_between_questions = 0.1;
  if (is_present() && !asking.has_said_stop &&
      asking.since_question.seconds() > seconds_between_questions) {
    asking.since_question.lap();
    asking.has_said_stop = asking.must_stop();
  }
  return asking.has_said_stop;
}

void InterruptionCheck::throw_if_stopped()
{
  if (says_stop())
    throw Failure("interrupted by the caller.");
}

void InterruptionCheck::throw_if_stopped_and_alone()
{
  if (asking.is_alone)
    throw_if_stopped();
}
} // namespace oncoqmc
