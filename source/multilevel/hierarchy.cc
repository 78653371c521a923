#include <oncoqmc/inference/pilot.h>
#include <oncoqmc/multilevel/hierarchy.h>
#include <oncoqmc/multilevel/weight_match.h>

namespace oncoqmc {
namespace {
constexpr double stretch_of_format_4 = 3;

/// Ever coarser meshes of the whole domain; the finest comes first.
std::vector<std::unique_ptr<Level>> coarser_meshes(const StudyInputs &inputs,
                                                   const FieldBasis &fields, double stretch)
{
  constexpr std::size_t most = 4;
  std::vector<std::unique_ptr<Level>> levels;
  std::unique_ptr<Level> next = coarsened_level(inputs, fields, loose_tolerance, 2, stretch);
  while (next) {
    const Level &last = *levels.emplace_back(std::move(next));
    next = levels.size() < most
               ? coarsened_level(last.inputs, last.model.fields, loose_tolerance, 2, stretch)
               : nullptr;
  }
  return levels;
}
} // namespace

Hierarchy::Hierarchy(const StudyInputs &inputs, const SampleSequence &own, const SampleStore &begun)
    : own_likelihood(own.conditioning.likelihood())
{
  std::vector<std::unique_ptr<Level>> coarser = coarser_meshes(
      inputs, own.model.fields, begun.has_usual_stretch ? usual_stretch : stretch_of_format_4);
  // An automatic tolerance follows the sampling, but a resumed study must find the same window.
  ForwardModel as_given = own.model.with_solver(inputs.settings.solver);
  const Window reach = coarser.empty()
                           ? find_reach(inputs, as_given, own.sampler)
                           : find_reach(coarser.back()->inputs, coarser.back()->model, own.sampler);
  as_given.release_workspace();

  n_coarser = coarser.size();
  for (auto level = coarser.rbegin(); level != coarser.rend(); ++level) {
    auto cut = cut_level((*level)->inputs, (*level)->model.fields, reach, loose_tolerance);
    add_level(std::move(*level), std::move(cut), false);
  }

  auto loose = loosened_level(inputs, own.model.fields, loose_tolerance);
  auto loose_cut = cut_level(inputs, own.model.fields, reach, loose_tolerance);
  if ((loose_cut ? loose_cut->inputs : loose->inputs).cost() < 0.5 * inputs.cost())
    add_level(std::move(loose), std::move(loose_cut), true);

  list.push_back({{inputs, own.model, own.conditioning}, std::nullopt});
  if (begun.matches_weights && own_likelihood && n_coarser > 0)
    match_weights();
}

void Hierarchy::match_weights()
{
  const auto try_weights = [](const LevelModel &level) {
    InverseProblem problem(level.model, level.inputs.scenario, *level.inputs.scans);
    Vector log_weights = trial_log_weights(problem, *level.conditioning.likelihood());
    level.model.release_workspace();
    return log_weights;
  };
  const Vector of_own_cells = try_weights(list[n_coarser].usual);
  for (std::size_t l = 0; l < n_coarser; ++l) {
    HierarchyLevel &level = list[l];
    const WeightMatch match = WeightMatch::fit(try_weights(level.usual), of_own_cells);
    level.usual.conditioning.adjust_log_weight = match;
    if (level.whole)
      level.whole->conditioning.adjust_log_weight = match;
  }
}

void Hierarchy::add_level(std::unique_ptr<Level> whole, std::unique_ptr<CutLevel> cut,
                          bool has_study_mesh)
{
  if (!cut) {
    list.push_back({adopt(std::move(whole), has_study_mesh), std::nullopt});
    return;
  }
  const Cut *boundary = &cut->cut;
  list.push_back({adopt(std::move(cut), false), adopt(std::move(whole), has_study_mesh)});
  list.back().usual.cut = boundary;
}

LevelModel Hierarchy::adopt(std::shared_ptr<Level> level, bool has_study_mesh)
{
  Level &kept = *models.emplace_back(std::move(level));
  LevelModel adopted = {kept.inputs, kept.model, {}};
  if (own_likelihood)
    adopted.conditioning =
        Conditioning(Likelihood(kept.model, kept.inputs.scenario, *kept.inputs.scans,
                                own_likelihood->proposal, !has_study_mesh));
  kept.model.release_workspace();
  return adopted;
}
} // namespace oncoqmc
