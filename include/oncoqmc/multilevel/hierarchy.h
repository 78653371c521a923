#pragma once

#include <oncoqmc/estimation/sample_sequence.h>
#include <oncoqmc/multilevel/cut.h>
#include <oncoqmc/storage/sample_store.h>

namespace oncoqmc {
/// One model of a hierarchy, with all that solving its samples needs.
struct LevelModel {
  const StudyInputs &inputs;
  ForwardModel &model;
  Conditioning conditioning;
  const Cut *cut = nullptr; ///< Null unless its mesh is cut to the tumour.
};

/// A level solves on its `usual` model. If that is cut to the tumour, a sample that reaches the cut
/// takes its value from the `whole` one. So the level follows the study's own for every sample, and
/// not only for those that the cut was chosen for.
struct HierarchyLevel {
  LevelModel usual;
  std::optional<LevelModel> whole;
};

/// A study's own model, and ever cheaper ones that follow it: first the same cells at a loose
/// tolerance, then cells that double in size while they resolve the tumour.
class Hierarchy {
public:
  /// With scans, each coarser mesh gets a WeightMatch. A study keeps the levels with which the
  /// samples of its own have `begun`. Collective over the world.
  Hierarchy(const StudyInputs &inputs, const SampleSequence &own, const SampleStore &begun);

  /// Coarsest first; the last is the study's own.
  const std::vector<HierarchyLevel> &levels() const { return list; }
  /// So many of the first have larger cells than the study's own.
  std::size_t n_coarser_meshes() const { return n_coarser; }

private:
  void add_level(std::unique_ptr<Level> whole, std::unique_ptr<CutLevel> cut, bool has_study_mesh);
  LevelModel adopt(std::shared_ptr<Level> level, bool has_study_mesh);
  void match_weights();

  const Likelihood *own_likelihood; ///< Null without scans.
  std::vector<std::shared_ptr<Level>> models;
  std::vector<HierarchyLevel> list;
  std::size_t n_coarser = 0;
};
} // namespace oncoqmc
