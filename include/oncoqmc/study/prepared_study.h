#pragma once

#include <oncoqmc/study/sampling_loop.h>

namespace oncoqmc {
/// The study that a parameter file describes, with the points and the measure that it refers to.
class PreparedStudy {
public:
  /// `findings` are those of a checkpoint, if there is one. Collective over the world.
  PreparedStudy(const StudyInputs &inputs, ForwardModel &model, PointSet points,
                std::vector<double> findings = {});
  PreparedStudy(const PreparedStudy &) = delete;
  PreparedStudy &operator=(const PreparedStudy &) = delete;

private:
  PointSet points;
  std::unique_ptr<const Measure> measure;

public:
  const Study study;
};
} // namespace oncoqmc
