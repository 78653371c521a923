#pragma once

#include <oncoqmc/mesh/window.h>
#include <oncoqmc/sampling/sampler.h>
#include <oncoqmc/setup/cut.h>
#include <oncoqmc/setup/inputs.h>

#include <memory>

namespace oncoqmc {
/// With more vertices than this, a search on a coarse mesh pays.
constexpr std::size_t large_mesh = 40'000;

/// A level only has to follow the next finer one, whose term corrects it.
constexpr double loose_tolerance = 1e-4;

/// A cheaper model that follows a study's own, and sees the same fields.
struct Level {
  Level(StudyInputs own_inputs, FieldBasis fields)
      : inputs(std::move(own_inputs)), model(inputs.make_forward_model(std::move(fields)))
  {
  }

  StudyInputs inputs;
  ForwardModel model;
  std::optional<Cut> cut;      ///< If its mesh ends short of the domain.
  bool has_study_mesh = false; ///< Whether only its tolerance sets it apart from the study.
};

// These are collective over the world.

/// Cells `factor` times as large, and steps twice as long where that is safe. Null if such a mesh
/// would not resolve the tumour, would save little, or cannot take the inputs.
std::unique_ptr<Level> coarsened_level(const StudyInputs &inputs, const FieldBasis &fields,
                                       double tolerance, double factor = 2);

/// The finest coarser level that has about so many vertices at most, or else the coarsest that
/// there is. Null if the study's own mesh is that small.
std::unique_ptr<Level> small_level(const StudyInputs &inputs, const FieldBasis &fields,
                                   std::size_t most_vertices, double tolerance);

/// Where the tumour gets to in some samples of a sampler, which are independent of any study's.
Window find_reach(const StudyInputs &inputs, ForwardModel &model, const Sampler &sampler);

/// The same cells and steps, solved to this tolerance.
std::unique_ptr<Level> loosened_level(const StudyInputs &inputs, const FieldBasis &fields,
                                      double tolerance);

/// The same within the window alone. Null if that would save little, or cannot take the inputs.
std::unique_ptr<Level> cut_level(const StudyInputs &inputs, const FieldBasis &fields,
                                 const Window &window, double tolerance);

/// The side of the squares or cubes that the mesh's cells come to.
double cell_size(const StudyInputs &inputs);

/// What a solve costs, by counting and not by the clock, so that it is the same in every run.
double counted_work(const StudyInputs &inputs);
} // namespace oncoqmc
