#pragma once

#include <oncoqmc/study/inputs.h>

#include <memory>

namespace oncoqmc {
/// A cheaper model that follows a study's own, and sees the same fields.
struct Level {
  Level(StudyInputs own_inputs, FieldBasis fields)
      : inputs(std::move(own_inputs)), model(inputs.make_forward_model(std::move(fields)))
  {
  }

  StudyInputs inputs;
  ForwardModel model;
};

// These three are collective over the world.

/// The same mesh and steps, solved to this tolerance.
std::unique_ptr<Level> loosened_level(const StudyInputs &inputs, const FieldBasis &fields,
                                      double tolerance);

/// Cells twice as large, and steps twice as long where that is safe. Null if such a mesh would not
/// resolve the tumour, would save little, or cannot take the inputs.
std::unique_ptr<Level> coarsened_level(const StudyInputs &inputs, const FieldBasis &fields,
                                       double tolerance);

/// The first of ever coarser levels that has at most so many vertices, or else the last that there
/// is. Null if the study's own mesh is that small.
std::unique_ptr<Level> small_level(const StudyInputs &inputs, const FieldBasis &fields,
                                   std::size_t most_vertices, double tolerance);

/// The side of the squares or cubes that the mesh's cells come to.
double cell_size(const StudyInputs &inputs);

/// What a solve costs, by counting and not by the clock, so that it is the same in every run.
double counted_work(const StudyInputs &inputs);
} // namespace oncoqmc
