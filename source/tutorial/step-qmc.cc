// step-qmc: the two studies of Gilbert, Kuo, Nuyens, Pash, Sloan and Willcox, from top to bottom.
//
//     mpirun -n 4 build/step-qmc prm/slice-lognormal.prm "Solver/Ranks per sample=2"
//
// The tumour's volume fraction u solves
//
//     du/dt - div(a grad u) - kappa u (1 - u) + f u = 0,
//
// where the treatment f is known, and the diffusivity a and the proliferation rate kappa depend on
// a long vector y of random numbers. We want the mean over y of G(y), the integral of u at the end
// time. Each value of G costs one solve of the equation.
//
// The program uses the same parts as "oncoqmc run", and gives the same mean. It leaves out all that
// a long study needs besides: checkpoints, maps, further quantities and the faster engine.
// doc/tutorial.md walks through it.

#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/runtime.h>
#include <oncoqmc/base/shared_reading.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/forward/quantity.h>
#include <oncoqmc/sampling/weighted_estimator.h>
#include <oncoqmc/setup/sampling_method.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/timer.h>

#include <algorithm>
#include <iostream>

namespace step_qmc {
using namespace oncoqmc;

// As in deal.II's tutorial programs, one class holds the problem, and run() calls its steps in
// order. Each step makes an object that is complete once it is constructed, so the members that
// hold them start out empty.
class TumorProblem {
public:
  explicit TumorProblem(StudySettings settings);

  void run();

private:
  void make_grid();
  void setup_model();
  void setup_random_fields();
  void setup_lattice();

  double solve(const std::vector<double> &y);
  std::vector<double> solve_all_samples();
  void output_results(const std::vector<double> &values) const;

  const StudySettings settings;
  MPI_Comm world = MPI_COMM_WORLD;
  dealii::ConditionalOStream pcout;
  dealii::TimerOutput computing_timer;

  std::shared_ptr<const Discretization> discretization;
  std::optional<StudyInputs> inputs;
  std::optional<ForwardModel> forward_model;
  std::unique_ptr<Functional> total_at_end_time;
  std::optional<PointSet> points;
};

// The timer gets no communicator, since the groups of ranks will not wait for each other.
TumorProblem::TumorProblem(StudySettings settings)
    : settings(std::move(settings)), pcout(std::cout, rank_in(world) == 0),
      computing_timer(pcout, dealii::TimerOutput::never, dealii::TimerOutput::wall_times)
{
}

// There are two ways to use many processes: to share one solve, and to do several solves at once.
// So MPI_Comm_split first cuts the world into groups of `Ranks per sample` ranks. Each group then
// gets a copy of the mesh, distributed over its ranks: by p4est for quadrilaterals and hexahedra,
// as in step-40, and as a fully distributed triangulation for simplices. The mesh is a box unless
// the parameters name a file, such as the Gmsh slice.
//
// The Discretization also holds what does not depend on y: the DoFHandler for linear elements, the
// sparsity pattern and the lumped masses.
void TumorProblem::make_grid()
{
  const dealii::TimerOutput::Scope scope(computing_timer, "make grid");
  discretization = Discretization::build(settings.discretization(), world);

  const ProcessGroups &groups = *discretization->groups;
  pcout << "Number of cells:    " << discretization->figures.n_cells << '\n'
        << "Number of vertices: " << discretization->figures.n_vertices << '\n'
        << "Groups of ranks:    " << groups.count << ", each with " << size_of(groups.group)
        << '\n';
}

// Next comes all else that is the same for every sample: the initial tumour and the nominal
// coefficients at the vertices, and the Scenario, which lists the time steps and the doses. The
// quantity G is a Functional of the states that a solve passes.
void TumorProblem::setup_model()
{
  const dealii::TimerOutput::Scope scope(computing_timer, "set up model");
  inputs.emplace(StudyInputs::read(settings, discretization));
  if (inputs->scans)
    throw InputError(settings.file, "step-qmc samples the prior, and cannot fit scans",
                     "Use oncoqmc run");

  const Quantity &quantity = *Quantities::named("total_cellularity").quantity;
  total_at_end_time = quantity.make_functional(*discretization, inputs->scenario);
  pcout << "Time steps:         " << inputs->scenario.grid.n_steps() << '\n';
}

// A random field is a series with one entry of y in each term. On the square, the terms are known
// functions, and the y_k are uniform:
//
//     a(x, y) = a_0 (1 + sum over k of y_k psi_k(x)).
//
// On the slice, the logarithm of the field is Gaussian with a Matern covariance. The series is its
// Karhunen-Loeve expansion, with standard normal y_k:
//
//     a(x, y) = a_0 exp(sum over k of y_k sqrt(mu_k) phi_k(x)).
//
// The eigenpairs mu_k, phi_k of that covariance are solved for here, once for all samples. The
// ForwardModel then joins the fields to the discretization: it is the map from y to u.
void TumorProblem::setup_random_fields()
{
  const dealii::TimerOutput::Scope scope(computing_timer, "set up random fields");
  FieldBasis fields = inputs->make_fields(inputs->settings.prior);

  pcout << "Random dimensions:  " << fields.n_dimensions() << '\n';
  for (unsigned field = 0; field < n_fields; ++field)
    if (const std::optional<Spectrum> &spectrum = fields.spectrum(field))
      pcout << format("  {}: {} modes, with eigenvalues from {:.4g} to {:.4g}\n",
                      input_sections[field], spectrum->eigenvalues.size(),
                      spectrum->eigenvalues.front(), spectrum->eigenvalues.back());

  forward_model.emplace(inputs->make_forward_model(std::move(fields)));
}

// A lattice rule with N points and the generating vector z takes the fractional parts of
//
//     i z / N + Delta,   i = 0, ..., N - 1.
//
// The shift Delta is random and uniform in the unit cube, which makes the rule unbiased. We take R
// independent shifts. A PointSet numbers all these R N points, and can make any of them on any
// rank. It takes i in bit-reversed order, so that the first half of a lattice is a lattice too.
// Unless the parameters say otherwise, as the paper's do, it also folds each coordinate by the tent
// transform, which makes the rule converge faster.
void TumorProblem::setup_lattice()
{
  const SamplingSettings &sampling = settings.sampling;
  if ((sampling.method != "lattice" && sampling.is_lattice()) || sampling.stops_by_itself())
    throw InputError(settings.file, "step-qmc takes a fixed number of plain points",
                     "Use Sampling/Method = lattice without a Relative tolerance, or oncoqmc run");
  inputs->check_sampling();
  points.emplace(make_points(sampling, *forward_model, inputs->scenario));
  pcout << "Samples:            " << sampling.shifts << " shifts of " << sampling.points
        << " points" << std::endl;
}

// One value of G. The forward model sums the two series at the vertices, and steps through the
// scenario. Each time step is a nonlinear system, which the engine in
// source/solver/distributed/distributed_engine.cc solves by Newton's method and conjugate gradients
// on Trilinos matrices.
//
// An engine may solve several samples side by side, so numbers come in Lanes, one for each sample.
// This engine has one sample, in all of them. Each rank adds up its own part of the integral.
double TumorProblem::solve(const std::vector<double> &y)
{
  const Scenario &scenario = inputs->scenario;
  Lanes local_integral = {};
  const SampleStatus status = forward_model->evaluate(
      {1, y}, scenario, ForwardModel::summing(*total_at_end_time, scenario, local_integral))[0];

  // To leave out a sample that failed would bias the mean.
  if (!status.is_solved())
    throw Failure("a sample failed: " + status.failure);
  return reduce(local_integral[0], MPI_SUM, discretization->groups->group);
}

// The loop over the samples, which the groups take in turn. A point of the unit cube becomes y
// through the inverse distribution function of each entry.
//
// The groups do not communicate until the end. Then one sum over the `peers`, which has one rank
// of each group, gives every rank all the values.
std::vector<double> TumorProblem::solve_all_samples()
{
  const dealii::TimerOutput::Scope scope(computing_timer, "solve");
  const ProcessGroups &groups = *discretization->groups;
  const PriorSampler sampler(forward_model->fields.laws);
  std::vector<double> point(points->n_dimensions), y(points->n_dimensions);
  std::vector<double> values(points->size());

  // If one group throws, run() tells the others, which would otherwise wait for it below.
  groups.run([&] {
    for (std::size_t sample = groups.index; sample < values.size(); sample += groups.count) {
      points->point(sample, point.data());
      sampler.map(point.data(), y.data());
      values[sample] = solve(y);
    }
  });
  reduce(values, MPI_SUM, groups.peers);
  return values;
}

// Each shift r gives an estimate Q_r, the mean of G over its N points. These are independent, so
// their mean Q has the standard error
//
//     sqrt(sum over r of (Q_r - Q)^2 / (R (R - 1))).
//
// Since the first points are smaller lattices, the same values give the whole table of
// convergence. The error should fall almost like 1 / N, and that of Monte Carlo like 1 / sqrt(N).
void TumorProblem::output_results(const std::vector<double> &values) const
{
  const WeightedEstimator estimator(settings.sampling.shifts, !settings.sampling.is_lattice());

  pcout << "\n  points    solves           mean   standard error\n";
  for (const ConvergenceRow &row : estimator.convergence(values))
    pcout << format("{:8}  {:8}  {:13.6f}  {:15.3e}\n", row.points, row.solves, row.mean.value,
                    row.mean.standard_error);

  const Estimate mean = estimator.mean(values);
  pcout << format("\nMean total cellularity on day {:g}: {:.10g} +- {:.4g}\n",
                  settings.time.end_time, mean.value, mean.standard_error);
}

void TumorProblem::run()
{
  make_grid();
  setup_model();
  setup_random_fields();
  setup_lattice();
  output_results(solve_all_samples());
  computing_timer.print_summary();
}

// The parameter file comes first, and any further arguments override it. The engine is always the
// one that is built on deal.II's Trilinos wrappers.
StudySettings read_settings(const std::vector<std::string> &arguments)
{
  const auto is_flag = [](const std::string &argument) { return argument[0] == '-'; };
  if (arguments.empty() || std::any_of(arguments.begin(), arguments.end(), is_flag))
    throw InputError("step-qmc", "it takes a parameter file, and no flags",
                     "Run it as: step-qmc FILE.prm [\"Section/Key=value\" ...]");
  std::vector<std::string> overrides(arguments.begin() + 1, arguments.end());
  overrides.emplace_back("Solver/Engine=distributed");

  StudySettings settings;
  read_collectively(MPI_COMM_WORLD,
                    [&] { settings = StudySettings::read(arguments[0], overrides); });
  return settings;
}
} // namespace step_qmc

// A Runtime starts and ends MPI, as deal.II's MPI_InitFinalize does. The parts throw an error on
// all ranks together, so the first one alone reports it.
int main(int argc, char **argv)
{
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  const oncoqmc::Runtime runtime(argc, argv);
  const oncoqmc::logging::Session session; // It shows each warning once.
  try {
    const oncoqmc::StudySettings settings = step_qmc::read_settings(arguments);
    for (const std::string &warning : settings.warnings)
      oncoqmc::logging::warn(warning);
    settings.with_origins([&] { step_qmc::TumorProblem(settings).run(); });
  } catch (const std::exception &error) {
    if (oncoqmc::is_root())
      std::cerr << "Error: " << oncoqmc::message_of(error) << '\n';
    return oncoqmc::exit_status_of(error);
  }
  return 0;
}
