#pragma once

#include <oncoqmc/estimation/forecast.h>

namespace oncoqmc {
/// Multilevel quasi-Monte Carlo. The mean on the study's own mesh is that on a coarse level, plus
/// the mean differences between successive levels, each from points of its own. Coarse levels take
/// most of the points, and only have to follow the study's own closely.
///
/// `checkpoints` are those of the study's own level; the others' lie beside them. Unless `points`
/// gives their numbers, coarsest first, each level gets what its variance and its counted work call
/// for. Collective over the world.
Forecast sample_levels(const StudyInputs &inputs, const SampleSequence &sequence,
                       Checkpoints checkpoints, const std::vector<std::uint64_t> &points = {});

/// The term that lies so many levels below the study's own has these points, with shifts of its
/// own.
PointSet points_of_level(const PointSet &points, std::uint64_t depth);
} // namespace oncoqmc
