#include <oncoqmc/base/text.h>
#include <oncoqmc/model/calendar.h>

#include <boost/date_time/gregorian/gregorian_types.hpp>

#include <algorithm>
#include <cmath>
#include <regex>

namespace oncoqmc {
namespace {
/// The position of the name that `word` spells out, or abbreviates to three letters or more.
std::optional<unsigned> find_name(const std::string &word, const std::string &names)
{
  const auto list = split_words(names);
  for (unsigned i = 0; i < list.size(); ++i)
    if (word.size() >= 3 && starts_with(list[i], word))
      return i;
  return std::nullopt;
}

long to_month(const std::string &word)
{
  const auto month = find_name(word, "january february march april may june july august september "
                                     "october november december");
  return month ? *month + 1 : 0;
}

std::optional<double> days_since_1970(long year, long month, long day)
{
  using boost::gregorian::date;
  try {
    return (date(year, month, day) - date(1970, 1, 1)).days();
  } catch (const std::out_of_range &) {
    return std::nullopt;
  }
}

std::optional<double> to_day(const std::string &text, DateOrder order)
{
  static const std::regex three_parts(R"((\w{1,9})([-./ ]) ?(\w{1,9})[-./, ]+(\d{1,4}))");
  std::smatch parts;
  if (!std::regex_match(text, parts, three_parts))
    return std::nullopt;
  const auto number = [&](unsigned i) {
    return parts[i].length() <= 4 ? to_integer(parts.str(i)).value_or(0) % 10000 : 0;
  };
  const long first = number(1), second = number(3), last = number(4);
  if (parts[1].length() == 4 && first > 0)
    return days_since_1970(first, second > 0 ? second : to_month(parts[3]), last);

  // With a two-digit year, only the spreadsheets' 31-Mar-26, 31.03.26 and 3/31/26 are safe.
  const bool named = first == 0 || second == 0;
  if (parts[4].length() != 4 && (parts[4].length() != 2 || (parts[2] == "-" && !named)))
    return std::nullopt;
  const long year = parts[4].length() == 4 ? last : 2000 + last;
  if (named)
    return first > 0 ? days_since_1970(year, to_month(parts[3]), first)
                     : days_since_1970(year, to_month(parts[1]), second);
  if (parts[2] == "." || order == DateOrder::day_first)
    return days_since_1970(year, second, first);
  if (order == DateOrder::month_first)
    return days_since_1970(year, first, second);
  if (first != second && first <= 12 && second <= 12)
    return std::nullopt;
  return days_since_1970(year, std::min(first, second), std::max(first, second));
}
} // namespace

std::optional<double> to_date(const std::string &text, DateOrder order)
{
  static const std::regex with_time(
      R"((.*\d)[ t]([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(z|am|pm)?)");
  const std::string folded = fold(text.substr(0, 60));
  std::smatch parts;
  if (!std::regex_match(folded, parts, with_time))
    return to_day(folded, order);
  const auto day = to_day(parts[1], order);
  if (!day)
    return std::nullopt;
  const auto number = [&](unsigned i) { return to_number(parts.str(i)).value_or(0); };
  const double hour = parts[5] == "am" || parts[5] == "pm"
                          ? std::fmod(number(2), 12) + (parts[5] == "pm" ? 12 : 0)
                          : number(2);
  return *day + (hour + number(3) / 60 + number(4) / 3600) / 24;
}

unsigned weekday_of(Date date)
{
  return ((date + 3) % 7 + 7) % 7; // 1970-01-01 was a Thursday.
}

std::optional<unsigned> to_weekday(const std::string &name)
{
  return find_name(name, "monday tuesday wednesday thursday friday saturday sunday");
}
} // namespace oncoqmc
