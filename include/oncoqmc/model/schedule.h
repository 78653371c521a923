#pragma once

#include <oncoqmc/model/calendar.h>

namespace oncoqmc {
/// One administration: Gy for radiotherapy, a concentration for chemotherapy.
struct Dose {
  double time, amount;
};

/// The days of a list such as "0, 2.5, 7 to 11, 14 to 41 on Mon-Fri, 70 to 180 every 28".
/// Day 0 is `start`, or without one, a Monday.
std::vector<double> parse_times(const std::string &text, const std::string &parameter,
                                std::optional<Date> start = std::nullopt);

/// The same for entries that may also be dates, which need a `start`.
std::vector<double> parse_days_or_dates(const std::vector<std::string> &entries,
                                        const std::string &parameter, std::optional<Date> start);

struct Schedule {
  std::vector<Dose> radiotherapy, chemotherapy;
  std::optional<Date> start;
  bool is_start_private = false; ///< It comes from a scan's header, and so must not be shown.
};

/// The fractions of a DICOM RTPLAN, which has no dates. `days` are those of all fractions, or that
/// of the first; the others then follow by the plan's pattern, or on weekdays.
std::vector<Dose> read_planned_fractions(const std::string &name, const std::vector<double> &days,
                                         std::optional<Date> start);

/// Reads a table of doses, as CSV or JSON. Without `start`, day 0 is the earliest date. Drug doses
/// are divided by `reference_dose`, which those with a unit such as mg need.
Schedule read_schedule(const std::string &file, std::optional<Date> start,
                       std::optional<double> reference_dose = std::nullopt);
} // namespace oncoqmc
