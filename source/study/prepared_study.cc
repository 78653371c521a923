#include <oncoqmc/study/prepared_study.h>
#include <oncoqmc/study/sampling_method.h>

namespace oncoqmc {
PreparedStudy::PreparedStudy(const StudyInputs &inputs, ForwardModel &model, PointSet own_points,
                             std::vector<double> findings)
    : points(std::move(own_points)),
      measure(make_measure({model, inputs.scenario, points, std::move(findings)})),
      study{model,    inputs.scenario,           points,
            *measure, inputs.settings.threshold, inputs.settings.file}
{
}
} // namespace oncoqmc
