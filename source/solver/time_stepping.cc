#include <oncoqmc/base/text.h>
#include <oncoqmc/solver/time_stepping.h>

#include <algorithm>

namespace oncoqmc {
namespace {
[[noreturn]] void refuse_step(const Model &model, StageSolver &solver, unsigned lane,
                              unsigned first_sample, double growth)
{
  if (model.proliferation.depends_on_time())
    for (const double time : model.stage_times())
      growth = std::max(growth, solver.assemble_proliferation(time)[lane]);
  throw SampleFailure(first_sample + lane,
                      format("its proliferation reaches {:.4g}/day, but Time step * proliferation "
                             "must be below 1.\n  Time step = {} works for this sample.",
                             growth, step_for_growth(growth)));
}
} // namespace

void integrate_in_time(const Model &model, StageSolver &solver, const Observer &observer,
                       unsigned first_sample, unsigned n_samples)
{
  const FlushDenormals flush;
  const std::vector<double> &grid = model.time_grid();
  solver.set_initial_state();
  if (observer.wanted[0])
    observer.observe(0, first_sample, n_samples, solver.state());

  Lanes growth = {};
  NodalValues survival(1); // Factors wait here for the next solve, which applies them in passing.
  for (std::size_t n = 0; n + 1 < grid.size(); ++n) {
    const StepTreatment treatment = model.treatment.in_step(n);
    survival = survival * treatment.before;
    for (const Stage &stage : stages_of(model.time.scheme, grid[n], grid[n + 1])) {
      const bool is_first = n == 0 && stage.extrapolation == 0;
      if (is_first || model.diffusion.depends_on_time())
        solver.assemble_diffusion(stage.time);
      if (is_first || model.proliferation.depends_on_time())
        growth = solver.assemble_proliferation(stage.time);
      const double dt = grid[n + 1] - grid[n];
      for (unsigned lane = 0; lane < n_samples; ++lane)
        if (!(dt * growth[lane] < 1))
          refuse_step(model, solver, lane, first_sample, growth[lane]);

      const double fastest = *std::max_element(growth.begin(), growth.begin() + n_samples);
      const double amplification = std::exp(std::min(fastest * (grid.back() - stage.time), 200.0));
      if (const auto lane = solver.solve(
              {stage, survival, treatment.rate, 1 - stage.length * fastest, amplification}))
        throw SampleFailure(first_sample + std::min(*lane, n_samples - 1),
                            format("the solver did not converge at t = {:g}.\n  Try a smaller Time "
                                   "step, a larger Tolerance, or less extreme coefficients.",
                                   stage.time));
      survival = NodalValues(1);
    }
    survival = treatment.after;
    if (observer.wanted[n + 1]) {
      if (!survival.is_uniform(1))
        solver.multiply_state(std::exchange(survival, NodalValues(1)));
      observer.observe(n + 1, first_sample, n_samples, solver.state());
    }
  }
}
} // namespace oncoqmc
