#include <oncoqmc/base/log.h>
#include <oncoqmc/mesh/simplices.h>
#include <oncoqmc/planning/dose_volume.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr std::size_t n_bins = 8192;

/// Of the cells that are chosen, the points at which `indicator` is at least 0.
template <typename Predicate>
void add_cells(const MeshPart &part, const Predicate &is_chosen, const NodalValues &indicator,
               const NodalValues &dose, DoseVolume &histogram)
{
  constexpr std::size_t points_in_all = 2'000'000;
  const Mesh &mesh = part.mesh;
  const double n_cells =
      reduce(static_cast<double>(std::count_if(mesh.cells.begin(), mesh.cells.end(), is_chosen)),
             MPI_SUM, part.comm);
  const auto n_points =
      static_cast<unsigned>(std::clamp(points_in_all / std::max(n_cells, 1.0), 4.0, 256.0));
  for (const Cell &cell : mesh.cells) {
    if (!is_chosen(cell))
      continue;
    const double size = mesh.signed_measure(cell) / n_points;
    for (unsigned point = 1; point <= n_points; ++point) {
      const std::array<double, 8> weights = spread_point(cell.shape, point);
      const auto interpolate = [&](const NodalValues &values) {
        double sum = 0;
        for (unsigned corner = 0; corner < cell.size(); ++corner)
          sum += weights[corner] * values[cell[corner]];
        return sum;
      };
      if (interpolate(indicator) >= 0)
        histogram.add(interpolate(dose), size);
    }
  }
  histogram.sum_over(part.comm);
}

NodalValues excess_of_tumour(const StudyInputs &inputs)
{
  const NodalValues &u = inputs.model->initial_condition.values;
  const double peak = reduce(u.range().second, MPI_MAX, inputs.discretization->part().comm);
  const double threshold = inputs.settings.threshold;
  const double level = threshold > 0 && threshold < peak ? threshold : peak / 2;
  return u.map([&](double value) { return value - level; });
}

/// A tissue need not lie on the mesh, so its dose comes from the plan's files.
NodalValues dose_in(const TissuePlaces &tissue, const StudyInputs &plan)
{
  NodalValues dose(0);
  std::vector<std::string> repeated_warnings;
  const logging::Capture quiet(repeated_warnings);
  collectively(plan.discretization->part().comm, [&] {
    if (!tissue.piece_centres.empty())
      dose = read_plan_at(plan.settings.treatment, plan.settings.images, tissue.piece_centres)
                 .course_dose();
  });
  return dose;
}
} // namespace

DoseVolume::DoseVolume(double highest)
    : bin_width(std::max(highest, 1e-9) / n_bins), sizes(n_bins), integrals(n_bins)
{
}

void DoseVolume::add(double dose, double size)
{
  const auto bin = static_cast<std::size_t>(std::clamp(dose / bin_width, 0.0, n_bins - 1.0));
  sizes[bin] += size;
  integrals[bin] += size * dose;
}

void DoseVolume::sum_over(MPI_Comm parts)
{
  reduce(sizes, MPI_SUM, parts);
  reduce(integrals, MPI_SUM, parts);
}

// A bin stands for its mean dose, so that an even dose comes out exactly.
double DoseVolume::dose_to(double share) const
{
  double left = share * size();
  for (std::size_t bin = n_bins; bin-- > 0;)
    if (left -= sizes[bin]; left <= 0 && sizes[bin] > 0)
      return integrals[bin] / sizes[bin];
  return 0;
}

double DoseVolume::share_from(double dose) const
{
  double sum = 0;
  for (std::size_t bin = 0; bin < n_bins; ++bin)
    if (integrals[bin] >= (1 - 1e-9) * dose * sizes[bin])
      sum += sizes[bin];
  return sum / size();
}

DoseVolumes::DoseVolumes(const PlanSpace &space, const std::vector<const StudyInputs *> &plans)
{
  const MeshPart &part = space.inputs.discretization->part();
  std::vector<NodalValues> on_mesh;
  std::vector<std::vector<NodalValues>> in_tissues(space.tissues.size());
  for (const StudyInputs *plan : plans) {
    highest =
        std::max(highest, on_mesh.emplace_back(plan->scenario.plan.course_dose()).range().second);
    for (std::size_t t = 0; t < space.tissues.size(); ++t)
      highest = std::max(
          highest, in_tissues[t].emplace_back(dose_in(space.tissues[t], *plan)).range().second);
  }
  highest = reduce(highest, MPI_MAX, part.comm);
  const auto add_region = [&](const std::string &name) -> std::vector<DoseVolume> & {
    return regions.emplace_back(RegionDoses{name, {plans.size(), DoseVolume(highest)}}).of_plans;
  };

  const NodalValues excess = excess_of_tumour(space.inputs);
  const auto meets_tumour = [&](const Cell &cell) {
    return std::any_of(cell.begin(), cell.end(), [&](Index vertex) { return excess[vertex] >= 0; });
  };
  std::vector<DoseVolume> &of_tumour = add_region("tumour");
  for (std::size_t p = 0; p < plans.size(); ++p)
    add_cells(part, meets_tumour, excess, on_mesh[p], of_tumour[p]);
  if (of_tumour[0].size() == 0) // It is so small that it lies between the points.
    regions.clear();

  for (std::size_t t = 0; t < space.tissues.size(); ++t) {
    const TissuePlaces &tissue = space.tissues[t];
    const auto is_of_tissue = [&](const Cell &cell) { return tissue.has_tag(cell.tag); };
    std::vector<DoseVolume> &of_tissue = add_region(tissue.name);
    for (std::size_t p = 0; p < plans.size(); ++p) {
      if (tissue.piece_centres.empty())
        add_cells(part, is_of_tissue, NodalValues(0), on_mesh[p], of_tissue[p]);
      for (std::size_t piece = 0; piece < tissue.piece_sizes.size(); ++piece)
        of_tissue[p].add(in_tissues[t][p][piece], tissue.piece_sizes[piece]);
    }
  }
}

Vector DoseVolumes::doses_to_list() const
{
  const double step = std::pow(10, std::ceil(std::log10(std::max(highest, 1e-3))) - 2) / 2;
  const double per_gray = 1 / step;
  Vector doses = {0};
  while (doses.back() <= highest)
    doses.push_back(static_cast<double>(doses.size()) / per_gray);
  return doses;
}
} // namespace oncoqmc
