#pragma once

#include <oncoqmc/base/parameter_table.h>

namespace oncoqmc {
/// Reads a .prm file: "set Key = value", "subsection Name", "end", "include FILE", comments after
/// "#", and lines continued by a backslash. Returns the file and all that it includes.
std::vector<std::string> read_parameter_file(const std::string &file, ParameterTable &table);

/// Applies a "Section/Key=value" from the command line.
void apply_override(const std::string &assignment, ParameterTable &table);

/// A .prm file that sets all `parameters`, with or without their documentation.
std::string print_parameters(const std::vector<Parameter> &parameters, bool commented);

/// The parameters' page of the manual.
std::string print_parameter_manual(const std::vector<Parameter> &parameters);
} // namespace oncoqmc
