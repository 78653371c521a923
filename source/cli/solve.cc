#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/summary.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/terminal.h>
#include <oncoqmc/output/vtu.h>

namespace oncoqmc {
namespace {
void solve(const StudyOptions &options, const StudySettings &settings)
{
  const Stopwatch setup;
  Problem problem(settings, MPI_COMM_WORLD);
  std::vector<double> y;
  if (!options.y_file.empty())
    collectively(MPI_COMM_WORLD,
                 [&] { y = read_parameter_vector(options.y_file, *problem.fields); });
  const OutputFolder folder = options.claim_folder(settings);
  folder.open();
  folder.write_parameters(settings);
  print_problem(problem, false);
  problem.prepare(y.empty() ? Problem::Modes::none : Problem::Modes::on_mesh);
  Summary summary("solve", problem, setup.seconds());

  std::optional<VtuWriter> writer;
  std::vector<std::pair<double, std::string>> series;
  const SingleSolve result = solve_once(problem, y, [&](double time, const std::vector<double> &u) {
    if (!writer)
      writer.emplace(problem.part().mesh, folder.path, problem.groups.group);
    series.emplace_back(time, writer->write(format("solution-{:04}", series.size()), {{"u", &u}}));
  });
  print_single_solve(problem, result);

  folder.write("solution.pvd", [&] { return print_time_series(series); });
  folder.write("quantities.csv", [&] { return quantities_csv(result.table); });
  summary.add(result);
  summary.finish(MPI_COMM_WORLD);
  conclude(folder, summary);
}
} // namespace

void solve_command(const StudyOptions &options)
{
  const StudySettings settings = options.read();
  settings.with_origins([&] { solve(options, settings); });
}
} // namespace oncoqmc
