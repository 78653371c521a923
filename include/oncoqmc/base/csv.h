#pragma once

#include <string>
#include <vector>

namespace oncoqmc {
/// A CSV file as spreadsheets save it, with commas, semicolons, tabs or bars between cells.
struct CsvFile {
  struct Row {
    std::size_t line;
    std::vector<std::string> cells;
  };
  char separator = ',';
  std::vector<Row> rows; ///< Without empty rows and "#" comments.
};

CsvFile parse_csv(const std::string &content, char separator, const std::string &file);

/// A user's text as one CSV cell that no spreadsheet will run as a formula.
std::string csv_text(const std::string &text);
} // namespace oncoqmc
