#include <oncoqmc/base/text.h>
#include <oncoqmc/solver/ensemble/ensemble_engine.h>

#include <algorithm>

namespace oncoqmc {
void EnsembleEngine::set_diffusion(const PackCoefficient &coefficient)
{
  samples.set_diffusion(coefficient, 0);
  samples.assemble();
}

Lanes EnsembleEngine::set_proliferation(const PackCoefficient &coefficient)
{
  return samples.set_proliferation(coefficient, 0);
}

LaneSet EnsembleEngine::solve(const StageProblem &problem)
{
  if (samples.solve(factors_of(problem), problem.margin, problem.amplification))
    return {};
  return stiff_solver.solve(samples.now, samples.now.last_stage,
                            problem.target(samples.tolerance, samples.peak()));
}

void EnsembleEngine::restore(const std::any &saved)
{
  samples.now = std::any_cast<const SweptSamples<Lanes>::State &>(saved);
}

LinearEngine &EnsembleEngine::linearized()
{
  if (!linear)
    linear = make_linear_ensemble(*this);
  return *linear;
}

std::string EnsembleEngine::effort() const
{
  return format("{:.2f} sweeps and {:.2f} CG iterations for each implicit solve",
                samples.sweeps_for_each_stage(),
                static_cast<double>(stiff_solver.n_iterations) /
                    static_cast<double>(std::max<std::uint64_t>(samples.n_stages, 1)));
}
} // namespace oncoqmc
