#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/maps.h>
#include <oncoqmc/output/summary.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/terminal.h>

namespace oncoqmc {
namespace {
void solve(const StudyOptions &options, const StudySettings &settings)
{
  const Stopwatch setup;
  const StudyInputs inputs = StudyInputs::read(settings, MPI_COMM_WORLD);
  std::vector<double> y;
  if (!options.y_file.empty())
    collectively(MPI_COMM_WORLD,
                 [&] { y = read_parameter_vector(options.y_file, settings.prior); });
  const OutputFolder folder =
      options.claim_folder(options.gradient ? "solve --gradient" : "solve", {&inputs});
  print_inputs(inputs);
  const bool needs_terms = options.gradient || !y.empty();
  ForwardModel model = inputs.make_forward_model(
      inputs.make_fields(needs_terms ? settings.prior : settings.prior.at_zero()));
  folder.open();
  folder.write_parameters(settings);
  Summary summary("solve", inputs, &model.fields, setup.seconds());

  std::optional<VtuWriter> writer;
  std::vector<std::pair<double, std::string>> series;
  const SingleSolve result =
      solve_once(inputs, model, y, [&](double time, const std::vector<double> &u) {
        if (!writer)
          writer.emplace(inputs.discretization->part().mesh, folder.path, inputs.groups().group);
        series.emplace_back(time,
                            writer->write(format("solution-{:04}", series.size()), {{"u", &u}}));
      });
  print_single_solve(model, result);

  folder.write("solution.pvd", [&] { return print_time_series(series); });
  folder.write("quantities.csv", [&] { return quantities_csv(result.table); });
  summary.add(result);
  if (options.gradient) {
    const SingleGradient gradient = differentiate_once(inputs, model, y);
    print_gradient(model.fields, gradient);
    write_maps(folder, inputs, gradient);
    summary.add(gradient);
  }
  summary.finish(MPI_COMM_WORLD);
  folder.conclude(summary);
}
} // namespace

void solve_command(const StudyOptions &options)
{
  const StudySettings settings = options.read();
  settings.with_origins([&] { solve(options, settings); });
}
} // namespace oncoqmc
