#include <oncoqmc/estimation/stop_signals.h>

namespace oncoqmc {
namespace {
volatile std::sig_atomic_t stop_requested = 0;
} // namespace

StopSignals::StopSignals()
{
  struct sigaction action = {};
  action.sa_handler = [](int) { stop_requested = 1; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &action, &before_term);
  action.sa_flags = static_cast<int>(SA_RESTART | SA_RESETHAND);
  sigaction(SIGINT, &action, &before_interrupt);
}

StopSignals::~StopSignals()
{
  sigaction(SIGTERM, &before_term, nullptr);
  sigaction(SIGINT, &before_interrupt, nullptr);
}

void StopSignals::forget_request()
{
  stop_requested = 0;
}

bool StopSignals::is_requested()
{
  return stop_requested != 0;
}
} // namespace oncoqmc
