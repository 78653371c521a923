#pragma once

#include <oncoqmc/analysis/calibration.h>

namespace oncoqmc {
/// u just after each surgery that precedes the end time, in the fitted sample or else at y = 0. On
/// the first group; collective over the world.
std::vector<Vector> states_after_surgeries(const StudyInputs &inputs, ForwardModel &model,
                                           const Calibration *calibration);
} // namespace oncoqmc
