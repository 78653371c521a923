#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/multilevel/level_samples.h>

#include <algorithm>

namespace oncoqmc {
void announce_level(const PointSet &points, const LevelModel &level)
{
  logging::info(format("Multilevel: {} x {} points on {} vertices, to the tolerance {:g}",
                       points.settings.shifts, points.settings.points,
                       level.inputs.discretization->figures.n_vertices,
                       level.model.solver.tolerance));
}

LevelSamples::LevelSamples(const HierarchyLevel &level, const SampleSequence &sequence,
                           Checkpoints saved, bool watches_cut)
    : level(level), usual(std::move(saved.state)), resumed_solves(usual.n_samples - usual.n_ahead),
      sequence(sequence), checkpoints(std::move(saved))
{
  checkpoints.use_points(sequence.points);
  seconds = std::exchange(usual.seconds_ahead, {});
  usual.watches_cut = watches_cut;
}

void LevelSamples::extend(const PointSet &points)
{
  const SamplingSettings &settings = points.settings;
  if (usual.n_samples < settings.points * settings.shifts) {
    announce_level(points, level.usual);
    solve(level.usual, points, usual, checkpoints);
  }
  solve_escaped(points);
}

void LevelSamples::solve_escaped(const PointSet &points)
{
  const std::uint64_t count = points.settings.points * points.settings.shifts;
  const std::vector<std::uint64_t> escaped(
      usual.escaped.begin(), std::lower_bound(usual.escaped.begin(), usual.escaped.end(), count));
  if (escaped.empty())
    return;
  if (!whole) {
    whole_checkpoints.emplace(checkpoints.place, checkpoints.series + "-whole",
                              level.whole->inputs);
    whole_checkpoints->use_points(sequence.points);
    whole = std::move(whole_checkpoints->state);
  }
  // The whole mesh's store lists which samples it holds. After a resume those may be others, since
  // a sample that was solved again in another pack may have fallen on the other side of the limit.
  const std::vector<std::uint64_t> &held = whole->escaped;
  const std::size_t n_common = std::min<std::size_t>(whole->n_samples, escaped.size());
  if (!std::equal(escaped.data(), escaped.data() + n_common, held.begin()))
    whole.emplace(*level.whole->inputs.discretization, usual.table.quantities,
                  sequence.model.model->equations.get(), usual.table.times, points.settings.shifts,
                  sequence.settings.threshold);

  if (whole->n_samples < escaped.size()) {
    whole->escaped = escaped;
    logging::info(format("  {} more reached the cut, and take all {} vertices",
                         escaped.size() - whole->n_samples,
                         level.whole->inputs.discretization->figures.n_vertices));
    solve(*level.whole, points.selected(escaped), *whole, *whole_checkpoints);
  }
}

void LevelSamples::solve(const LevelModel &model, const PointSet &points, SampleStore &store,
                         Checkpoints &own_checkpoints)
{
  const SampleSequence on_level = {model.model,      model.inputs.scenario, points,
                                   sequence.sampler, sequence.settings,     model.conditioning};
  EscapeTest escapes;
  if (model.cut && usual.watches_cut)
    escapes = [&](const LaneVector &u) { return model.cut->is_reached_by(u); };
  SamplingOutcome outcome = sample(on_level, std::move(store), &own_checkpoints, escapes);
  store = std::move(outcome.state);
  seconds += outcome.seconds;
  model.model.release_workspace();
}

SampleTable LevelSamples::table(std::uint64_t count) const
{
  SampleTable result = usual.table;
  const std::size_t length = result.row_length();
  result.values.resize(count * length);
  result.weights.resize(count);
  for (std::size_t e = 0; e < usual.escaped.size() && usual.escaped[e] < count; ++e) {
    const std::uint64_t sample = usual.escaped[e];
    std::copy_n(&whole->table.values[e * length], length, &result.values[sample * length]);
    result.weights[sample] = whole->table.weights[e];
  }
  return result;
}

MapSums LevelSamples::take_usual_sums()
{
  const ProcessGroups &groups = sequence.groups();
  std::vector<double> weights;
  if (groups.is_first_rank())
    weights = table(usual.n_samples).weights;
  broadcast(weights, 0, groups.group);
  MapSums sums = usual.statistics.sums(usual.statistics.weigh_shifts(weights));
  usual.statistics.drop_rows();
  return sums;
}

MapSums LevelSamples::take_whole_sums()
{
  const std::vector<double> no_weights(sequence.points.settings.shifts);
  MapSums sums = whole->statistics.sums(no_weights);
  whole->statistics.drop_rows();
  return sums;
}
} // namespace oncoqmc
