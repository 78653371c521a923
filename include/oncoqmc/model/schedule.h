#pragma once

#include <optional>
#include <string>
#include <vector>

namespace oncoqmc {
/// One administration: Gy for radiotherapy, a concentration for chemotherapy.
struct Dose {
  double time, amount;
};

/// A date as days since 1970-01-01.
using Date = long;

/// Reads 2026-03-31, 31.03.2026 or 31 Mar 2026. `parameter` is blamed for anything else.
Date parse_date(const std::string &text, const std::string &parameter);

/// The days of a list such as "0, 2.5, 7 to 11, 14 to 41 on Mon-Fri, 70 to 180 every 28".
/// Day 0 is `start`, or without one, a Monday.
std::vector<double> parse_times(const std::string &text, const std::string &parameter,
                                std::optional<Date> start = std::nullopt);

struct Schedule {
  std::vector<Dose> radiotherapy, chemotherapy;
  std::optional<Date> start;
};

/// Reads a CSV file with the columns day or date, therapy and dose. Without `start`, day 0 is the
/// earliest date.
Schedule read_schedule(const std::string &file, std::optional<Date> start);
} // namespace oncoqmc
