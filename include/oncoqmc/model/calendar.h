#pragma once

#include <oncoqmc/model/schedule.h>

namespace oncoqmc {
/// Which comes first in a date such as 01/02/2026.
enum class DateOrder { unknown, day_first, month_first };

/// The date with its time of day, if it has one, as days since 1970-01-01. Nothing if the text is
/// no date, or can be read in two ways.
std::optional<double> to_date(const std::string &text, DateOrder order);

/// 0 for Monday to 6 for Sunday.
unsigned weekday_of(Date date);
std::optional<unsigned> to_weekday(const std::string &name);
} // namespace oncoqmc
