#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/model/schedule.h>

#include <bitset>
#include <cmath>
#include <regex>

namespace oncoqmc {
namespace {
using Weekdays = std::bitset<7>;

/// Reads "mon-fri", "mon wed fri", "mon/thu" or "weekdays". Returns none for anything else.
Weekdays parse_weekdays(std::string text)
{
  text = replace_all(replace_all(text, "weekdays", "mon-fri"), "weekends", "sat-sun");
  text = replace_all(replace_all(replace_all(text, " to ", "-"), " - ", "-"), "/", " ");
  Weekdays days;
  for (const auto &word : split_words(text)) {
    const auto ends = split(word, '-');
    const auto first = to_weekday(ends.front()), last = to_weekday(ends.back());
    if (!first || !last || ends.size() > 2)
      return {};
    for (unsigned day = *first; day != *last; day = (day + 1) % 7)
      days.set(day);
    days.set(*last);
  }
  return days;
}
} // namespace

std::vector<double> parse_times(const std::string &text, const std::string &parameter,
                                std::optional<Date> start)
{
  static const std::string number = R"((\d+(?:\.\d+)?|\.\d+))";
  static const std::regex range(number + R"( ?(?:to|-|\.\.\.?|:) ?)" + number + "(?: every " +
                                number + ")?(?: (?:on )?([a-z][-a-z/ ]*))?");
  std::vector<double> times;
  for (const auto &item : split(text, ',')) {
    const auto refuse = [&](const std::string &cause) {
      throw InputError(parameter, quote(item) + " " + cause,
                       "Write days and ranges such as: 0, 2.5, 7 to 11, 14 to 41 on Mon-Fri, "
                       "70 to 180 every 28");
    };
    if (const auto time = to_number(item)) {
      if (*time < 0)
        refuse("lies before day 0");
      times.push_back(*time);
      continue;
    }
    const std::string folded = fold(item);
    std::smatch parts;
    if (folded.size() > 200 || !std::regex_match(folded, parts, range))
      refuse("is neither a day nor a range");
    const double first = std::stod(parts[1]), last = std::stod(parts[2]);
    const double step = parts[3].matched ? std::stod(parts[3]) : 1;
    const Weekdays days = parts[4].matched ? parse_weekdays(parts[4]) : Weekdays().set();
    if (last < first || last > 1e6 || !((last - first) / step < 1e5))
      refuse("runs backwards, or has more than 100,000 entries");
    if (parts[2].first[-1] == ':' && folded.find(" every ") == std::string::npos &&
        parts[2].length() == 2 && parts.str(2)[0] == '0')
      refuse("looks like a time of day");

    const std::size_t before = times.size();
    for (long i = 0; static_cast<double>(i) <= (last - first) / step + 1e-9; ++i) {
      const double time = first + static_cast<double>(i) * step;
      if (days[weekday_of(time, start)])
        times.push_back(time);
    }
    if (times.size() == before)
      refuse("selects no day");
  }
  return times;
}

std::vector<double> parse_days_or_dates(const std::vector<std::string> &entries,
                                        const std::string &parameter, std::optional<Date> start)
{
  const DateOrder order = find_date_order(entries);
  std::vector<double> times;
  for (const std::string &entry : entries) {
    const bool is_day = to_number(entry).value_or(HUGE_VAL) < 1e6; // Unlike 20260302.
    const std::optional<double> date = is_day ? std::nullopt : to_date(entry, order);
    if (!date) {
      const std::vector<double> days = parse_times(entry, parameter, start);
      times.insert(times.end(), days.begin(), days.end());
      continue;
    }
    if (!start)
      throw InputError(parameter, "these are dates, but day 0 has none",
                       "Set Schedule/Start date, or give days");
    times.push_back(*date - static_cast<double>(*start));
    if (times.back() < 0)
      throw InputError(
          parameter, quote(entry) + " lies before day 0",
          "Make the first scan the Initial condition, and its date the Schedule/Start date");
  }
  return times;
}
} // namespace oncoqmc
