#include <oncoqmc/cli/commands.h>
#include <oncoqmc/server/umbridge.h>
#include <oncoqmc/study/announcements.h>

namespace oncoqmc {
void serve_command(const StudyOptions &options, const ServerOptions &server)
{
  const StudySettings settings = options.read();
  settings.with_origins([&] {
    const StudyInputs inputs = StudyInputs::read(settings, options.world);
    announce_inputs(inputs);
    ForwardModel model = inputs.make_model_for_single_solves(inputs.settings.prior);
    ServedModels models(inputs, model);
    serve_umbridge(models, server.host, server.port, options.world);
  });
}
} // namespace oncoqmc
