#pragma once

#include <string>
#include <vector>

namespace oncoqmc {
/// Parses the arguments, without the program's name, and runs the command that they name.
void execute(std::vector<std::string> arguments);
} // namespace oncoqmc
