#include <oncoqmc/model/model.h>

namespace oncoqmc {
Model::Model(const ModelSettings &settings, const Mesh &mesh, const Point &default_center)
    : time(settings.time), treatment(settings.treatment, time, mesh),
      initial_condition(settings.initial_condition, mesh, default_center),
      diffusion(settings.diffusion, "Diffusion", mesh, stage_times()),
      proliferation(settings.proliferation, "Proliferation", mesh, stage_times())
{
}

std::vector<double> Model::stage_times() const
{
  const std::vector<double> &grid = time_grid();
  std::vector<double> times;
  for (std::size_t n = 0; n + 1 < grid.size(); ++n)
    for (const Stage &stage : stages_of(time.scheme, grid[n], grid[n + 1]))
      times.push_back(stage.time);
  return times.empty() ? grid : times;
}
} // namespace oncoqmc
