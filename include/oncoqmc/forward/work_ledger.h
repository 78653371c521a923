#pragma once

#include <cstdint>

namespace oncoqmc {
/// Counts a study's solves as vertices times stages times digits, and tells how well they would
/// spread over many groups of ranks. It reads no clock, so two cores can answer for a cluster.
class WorkLedger {
public:
  static constexpr unsigned n_groups = 16;

  /// Of the study that this thread runs.
  static WorkLedger &current();

  /// Work of this rank. It is serial, unless it is taken out again and spread.
  void add(double work) { serial += work; }
  double mark() const { return serial; }
  double take_out_since(double earlier_mark);

  /// The work of all groups on some of `n_packs` independent packs.
  void add_spread(double work, std::uint64_t n_packs);

  /// The s of Amdahl's law, by which `n_groups` take s + (1 - s) / n_groups of the time of one. It
  /// holds on the world's first rank, which takes part in all serial work.
  double serial_share() const;

private:
  double serial = 0, spread = 0;
  double of_busiest_group = 0; ///< Its part of the spread work.
};
} // namespace oncoqmc
