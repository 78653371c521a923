#pragma once

#include <oncoqmc/setup/inputs.h>

#include <memory>

namespace oncoqmc {
/// A level only has to follow the next finer one, whose term corrects it.
constexpr double loose_tolerance = 1e-4;

/// Beyond this, so few samples have to halve a level's steps that it still pays.
constexpr double usual_stretch = 2;

/// A cheaper model that follows a study's own, and sees the same fields.
struct Level {
  Level(StudyInputs own_inputs, FieldBasis fields)
      : inputs(std::move(own_inputs)), model(inputs.make_forward_model(std::move(fields)))
  {
  }

  StudyInputs inputs;
  ForwardModel model;
};

// These are collective over the world.

/// Cells `factor` times as large, and steps twice as long if those suit fields that vary `stretch`
/// times as much as the prior's. Null if such a mesh would not resolve the tumour, would save
/// little, or cannot take the inputs.
std::unique_ptr<Level> coarsened_level(const StudyInputs &inputs, const FieldBasis &fields,
                                       double tolerance, double factor = 2,
                                       double stretch = usual_stretch);

/// The finest coarser level with about SolverSettings::large_mesh vertices at most, or else the
/// coarsest that there is. Null unless the study's mesh is large.
std::unique_ptr<Level> small_level(const StudyInputs &inputs, const FieldBasis &fields,
                                   double tolerance);

/// The same cells and steps, solved to this tolerance.
std::unique_ptr<Level> loosened_level(const StudyInputs &inputs, const FieldBasis &fields,
                                      double tolerance);

/// Settings that mean the same on another mesh of the region, for a level with this tolerance.
StudySettings for_another_mesh(const StudyInputs &inputs, double tolerance);

/// The side of the squares or cubes that the mesh's cells come to.
double cell_size(const StudyInputs &inputs);
} // namespace oncoqmc
