#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/parameter_file.h>
#include <oncoqmc/cli/commands.h>

#include <iostream>

namespace oncoqmc {
void parameters_command(bool markdown)
{
  if (!is_root())
    return;
  const std::vector<Parameter> parameters = StudySettings().list();
  std::cout << (markdown ? print_parameter_manual(parameters)
                         : "# All parameters of OncoQMC, with their defaults.\n\n" +
                               print_parameters(parameters, true));
}
} // namespace oncoqmc
