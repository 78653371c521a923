#include <oncoqmc/base/regex.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/records/days.h>

#include <bitset>
#include <cmath>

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

constexpr std::string_view or_a_date = ", or a date";
constexpr double latest_day = 1e6; ///< A larger number may be a date, as 20260302 is.

/// Whether some order of day, month and year makes a date of the text. "7 14 21" is rather a list
/// that lacks its commas.
bool looks_like_date(const std::string &text)
{
  if (const std::optional<double> number = to_number(text))
    return *number >= latest_day && may_be_date(text);
  return text.find_first_not_of("0123456789 ") != std::string::npos && may_be_date(text);
}

bool is_day_or_date(const std::string &text)
{
  return to_number(text) || looks_like_date(text);
}

/// One entry of a list: a time, or a range of them.
struct Entry {
  std::string text; ///< As it was given.
  std::string first;
  std::string last = {}; ///< Empty unless it is a range.
  double step = 1;
  Weekdays weekdays = Weekdays().set();
};

class TimeList {
public:
  TimeList(const std::string &text, const std::string &parameter, std::optional<Date> start)
      : parameter(parameter), start(start)
  {
    std::vector<std::string> dates;
    for (const std::string &item : split(text, ',')) {
      const Entry &entry = entries.emplace_back(parse_entry(item));
      for (const std::string &end : {entry.first, entry.last})
        if (looks_like_date(end))
          dates.push_back(end);
    }
    if (!dates.empty())
      order = find_date_order(dates);
  }

  std::vector<double> days(bool allows_past) const
  {
    std::vector<double> all;
    for (const Entry &entry : entries) {
      const std::vector<double> own =
          entry.last.empty() ? std::vector{to_day(entry.first)} : days_of_range(entry);
      if (own[0] < 0 && !allows_past)
        throw InputError(parameter, quote(entry.text) + " lies before day 0",
                         "Leave it out, or start from an earlier scan. The date of the Initial "
                         "condition is the Schedule/Start date");
      all.insert(all.end(), own.begin(), own.end());
    }
    return all;
  }

private:
  [[noreturn]] void refuse(const std::string &item, const std::string &cause) const
  {
    throw InputError(parameter, quote(item) + " " + cause,
                     "Write days, dates and ranges such as: 0, 2.5, 7 to 11, 70 to 180 every 28, "
                     "2026-03-02 to 2026-04-10 on Mon-Fri");
  }

  Entry parse_entry(const std::string &item) const
  {
    static const Regex range(R"((.*?\d)(?: every (\d*\.?\d+))?(?: (?:on )?([a-z][-a-z/ ]*))?)");
    constexpr std::size_t longest_range = 200;
    const std::string folded = fold(simplify_typography(item));
    if (is_day_or_date(folded))
      return {item, folded};
    std::smatch parts;
    if (folded.size() > longest_range || !std::regex_match(folded, parts, range))
      refuse(item, "is neither a day, a date nor a range");

    Entry entry = split_range(item, parts[1]);
    if (parts[2].matched)
      entry.step = to_number(parts.str(2)).value_or(0);
    if (parts[3].matched)
      entry.weekdays = parse_weekdays(parts[3]);
    const bool is_like_clock =
        ends_with(parts.str(1), ":" + entry.last) && entry.last.size() == 2 && entry.last[0] == '0';
    if (is_like_clock && !parts[2].matched)
      refuse(item, "looks like a time of day");
    return entry;
  }

  /// A dash may also be a minus sign or part of a date, so each place is tried.
  Entry split_range(const std::string &item, const std::string &ends) const
  {
    for (const std::string_view mark : {"to", "...", "..", " - ", "-", ":"})
      for (auto at = ends.find(mark, 1); at != std::string::npos; at = ends.find(mark, at + 1)) {
        Entry entry = {item, trim(ends.substr(0, at)), trim(ends.substr(at + mark.size()))};
        if (is_day_or_date(entry.first) && is_day_or_date(entry.last))
          return entry;
      }
    refuse(item, "is neither a day, a date nor a range");
  }

  double to_day(const std::string &text) const
  {
    if (!looks_like_date(text))
      return to_number(text).value();
    const std::optional<double> date = to_date(text, order);
    if (!date)
      throw InputError(parameter, format("the date {} can be read in two ways", quote(text)),
                       "Write it as year-month-day, such as 2026-03-02");
    if (!start)
      throw InputError(parameter, format("{} is a date, but day 0 has none", quote(text)),
                       "Set Schedule/Start date, or give days");
    return *date - static_cast<double>(*start);
  }

  std::vector<double> days_of_range(const Entry &entry) const
  {
    const double first = to_day(entry.first);
    double last = to_day(entry.last);
    // A last date without a time of day has that of the first.
    if (looks_like_date(entry.last) && last == std::floor(last))
      last += first - std::floor(first);
    const double n_steps = (last - first) / entry.step;
    if (last < first || first < -latest_day || last > latest_day || !(n_steps < 1e5))
      refuse(entry.text, "runs backwards, or has more than 100,000 entries");

    std::vector<double> days;
    for (long n = 0; static_cast<double>(n) <= n_steps + 1e-9; ++n)
      if (const double day = first + static_cast<double>(n) * entry.step;
          entry.weekdays[weekday_of(day, start)])
        days.push_back(day);
    if (days.empty())
      refuse(entry.text, "selects no day");
    return days;
  }

  const std::string &parameter;
  std::optional<Date> start;
  std::vector<Entry> entries;
  DateOrder order = DateOrder::unknown;
};
} // namespace

std::vector<double> parse_any_times(const std::string &text, const std::string &parameter,
                                    std::optional<Date> start)
{
  return TimeList(text, parameter, start).days(true);
}

std::vector<double> parse_times(const std::string &text, const std::string &parameter,
                                std::optional<Date> start)
{
  return TimeList(text, parameter, start).days(false);
}

void declare_day(ParameterTable &table, const std::string &key, double &day, Bounds bounds,
                 const std::string &meaning)
{
  table.add(key, day, bounds, "days", meaning);
  table.last_also_takes(std::string(or_a_date), [](const std::string &text) {
    return looks_like_date(text) && text.find(',') == std::string::npos;
  });
}

void resolve_dates(ParameterTable &table, const std::function<std::optional<Date>()> &find_start)
{
  const std::vector<Parameter> as_given = table.parameters();
  for (const Parameter &parameter : as_given) {
    if (!ends_with(parameter.allowed, or_a_date) || !looks_like_date(parameter.value))
      continue;
    const double day = parse_any_times(parameter.value, parameter.path, find_start()).at(0);
    try {
      table.set(parameter.path, format("{}", day), parameter.origin, "");
    } catch (const InputError &error) {
      throw InputError(
          parameter.path,
          format("{} lies {} day 0", quote(parameter.value), day < 0 ? "before" : "too far from"),
          error.remedy);
    }
  }
}
} // namespace oncoqmc
