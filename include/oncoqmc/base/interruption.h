#pragma once

#include <functional>

namespace oncoqmc {
/// While this lives, long work asks a function of the library's caller whether it must stop. The
/// program has none, and takes signals instead.
class InterruptionCheck {
public:
  /// `must_stop` may be null.
  explicit InterruptionCheck(std::function<bool()> must_stop);
  InterruptionCheck(const InterruptionCheck &) = delete;
  InterruptionCheck &operator=(const InterruptionCheck &) = delete;
  ~InterruptionCheck();

  static bool is_present();
  /// Asks at most a few times a second. Once it has said yes, it keeps saying so.
  static bool says_stop();
  /// Throws a Failure if it does; on this rank alone.
  static void throw_if_stopped();
};
} // namespace oncoqmc
