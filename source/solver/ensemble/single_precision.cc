#include <oncoqmc/base/sums.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/solver/ensemble/ensemble_engine.h>

#include <algorithm>
#include <stdexcept>

namespace oncoqmc {
namespace {
// Floats end at 1e-38. The thin tail that matters lies below a sample's mean u by the growth to
// come, twice over if treatment makes it dip first. These limits keep that tail above 1e-28.
constexpr double most_growth = 1e8, least_mean = 1e-12;

/// Two packs in the sixteen lanes of WideLanes. It fails where sweeps do not converge, and where a
/// tail that matters could underflow; the caller then takes double precision.
class SinglePrecisionEngine : public SweptEngine<WideLanes> {
public:
  using SweptEngine::SweptEngine;

  LaneSet solve(const StageProblem &problem, const PerPack<Losses> &losses) override
  {
    if (problem.amplification > most_growth)
      return ~LaneSet();
    const StageFactors first = factors_of(problem, losses.front());
    const StageFactors second = factors_of(problem, losses.back());
    FactorsOf<WideLanes> both = {
        problem.length, problem.extrapolation, first.survival.combine(second.survival, join_halves),
        first.diagonal.combine(second.diagonal, join_halves),
        first.inverse_diagonal.combine(second.inverse_diagonal, join_halves)};
    return solve_by_sweeps(problem, std::move(both)) ? LaneSet() : ~LaneSet();
  }

  const LaneVector &state(unsigned pack) override
  {
    return state_within(pack, {{0, graph.n_vertices()}});
  }

  const LaneVector &state_within(unsigned pack, const VertexRanges &ranges) override
  {
    extracted.resize(graph.n_vertices());
    kernels.extract(now.u, pack, ranges, extracted);
    return extracted;
  }

  /// Not a number for a pack with a sample that nearly dies out, unless the thin tail is neglected.
  PerPack<Lanes> integrate(const PerPack<NodalLanes> &factors) override
  {
    PerPack<Lanes> totals = SweptEngine::integrate(factors);
    const bool neglects_thin_tail = most_amplification <= most_growth;
    for (Lanes &of_pack : totals)
      if (!neglects_thin_tail &&
          *std::min_element(of_pack.begin(), of_pack.end()) < least_mean * volume)
        of_pack = Lanes::all(NAN);
    return totals;
  }

  LinearEngine &linearized() override
  {
    throw std::logic_error("Derivatives need double precision.");
  }

  std::string effort() const override
  {
    return format("{:.2f} sweeps for each implicit solve", sweeps_for_each_stage());
  }

private:
  const double volume = sum_of(graph.masses);
  LaneVector extracted;
};
} // namespace

std::unique_ptr<Engine> make_single_precision_engine(const Graphs &graphs, Simd simd,
                                                     double tolerance)
{
  return std::make_unique<SinglePrecisionEngine>(graphs, simd, tolerance);
}
} // namespace oncoqmc
