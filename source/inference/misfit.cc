#include <oncoqmc/inference/misfit.h>

#include <boost/math/tools/minima.hpp>

#include <algorithm>

namespace oncoqmc {
namespace {
/// Below this in all lanes, u changes no digit of a misfit.
bool is_negligible(const Lanes &u)
{
  return std::all_of(u.begin(), u.end(), [](double value) { return std::abs(value) < 1e-15; });
}

double softplus(double v)
{
  return std::max(v, 0.0) + std::log1p(std::exp(-std::abs(v)));
}

/// A patch's mean residual is one measurement's error, whether the voxels' errors are independent
/// or not. Patches where both scan and model are empty say nothing, since the scan is masked there.
double estimate_from_patches(const Scans &scans, const Discretization &discretization,
                             const std::vector<std::vector<double>> &states,
                             double degrees_of_freedom)
{
  enum Sum { mass, residual, content, n_sums };
  const Mesh &mesh = discretization.part().mesh;
  const BoundingBox &box = discretization.figures.box;
  const double side = std::max({scans.noise_length,
                                std::pow(discretization.figures.measure /
                                             static_cast<double>(discretization.figures.n_vertices),
                                         1.0 / mesh.dimension),
                                norm(box.extent()) / 300});
  const auto patch_at = [&](const Point &position) {
    std::size_t number = 0;
    for (unsigned d = 0; d < 3; ++d)
      number = number * static_cast<std::size_t>(box.extent()[d] / side + 1) +
               static_cast<std::size_t>((position[d] - box.low[d]) / side);
    return number;
  };
  double squares = 0, count = 0;
  for (std::size_t s = 0; s < scans.list.size() && !scans.list[s].is_held_back; ++s) {
    const Scan &scan = scans.list[s];
    std::vector<double> sums(n_sums * (patch_at(box.high) + 1));
    for (std::size_t i = 0; i < mesh.vertices.size(); ++i) {
      double *patch = &sums[n_sums * patch_at(mesh.vertices[i])];
      const double weight = discretization.masses()[i] * scan.covered[i];
      patch[mass] += weight;
      patch[residual] += weight * (states[s][i] - scan.data[0][i]);
      patch[content] += weight * (states[s][i] + 10 * std::abs(scan.data[0][i]));
    }
    reduce(sums, MPI_SUM, discretization.part().comm);
    for (const double *patch = sums.data(); patch != sums.data() + sums.size(); patch += n_sums)
      if (patch[content] > 0.01 * patch[mass]) {
        squares += patch[residual] * patch[residual] /
                   (patch[mass] * std::pow(scans.noise_length, mesh.dimension));
        ++count;
      }
  }
  constexpr double least = 1e-3;
  return std::max(std::sqrt(squares / std::max({count - degrees_of_freedom, count / 2, 1.0})),
                  least);
}

/// By maximum likelihood, which would go to zero for an outline that the model separates exactly.
double estimate_from_outlines(const Scans &scans, const Discretization &discretization,
                              const std::vector<std::vector<double>> &states)
{
  constexpr double least = 0.02, most = 1;
  const auto misfit = [&](double noise) {
    double sum = 0;
    for (std::size_t s = 0; s < scans.list.size() && !scans.list[s].is_held_back; ++s)
      for (std::size_t l = 0; l < scans.levels.size(); ++l)
        for (std::size_t i = 0; i < states[s].size(); ++i)
          if (const double inside = scans.list[s].data[l][i],
              v = (states[s][i] - scans.levels[l]) / noise;
              inside > 0 || states[s][i] > 0.01)
            sum +=
                discretization.masses()[i] * scans.list[s].covered[i] * (softplus(v) - inside * v);
    return reduce(sum, MPI_SUM, discretization.part().comm);
  };
  return boost::math::tools::brent_find_minima(misfit, least, most, 16).first;
}
} // namespace

Misfit::Misfit(const Scans &scans, const Discretization &discretization, const Scenario &scenario,
               double noise)
    : wanted(scenario.moments.size()), for_outlines(scans.are_outlines()), noise(noise)
{
  const double patch = std::pow(scans.noise_length, discretization.figures.dimension);
  for (const Scan &scan : scans.list)
    for (std::size_t l = 0; l < scan.data.size() && !scan.is_held_back; ++l) {
      const std::size_t moment = scenario.moment_at(scan.time);
      wanted[moment] = true;
      Observation &added = at_moment[moment].emplace_back(Observation{
          scan.data[l], for_outlines ? scans.levels[l] : 0, discretization.masses(), 0});
      for (std::size_t i = 0; i < added.weights.size(); ++i) {
        added.weights[i] *= scan.covered[i] / patch;
        added.without_tumour += expand(added, i, 0).value;
      }
    }
}

Misfit::Expansion Misfit::expand(const Observation &observation, std::size_t vertex, double u) const
{
  const double weight = observation.weights[vertex], datum = observation.data[vertex];
  const double v = (u - (for_outlines ? observation.level : datum)) / noise;
  if (!for_outlines)
    return {weight * v * v / 2, weight * v / noise, weight / (noise * noise)};
  const double chance = 1 / (1 + std::exp(-v));
  return {weight * (softplus(v) - datum * v), weight * (chance - datum) / noise,
          weight * chance * (1 - chance) / (noise * noise)};
}

Lanes Misfit::term(std::size_t moment, const LaneVector &u) const
{
  Lanes sum = {};
  for (const Observation &observation : at_moment.at(moment)) {
    sum += Lanes::all(observation.without_tumour);
    for (std::size_t i = 0; i < u.size(); ++i)
      if (!is_negligible(u[i])) {
        const double counted = expand(observation, i, 0).value;
        sum += in_each_lane(
            [&](double value) { return expand(observation, i, value).value - counted; }, u[i]);
      }
  }
  return sum;
}

void Misfit::add_derivatives(std::size_t moment, const LaneVector &u, LaneVector &derivatives) const
{
  for (const Observation &observation : at_moment.at(moment))
    for (std::size_t i = 0; i < u.size(); ++i)
      derivatives[i] +=
          is_negligible(u[i])
              ? Lanes::all(expand(observation, i, 0).slope)
              : in_each_lane([&](double value) { return expand(observation, i, value).slope; },
                             u[i]);
}

void Misfit::apply_curvature(std::size_t moment, const LaneVector &u, LaneVector &change) const
{
  for (std::size_t i = 0; i < u.size(); ++i) {
    Lanes curvature = {};
    for (const Observation &observation : at_moment.at(moment))
      if (change[i] != Lanes{})
        curvature += in_each_lane(
            [&](double value) { return expand(observation, i, value).curvature; }, u[i]);
    change[i] = curvature * change[i];
  }
}

double estimate_noise(const Scans &scans, const Discretization &discretization,
                      const std::vector<std::vector<double>> &states, double degrees_of_freedom)
{
  return scans.are_outlines()
             ? estimate_from_outlines(scans, discretization, states)
             : estimate_from_patches(scans, discretization, states, degrees_of_freedom);
}
} // namespace oncoqmc
