#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/terminal.h>
#include <oncoqmc/server/umbridge.h>

namespace oncoqmc {
void serve_command(const StudyOptions &options)
{
  const StudySettings settings = options.read();
  settings.with_origins([&] {
    const StudyInputs inputs = StudyInputs::read(settings, MPI_COMM_WORLD);
    print_inputs(inputs);
    ForwardModel model = inputs.make_forward_model();
    ServedModels models(inputs, model);
    serve_umbridge(models, options.host, options.port, MPI_COMM_WORLD);
  });
}
} // namespace oncoqmc
