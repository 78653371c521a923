#include <oncoqmc/base/csv.h>
#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/model/calendar.h>
#include <oncoqmc/model/schedule.h>

#include <algorithm>
#include <cmath>
#include <regex>

namespace oncoqmc {
namespace {
constexpr std::size_t absent = -1;

bool is_one_of(const std::string &word, const std::string &list)
{
  const auto words = split(list, ',');
  return std::find(words.begin(), words.end(), word) != words.end();
}

/// Where the columns are, if a row is the header.
struct Columns {
  Columns() = default;

  explicit Columns(const std::vector<std::string> &cells) : count(cells.size())
  {
    for (std::size_t i = 0; i < cells.size(); ++i) {
      // "Dose (Gy)" and "dose_gy" name the same column as "dose".
      const std::string title = fold(cells[i]);
      const auto end = std::min(title.find_first_of("([_"), title.size());
      const std::string name = trim(title.substr(0, end));
      std::size_t *column = is_one_of(name, "day, days, time")                      ? &day
                            : name == "date"                                        ? &date
                            : is_one_of(name, "therapy, treatment, type, modality") ? &therapy
                            : is_one_of(name, "dose, dose gy, amount")              ? &dose
                                                                                    : nullptr;
      if (!column)
        continue;
      const std::string unit = trim(replace_all(title.substr(end), "_", " "));
      const bool other_unit =
          (column == &dose && unit.find("cgy") != std::string::npos) ||
          (column == &day && !unit.empty() && unit.find('d') == std::string::npos);
      if (*column != absent || other_unit)
        doubtful = cells[i];
      *column = i;
    }
  }

  bool complete() const
  {
    return (day != absent || date != absent) && therapy != absent && dose != absent;
  }

  std::size_t count = 0, day = absent, date = absent, therapy = absent, dose = absent;
  std::string doubtful; ///< A title that is repeated, or has another unit than days or Gy.
};

class ScheduleReader {
public:
  explicit ScheduleReader(const std::string &file) : file(file)
  {
    const std::string text = read_text(file);
    for (const char separator : {',', ';', '\t', '|'}) {
      csv = parse_csv(text, separator, file);
      const auto header = std::find_if(csv.rows.begin(), csv.rows.end(), [](const auto &row) {
        return Columns(row.cells).complete();
      });
      if (header == csv.rows.end())
        continue;
      columns = Columns(header->cells);
      if (!columns.doubtful.empty())
        refuse(*header, "the column " + quote(columns.doubtful) + " is repeated or in another unit",
               "Keep one column each, in days and Gy");
      csv.rows.erase(csv.rows.begin(), header + 1);
      if (csv.rows.empty())
        throw InputError(file, "the schedule has no doses",
                         "Add some, or leave Schedule/File empty");
      return;
    }
    throw InputError(file, "no row names the columns", "Start the table with: day, therapy, dose");
  }

  Schedule read(std::optional<Date> start)
  {
    for (auto &row : csv.rows) {
      const bool too_long =
          std::any_of(row.cells.data() + std::min(columns.count, row.cells.size()),
                      row.cells.data() + row.cells.size(),
                      [](const std::string &cell) { return !cell.empty(); });
      if (too_long)
        refuse(row, "this row has more cells than the header",
               "Write decimals with a point, or separate the cells by semicolons");
      row.cells.resize(columns.count);
    }

    const std::vector<double> times = read_times(start);

    Schedule schedule{{}, {}, start};
    for (std::size_t i = 0; i < times.size(); ++i) {
      const auto &row = csv.rows[i];
      const std::string therapy = fold(row.cells[columns.therapy]);
      const bool radiation = is_one_of(therapy, "radiotherapy, rt, radiation, radio, xrt");
      if (!radiation && !is_one_of(therapy, "chemotherapy, ct, chemo, tmz, temozolomide"))
        refuse(row, "the therapy " + quote(row.cells[columns.therapy]) + " is unknown",
               "Write radiotherapy (RT) or chemotherapy (CT)");
      if (times[i] < 0)
        refuse(row, "this dose lies before day 0", "Remove it, or start earlier");
      std::string amount = fold(row.cells[columns.dose]);
      if (radiation && ends_with(amount, "gy"))
        amount = trim(amount.substr(0, amount.size() - 2));
      (radiation ? schedule.radiotherapy : schedule.chemotherapy)
          .push_back({times[i], number(row, amount, "dose")});
    }
    return schedule;
  }

private:
  [[noreturn]] void refuse(const CsvFile::Row &row, const std::string &cause,
                           const std::string &remedy) const
  {
    throw InputError(format("{}:{}", file, row.line), cause, remedy);
  }

  double number(const CsvFile::Row &row, const std::string &text, const std::string &what) const
  {
    static const std::regex like_thousands(R"([1-9]\d{0,2},\d{3})");
    if (csv.separator != ';' && text.size() < 9 && std::regex_match(text, like_thousands))
      refuse(row, format("the comma in the {} {} can be read in two ways", what, quote(text)),
             "Write decimals with a point, and no thousands separators");
    const auto value = to_number(replace_all(text, ",", "."));
    if (!value || *value < 0)
      refuse(row, format("the {} {} is not a number of at least 0", what, quote(text)),
             "Correct it");
    return *value;
  }

  std::vector<double> read_times(std::optional<Date> &start) const
  {
    const auto &first = csv.rows[0];
    const std::string day = columns.day == absent ? "" : fold(first.cells[columns.day]);
    if (columns.date == absent)
      return to_date(day, DateOrder::day_first) || to_date(day, DateOrder::month_first)
                 ? read_dates(start)
                 : read_days();
    if (day.empty() || to_weekday(day))
      return read_dates(start);
    if (day.find(':') != std::string::npos)
      refuse(first, "the time of day has a column of its own",
             "Put it after the date, as in 2026-03-02 14:30");

    // With both, the day numbers count unless a start date is given. They must tell one story.
    const bool has_start = start.has_value();
    const std::vector<double> days = read_days(), dates = read_dates(start);
    for (std::size_t i = 0; i < days.size(); ++i)
      if (std::abs(days[i] - days[0] - (dates[i] - dates[0])) >= 1)
        refuse(csv.rows[i], "the day does not fit the date",
               "Correct it, or remove one of the two columns");
    *start += has_start ? 0 : static_cast<Date>(std::floor(dates[0]) - std::floor(days[0]));
    return has_start ? dates : days;
  }

  std::vector<double> read_days() const
  {
    std::vector<double> days;
    for (const auto &row : csv.rows)
      days.push_back(number(row, row.cells[columns.day], "day"));
    return days;
  }

  std::vector<double> read_dates(std::optional<Date> &start) const
  {
    const std::size_t column = columns.date != absent ? columns.date : columns.day;
    const auto fits_all = [&](DateOrder order) {
      return std::all_of(csv.rows.begin(), csv.rows.end(),
                         [&](const auto &row) { return to_date(row.cells[column], order); });
    };
    const bool day_first = fits_all(DateOrder::day_first);
    const bool month_first = fits_all(DateOrder::month_first);
    const DateOrder order = day_first == month_first ? DateOrder::unknown
                            : day_first              ? DateOrder::day_first
                                                     : DateOrder::month_first;
    std::vector<double> days;
    for (const auto &row : csv.rows) {
      const auto date = to_date(row.cells[column], order);
      if (!date)
        refuse(row, quote(row.cells[column]) + " is no date, or can be read in two ways",
               "Write dates as year-month-day, such as 2026-03-02");
      days.push_back(*date);
    }
    if (!(day_first || month_first))
      throw InputError(file, "some dates have the day first and some the month",
                       "Write dates as year-month-day, such as 2026-03-02");
    if (!start)
      start = static_cast<Date>(std::floor(*std::min_element(days.begin(), days.end())));
    for (double &day : days)
      day = std::round((day - static_cast<double>(*start)) * 86400) / 86400;
    return days;
  }

  std::string file;
  CsvFile csv;
  Columns columns;
};
} // namespace

Schedule read_schedule(const std::string &file, std::optional<Date> start)
{
  return ScheduleReader(file).read(start);
}
} // namespace oncoqmc
