#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/regex.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/dicom/selection.h>
#include <oncoqmc/records/calendar.h>

#include <boost/date_time/gregorian/gregorian_types.hpp>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
constexpr const char *weekday_names = "monday tuesday wednesday thursday friday saturday sunday";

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

std::optional<double> to_day(std::string text, DateOrder order)
{
  static const Regex weekday_first(R"(([a-z]{3,9})[.,]? (.*))"), ordinal(R"((\d)(st|nd|rd|th)\b)");
  static const Regex compact(R"(((?:19|20)\d\d)(\d\d)(\d\d))");
  static const Regex three_parts(R"((\w{1,9})([-./ ]) ?(\w{1,9})[-./, ]+(\d{1,4})\.?)");
  std::smatch parts;
  if (std::regex_match(text, parts, weekday_first) && to_weekday(parts[1]))
    text = parts.str(2);
  text = std::regex_replace(std::regex_replace(text, compact, "$1-$2-$3"), ordinal, "$1");
  if (!std::regex_match(text, parts, three_parts))
    return std::nullopt;
  const auto number = [&](unsigned i) {
    return parts[i].length() <= 4 ? to_integer(parts.str(i)).value_or(0) % 10000 : 0;
  };
  const long first = number(1), second = number(3), last = number(4);
  if (parts[1].length() == 4 && first > 0)
    return days_since_1970(first, second > 0 ? second : to_month(parts[3]), last);

  const bool named = first == 0 || second == 0, short_year = parts[4].length() == 2;
  if (!short_year && parts[4].length() != 4)
    return std::nullopt;
  const long year = short_year ? 2000 + last : last;
  if (named)
    return first > 0 ? days_since_1970(year, to_month(parts[3]), first)
                     : days_since_1970(year, to_month(parts[1]), second);
  if (order == DateOrder::year_first)
    return short_year && parts[1].length() == 2 ? days_since_1970(2000 + first, second, last)
                                                : std::nullopt;
  if (short_year && parts[2] == "-" && order == DateOrder::unknown)
    return std::nullopt;
  if (parts[2] == "." || order == DateOrder::day_first)
    return days_since_1970(year, second, first);
  if (order == DateOrder::month_first)
    return days_since_1970(year, first, second);
  if (first != second && first <= 12 && second <= 12)
    return std::nullopt;
  return days_since_1970(year, std::min(first, second), std::max(first, second));
}

/// All dates in one order, or none if one of them does not allow it.
std::vector<double> read_all(const std::vector<std::string> &texts, DateOrder order)
{
  std::vector<double> dates;
  for (const auto &text : texts)
    if (const auto date = to_date(text, order))
      dates.push_back(*date);
    else
      return {};
  return dates;
}

double span_of(const std::vector<double> &dates)
{
  const auto [first, last] = std::minmax_element(dates.begin(), dates.end());
  return *last - *first;
}
} // namespace

std::optional<double> to_time_of_day(const std::string &text)
{
  static const Regex clock(R"(([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(am|pm)?)");
  const std::string folded = fold(text.substr(0, 60));
  std::smatch parts;
  if (!std::regex_match(folded, parts, clock))
    return std::nullopt;
  const auto number = [&](unsigned i) { return to_number(parts.str(i)).value_or(0); };
  const double hour =
      parts[4].matched ? std::fmod(number(1), 12) + (parts[4] == "pm" ? 12 : 0) : number(1);
  return (hour + number(2) / 60 + number(3) / 3600) / 24;
}

std::optional<double> to_date(const std::string &text, DateOrder order)
{
  static const Regex dicom(R"(^(\d{8})[ t]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(?=$|[-+z]))");
  static const Regex with_time(
      R"((.*\d),?[ t](\d\d?:[\d:.]+(?: ?[ap]m)?) ?(?:z|utc|gmt)?(?:[-+]\d\d(?::?\d\d)?)?)");
  std::string folded = fold(text.substr(0, 60));
  std::smatch parts;
  if (std::regex_search(folded, parts, dicom))
    folded = parts.format(parts[4].matched ? "$1 $2:$3:$4$'" : "$1 $2:$3$'");
  if (!std::regex_match(folded, parts, with_time))
    return to_day(folded, order);
  const auto day = to_day(parts[1], order), time = to_time_of_day(parts[2]);
  return day && time ? std::optional(*day + *time) : std::nullopt;
}

bool may_be_date(const std::string &text)
{
  return to_date(text, DateOrder::day_first) || to_date(text, DateOrder::month_first) ||
         to_date(text, DateOrder::year_first);
}

std::optional<double> to_serial_date(const std::string &text)
{
  constexpr double spreadsheet_1970 = 25569, year_1980 = 3652, year_2100 = 47482;
  const double number = to_number(replace_all(text, ",", ".")).value_or(0);
  for (const double days : {number - spreadsheet_1970, number / 86400, number / 86400e3})
    if (days >= year_1980 && days < year_2100)
      return days;
  return std::nullopt;
}

DateOrder find_date_order(const std::vector<std::string> &dates)
{
  const auto by_day = read_all(dates, DateOrder::day_first),
             by_month = read_all(dates, DateOrder::month_first);
  const auto by_year = read_all(dates, DateOrder::year_first);
  const bool in_doubt = !by_day.empty() && !by_month.empty() && by_day != by_month;
  const auto &year_last = by_day.empty() ? by_month : by_day;
  const DateOrder usual = in_doubt || year_last.empty() ? DateOrder::unknown
                          : by_day.empty()              ? DateOrder::month_first
                                                        : DateOrder::day_first;
  if (by_year.empty() || by_year == year_last)
    return usual;

  // Days taken for years spread a course over years: 26/03/02, 26/03/03 is no 2002 and 2003.
  constexpr double most_of_a_year = 330;
  const auto is_far_longer = [&](const std::vector<double> &reading,
                                 const std::vector<double> &other) {
    return reading.empty() || span_of(reading) > span_of(other) + most_of_a_year;
  };
  if (is_far_longer(by_day, by_year) && is_far_longer(by_month, by_year))
    return DateOrder::year_first;
  return is_far_longer(by_year, year_last) || std::abs(span_of(by_year) - span_of(year_last)) < 2
             ? usual
             : DateOrder::unknown;
}

Date parse_date(const std::string &text, const std::string &parameter)
{
  const auto date = to_date(text, DateOrder::unknown);
  if (!date || *date != std::floor(*date))
    throw InputError(parameter, quote(text) + " is no date, or can be read in two ways",
                     "Write it as year-month-day, such as 2026-03-02");
  return static_cast<Date>(*date);
}

unsigned weekday_of(Date date)
{
  return ((date + 3) % 7 + 7) % 7; // 1970-01-01 was a Thursday.
}

unsigned weekday_of(double day, std::optional<Date> start)
{
  constexpr Date a_monday = 4;
  return weekday_of(start.value_or(a_monday) + static_cast<Date>(std::floor(day + 1e-9)));
}

std::optional<unsigned> to_weekday(const std::string &name)
{
  return find_name(name, weekday_names);
}

std::optional<Date> date_of_scan(const std::string &name)
{
  const std::string text = names_dicom(name) ? DicomSelection(name).find_date() : "";
  const std::optional<double> date = to_date(text, DateOrder::year_first);
  return date ? std::optional(static_cast<Date>(std::floor(*date))) : std::nullopt;
}

std::string print_date(Date date)
{
  const auto day = boost::gregorian::date(1970, 1, 1) + boost::gregorian::days(date);
  return format("{} {}-{:02}-{:02}", day.day_of_week().as_long_string(),
                static_cast<int>(day.year()), static_cast<int>(day.month()),
                static_cast<int>(day.day()));
}
} // namespace oncoqmc
