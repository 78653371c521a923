#pragma once

#include <oncoqmc/model/schedule_file/vocabulary.h>

#include <vector>

namespace oncoqmc {
/// A schedule file as text in columns whose roles are known.
struct DoseTable {
  struct Row {
    std::string place; ///< For messages: the file, and the line or entry.
    std::vector<std::string> cells;

    [[noreturn]] void refuse(const std::string &cause, const std::string &remedy) const;
  };

  /// The indices of the columns with this role.
  std::vector<std::size_t> all(Column::Role role) const;

  /// The first of them, if there is one.
  std::optional<std::size_t> find(Column::Role role) const;

  /// A row's cell in that column, or nothing.
  std::string cell(const Row &row, Column::Role role) const;

  /// A number of at least 0, with a decimal point or comma. `what` names it in a refusal.
  double number(const Row &row, const std::string &text, const std::string &what) const;

  std::string file;
  std::vector<Column> columns;
  std::vector<Row> rows;
  std::vector<Row> totals;              ///< The rows that sum up others.
  std::vector<std::string> other_dates; ///< Such as a patient's visits; they count for day 0.
  bool has_decimal_commas = false;
  bool scales_drug_to_largest = false; ///< As TumorTwin does, for want of a reference dose.
};

/// Finds the header among title rows, and sets aside rows of units, totals and repeated headers.
DoseTable read_csv_table(const std::string &text, const std::string &file);

/// Reads a TumorTwin patient, or a list of records whose keys are the columns.
DoseTable read_json_table(const std::string &text, const std::string &file);
} // namespace oncoqmc
