#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/text_table.h>
#include <oncoqmc/imaging/transform_file.h>
#include <oncoqmc/setup/tolerance.h>
#include <oncoqmc/study/announcements.h>

#include <cmath>

namespace oncoqmc {
namespace {
std::string title_of(const ScanAssessment &scan)
{
  return format("day {:g}{}", scan.time, scan.is_held_back ? ", held back" : "");
}

TextTable compare_volumes(const Posterior &posterior)
{
  const std::vector<ScanAssessment> &scans = posterior.calibration->assessment.scores;
  TextTable table = {{"volume", "seen", "predicted", "90% interval"}};
  for (std::size_t s = 0; s < scans.size(); ++s) {
    const auto quantile = [&](double share) { return posterior.predictions->quantile(s, share); };
    table.push_back({title_of(scans[s]),
                     std::isnan(scans[s].volume) ? "none" : format("{:.6g}", scans[s].volume),
                     format("{:.6g}", quantile(0.5)),
                     format("{:.6g} to {:.6g}", quantile(0.05), quantile(0.95))});
  }
  return table;
}

TextTable compare_shapes(const Assessment &assessment)
{
  TextTable table = {
      {"scan", "Dice", "no change", "concordance", "no change", "volume error", "no change"}};
  const auto score = [](double value) {
    return std::isnan(value) ? "none" : format("{:.3f}", value);
  };
  const auto percent = [](double value) {
    return std::isnan(value) ? "none" : format("{:+.1f}%", 100 * value);
  };
  for (const ScanAssessment &scan : assessment.scores)
    if (!std::isnan(scan.fitted.dice))
      table.push_back({title_of(scan), score(scan.fitted.dice), score(scan.no_change.dice),
                       score(scan.fitted.concordance), score(scan.no_change.concordance),
                       percent(scan.fitted.volume_error), percent(scan.no_change.volume_error)});
  return table;
}

void announce_moves(const StudyInputs &inputs)
{
  const Point &centre = inputs.discretization->figures.vertex_mean;
  for (const auto &[image, move] : inputs.settings.images.moves)
    logging::info(
        format("Transform: {} is {}", image, describe_move(move, move.inverse()(centre))));
}

/// An automatic tolerance follows the error that is expected, and a study may do better than that.
void announce_if_solver_limits_accuracy(const Forecast &forecast, const StudyInputs &inputs)
{
  const SolverSettings solver = solver_for_samples(inputs);
  const Estimate &mean = forecast.total().mean;
  const double drift = solver_drift(solver.tolerance, inputs.scenario.grid.n_steps());
  if (solver.has_automatic_tolerance() && drift * std::abs(mean.value) > 3 * mean.standard_error)
    logging::info(format("The solver may be off by {:.1g}%, which is more than the error "
                         "bars. To rely on those digits, set a Solver/Tolerance below {:g}.",
                         100 * drift, solver.tolerance));
}

void announce_start_and_surgeries(const StudyInputs &inputs)
{
  const Scenario &scenario = inputs.scenario;
  if (const auto &seeds = inputs.model->initial_condition.seeds)
    logging::info(format("Before day 0: {:g} days of growth from {} seed(s)", scenario.age,
                         seeds->lesions.size()));
  for (unsigned n = 0; n < scenario.surgery_times.size(); ++n)
    logging::info(format(
        "Surgery: on day {:g}, it removes {:.6g} {} of tissue", scenario.surgery_times[n],
        inputs.discretization->remnant(n + 1).last_removed, inputs.discretization->figures.unit()));
}
} // namespace

void announce_inputs(const StudyInputs &inputs, bool details)
{
  const Discretization &discretization = *inputs.discretization;
  const MeshFigures &mesh = discretization.figures;
  logging::info(mesh.headline());
  for (const auto &note : discretization.mesh_notes)
    logging::info("  " + note);
  for (const auto &line : mesh.describe())
    if (details || (mesh.pieces.size() > 1 && starts_with(line, "pieces")))
      logging::info("  " + line);
    else
      logging::record("  " + line);
  logging::info(format("Time: {:g} days in {} steps", inputs.settings.time.end_time,
                       inputs.scenario.grid.n_steps()));
  if (const Equations *equations = inputs.model->equations.get())
    logging::info("Equations: for the species " + join(equations->species));
  announce_moves(inputs);
  announce_start_and_surgeries(inputs);
  for (const auto &line : inputs.plan_figures.describe())
    logging::info(line);
  logging::info(format("Engine: {}, {}; {}", discretization.engine_choice.name,
                       discretization.engine_choice.reason, discretization.description()));
}

void announce_spectra(const FieldBasis &fields)
{
  for (unsigned f = 0; f < n_fields; ++f)
    if (const auto &spectrum = fields.spectrum(f))
      logging::info(format(
          "  {}: eigenvalues {:.4g} to {:.4g}, roots like k^{}; variance reached "
          "{:.3g} of {:g}{}",
          input_sections[f], spectrum->eigenvalues.front(), spectrum->eigenvalues.back(),
          spectrum->decay ? format("{:.2f}", *spectrum->decay) : "none", spectrum->variance_reached,
          spectrum->nominal_variance, spectrum->normalized ? ", then normalized" : ""));
}

void announce_sampling(const PointSet &points, const ForwardModel &model)
{
  const SamplingSettings &sampling = points.settings;
  const std::size_t n_dimensions = model.fields.n_dimensions();
  logging::info(format("Sampling: {} x {}{} {} points{} in {} dimensions, on {} group(s) of ranks",
                       sampling.shifts, sampling.stops_by_itself() ? "at most " : "",
                       sampling.points, sampling.is_lattice() ? sampling.method : "random",
                       sampling.uses_tent() ? " with the tent transform" : "", n_dimensions,
                       model.discretization->groups->count));
  if (model.solver.has_automatic_tolerance())
    logging::info(format("Solver: the automatic tolerance is {:g}", model.solver.tolerance));
  if (n_dimensions == 0)
    logging::warn("Both fields are deterministic, so all samples are the same. Set a Model or a "
                  "Spread, or use "
                  "\"oncoqmc solve\".");
}

void announce_resumption(const Checkpoints &checkpoints)
{
  const std::uint64_t saved = checkpoints.state.n_samples;
  if (checkpoints.place.resumes)
    logging::info(saved > 0 ? format("Resuming after {} solves", saved)
                            : "Nothing is saved yet: starting afresh");
}

void announce_posterior(const Posterior &posterior, const StudyInputs &inputs)
{
  const Calibration &calibration = *posterior.calibration;
  const Fit &fit = calibration.fit;
  logging::info(format("The fit has the cost {:.4f} after {} steps, at a noise of {:.3g}; the "
                       "scans determine about {:.1f} numbers.",
                       fit.cost, fit.iterations, fit.noise, fit.hessian.degrees_of_freedom()));
  for (const FactorAssessment &factor : calibration.assessment.factors)
    logging::info(format("  {}: {:.3g} times the nominal value, within a factor of {:.3g}; {}",
                         inputs.settings.prior.title_of(factor.input),
                         std::exp(factor.spread * factor.centre),
                         std::exp(factor.spread * factor.deviation), factor.verdict()));
  const auto [log_evidence, its_error] = posterior.log_evidence().estimate();
  logging::info(format("The logarithm of the evidence is {:.3f} +- {:.3f}. Compare models by that: "
                       "the cost ranks nothing.",
                       log_evidence, its_error));
  logging::info(lay_out(compare_volumes(posterior)));
  if (!calibration.assessment.seen.empty())
    logging::info(lay_out(compare_shapes(calibration.assessment)));

  if (inputs.settings.time.end_time == 0 && inputs.scans->last_fitted().time == 0)
    return; // The rest is about forecasts.

  const StudySettings &settings = inputs.settings;
  const Vector &levels = inputs.scans->levels;
  if (settings.prior.visibility.spread == 0)
    logging::info("These intervals assume an exact model, and scans that show the tumour as it is. "
                  "On real patients they are far too narrow: see Scans/Visibility.");
  else
    logging::info("visible_volume follows the scans. The other quantities are of the tumour behind "
                  "them, and lean on the prior: they may rise while the scans fall.");
  if (settings.prior.visibility.spread > 0 && !levels.empty() &&
      std::count(levels.begin(), levels.end(), settings.threshold) == 0)
    logging::info(format(
        "visible_volume ends at the Threshold {:g}, which is none of the scans' levels ({}).",
        settings.threshold, join_numbers(levels)));
}

void check_range(double smallest_u, double largest_u, const StudyInputs &inputs)
{
  if (smallest_u < -0.01 || largest_u > 1.01)
    logging::warn(
        format("u leaves [0, 1] (it ranges from {:.3g} to {:.3g}): {}the mesh or the step is "
               "too coarse for this tumour, or the cells are very obtuse.",
               smallest_u, largest_u,
               inputs.model->equations
                   ? "unless the Equations let it, or their Tumor counts a species that is none, "
                   : ""));
}

void check_forecast(const Forecast &forecast, const StudyInputs &inputs)
{
  check_range(forecast.smallest_u, forecast.largest_u, inputs);
  if (inputs.model->equations && forecast.refined_samples > 0)
    logging::warn(
        format("The reactions of {} samples are too stiff for the Time step, so those took "
               "shorter steps. \"oncoqmc budget\" estimates the error of the steps, and "
               "\"oncoqmc solve\" names the fastest species.",
               forecast.refined_samples));
  if (!inputs.groups().is_first_rank())
    return;
  announce_if_solver_limits_accuracy(forecast, inputs);
  const SamplingSettings &sampling = inputs.settings.sampling;
  if (const std::uint64_t n_samples = forecast.points * sampling.shifts;
      !sampling.are_enough(forecast.effective_fraction, n_samples))
    logging::warn(format("Only {:.0f} samples are effective, and not {}: the limit of {} points "
                         "came first. Raise Sampling/Points, and go on from here with --resume.",
                         std::floor(forecast.effective_fraction * static_cast<double>(n_samples)),
                         sampling.effective_samples, forecast.points));
  if (!forecast.met_tolerance)
    return;
  const double tolerance = sampling.relative_tolerance;
  const Description &main = forecast.named(sampling.quantity).at_end();
  const double reached = main.half_width / std::abs(main.mean.value);
  if (*forecast.met_tolerance)
    logging::info(
        format("The relative tolerance {:g} is met with {} points.", tolerance, forecast.points));
  else
    logging::warn(
        format("The relative tolerance {:g} was NOT met: the limit of {} points came first, at "
               "{:.2g}. Raise Sampling/Points, and go on from here with --resume.",
               tolerance, forecast.points, reached));
}
} // namespace oncoqmc
