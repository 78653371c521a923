#include <oncoqmc/base/csv.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cohort/patient_table.h>

#include <algorithm>
#include <filesystem>
#include <set>

namespace oncoqmc {
namespace {
struct Column {
  std::string path; ///< Empty unless it is a parameter's.
  bool can_be_empty = false;
};

/// The separator is the one that gives the header most cells.
std::vector<CsvFile::Row> read_rows(const std::string &file)
{
  const std::string text = read_text(file, false);
  std::vector<CsvFile::Row> best;
  for (const char separator : {',', ';', '\t', '|'}) {
    std::vector<CsvFile::Row> rows = parse_csv(text, separator, file).rows;
    if (!rows.empty() && (best.empty() || rows[0].cells.size() > best[0].cells.size()))
      best = std::move(rows);
  }
  if (best.size() < 2)
    throw InputError(file, "the table has no patient",
                     "Give a header such as patient,Scans/Files, and a row for each patient");
  if (best.size() > PatientTable::most_patients + 1)
    throw InputError(file, format("the table has {} patients", best.size() - 1),
                     format("Split it into tables of at most {}", PatientTable::most_patients));
  return best;
}

Column to_column(const std::string &title, const std::string &origin)
{
  StudySettings scratch;
  ParameterTable table;
  scratch.declare(table);
  std::vector<std::string> paths;
  for (const Parameter &parameter : table.parameters())
    paths.push_back(parameter.path);

  const std::string wanted = fold(join(split(title, '/'), "/"));
  const auto path = std::find_if(paths.begin(), paths.end(),
                                 [&](const std::string &known) { return fold(known) == wanted; });
  if (path == paths.end())
    throw InputError(origin, format("the column {} is no parameter", quote(title)),
                     format("Did you mean \"{}\"? \"oncoqmc parameters\" lists them all",
                            nearest(title, paths)));
  if (*path == "Solver/Ranks per sample")
    throw InputError(origin, "all patients must have the same Solver/Ranks per sample",
                     "Set it in the template");
  try {
    table.set(*path, "", origin, "");
    return {*path, true};
  } catch (const InputError &) {
    return {*path, false};
  }
}

/// A title such as "Times" was probably meant for a parameter, and must not be passed over.
void refuse_if_bare_key(const std::string &title, const std::string &origin)
{
  if (fold(title) == "age") // That is the patient's, and not the tumour's.
    return;
  for (const Parameter &parameter : StudySettings().list())
    if (ends_with(fold(parameter.path), "/" + fold(title)))
      throw InputError(origin, format("the column {} lacks its section", quote(title)),
                       format("Write it in full, as in \"{}\", or rename it", parameter.path));
}

std::string folder_for(const std::string &name, std::set<std::string> &taken)
{
  constexpr std::size_t longest = 60;
  std::string folder = name.substr(0, longest);
  for (char &letter : folder)
    if (std::isalnum(static_cast<unsigned char>(letter)) == 0 &&
        (letter != '-' || &letter == folder.data()))
      letter = '_';
  const std::string stem = folder;
  // Some file systems ignore the case.
  for (unsigned copy = 2; !taken.insert(lower_case(folder)).second; ++copy)
    folder = format("{}-{}", stem, copy);
  return folder;
}
} // namespace

PatientTable::PatientTable(const std::string &table_file) : file(table_file)
{
  const std::vector<CsvFile::Row> lines = read_rows(file);
  const auto origin_of = [&](const CsvFile::Row &line) { return format("{}:{}", file, line.line); };

  std::vector<Column> columns;
  std::optional<std::size_t> name_column;
  std::vector<std::string> unused;
  for (const std::string &title : lines[0].cells) {
    Column &column = columns.emplace_back();
    if (!name_column && is_one_of(fold(title), "patient, name, id, patient id, patient_id"))
      name_column = columns.size() - 1;
    else if (title.find('/') != std::string::npos) {
      column = to_column(title, origin_of(lines[0]));
      if (sets(column.path))
        throw InputError(origin_of(lines[0]), "two columns set " + column.path, "Remove one");
      paths.push_back(column.path);
    } else if (!title.empty())
      unused.push_back(title);
  }
  if (paths.empty())
    throw InputError(
        origin_of(lines[0]), "no column is a parameter, so all patients would be the same",
        "Give a row for each patient, with columns such as Scans/Files. A table of all "
        "patients' volumes goes into Scans/Files, with a column Scans/Patient here");
  for (const std::string &title : unused) {
    refuse_if_bare_key(title, origin_of(lines[0]));
    logging::warn(
        format("{}: the column {} is no parameter, and is not used.", file, quote(title)));
  }

  const std::string directory = std::filesystem::absolute(file).parent_path();
  std::set<std::string> names, folders;
  for (auto line = lines.begin() + 1; line != lines.end(); ++line) {
    const std::vector<std::string> &cells = line->cells;
    const auto is_filled = [](const std::string &cell) { return !cell.empty(); };
    if (cells.size() < columns.size() ||
        std::any_of(cells.data() + columns.size(), cells.data() + cells.size(), is_filled))
      throw InputError(
          origin_of(*line),
          format("this row has {} cells, and the header {}", cells.size(), columns.size()),
          "Give each column a cell, and put a list with commas in double quotes");

    CohortRow row;
    row.name = name_column && is_filled(cells[*name_column]) ? cells[*name_column]
                                                             : format("row {}", rows.size() + 1);
    if (!names.insert(row.name).second)
      throw InputError(origin_of(*line),
                       format("the patient {} has a row already", quote(row.name)),
                       "Give each patient one row, and each row another name");
    row.folder = folder_for(row.name, folders);
    for (std::size_t c = 0; c < columns.size(); ++c)
      if (!columns[c].path.empty() && (is_filled(cells[c]) || columns[c].can_be_empty))
        row.assignments.push_back({columns[c].path, cells[c], origin_of(*line), directory});
    rows.push_back(std::move(row));
  }
}

bool PatientTable::sets(const std::string &path) const
{
  return std::find(paths.begin(), paths.end(), path) != paths.end();
}
} // namespace oncoqmc
