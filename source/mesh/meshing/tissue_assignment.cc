#include <oncoqmc/mesh/meshing/tissue_assignment.h>
#include <oncoqmc/mesh/simplices.h>
#include <oncoqmc/sampling/random.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
/// A class that may win a cell, and its share of that cell.
struct Candidate {
  Index cell, tissue_class;
  float share;
};

class Assignment {
public:
  Assignment(const Mesh &mesh, const TissueImage &image, bool drop_outside)
      : mesh(mesh), image(image), sampler(image.classes), first_class(drop_outside ? 0 : 1),
        targets(image.n_classes())
  {
    const Affine to_indices = image.classes.grid.to_world.inverse();
    BoundingBox last;
    std::optional<std::size_t> only;
    for (const Cell &cell : mesh.cells) {
      measures.push_back(mesh.signed_measure(cell));
      BoundingBox around;
      for (const Index vertex : cell)
        around.include(to_indices(mesh.world_position(vertex)));
      if (around.low != last.low || around.high != last.high) // A cube's simplices share theirs.
        only = image.class_throughout(last = around);
      if (only && *only >= first_class) {
        winners.push_back(*only);
        targets[*only] += measures.back();
      } else
        add_candidates(cell);
    }

    const double to_mesh = std::accumulate(measures.begin(), measures.end(), 0.0) /
                           std::accumulate(targets.begin(), targets.end(), 0.0);
    for (std::size_t k = 1; k < targets.size(); ++k)
      targets[k] = drop_outside ? image.volumes[k] : to_mesh * targets[k];
  }

  std::vector<Index> tune()
  {
    std::vector<double> bonus(targets.size());
    for (double step = 0.2; step > 2e-4; step *= 0.85) {
      choose_winners(bonus);
      std::vector<double> reached(targets.size());
      for (std::size_t c = 0; c < winners.size(); ++c)
        reached[winners[c]] += measures[c];
      for (std::size_t k = 1; k < targets.size(); ++k)
        bonus[k] += reached[k] < targets[k] ? step : -step;
    }
    return winners;
  }

private:
  void add_candidates(const Cell &cell)
  {
    constexpr unsigned n_points = 32;
    const auto number = static_cast<Index>(winners.size());
    std::vector<float> shares(targets.size());
    for (unsigned p = 1; p <= n_points; ++p) {
      const Point position = mesh.position_in(cell, spread_point(cell.shape, p));
      shares[static_cast<std::size_t>(sampler.nearest(mesh.to_world(position)))] += 1.0F / n_points;
    }
    std::vector<double> noise(shares.size());
    uniform_numbers(0, RandomStream::meshing, cell.tag, noise.data(), noise.size());
    // A class cannot win a cell where it is absent, unless all are.
    const bool all_absent = first_class > 0 && shares[0] == 1;
    winners.push_back(first_class);
    for (Index k = first_class; k < shares.size(); ++k) {
      targets[k] += shares[k] * measures.back();
      if (shares[k] > 0 || all_absent)
        candidates.push_back(
            {number, k, all_absent ? -1e6F : shares[k] + static_cast<float>(noise[k] / 64)});
    }
  }

  /// In a tie, a cell keeps its class.
  void choose_winners(const std::vector<double> &bonus)
  {
    for (auto next = candidates.begin(); next != candidates.end();) {
      const Index cell = next->cell, holder = winners[cell];
      double best = -HUGE_VAL;
      for (; next != candidates.end() && next->cell == cell; ++next)
        if (const double score = next->share + bonus[next->tissue_class];
            score > best || (score == best && next->tissue_class == holder)) {
          best = score;
          winners[cell] = next->tissue_class;
        }
    }
  }

  const Mesh &mesh;
  const TissueImage &image;
  ImageSampler sampler;
  Index first_class;
  std::vector<double> measures, targets;
  std::vector<Index> winners;
  std::vector<Candidate> candidates; ///< For the cells that meet several classes.
};
} // namespace

void assign_tissues(Mesh &mesh, const TissueImage &image, bool drop_outside)
{
  const std::vector<Index> winners = Assignment(mesh, image, drop_outside).tune();
  std::size_t n_kept = 0;
  for (std::size_t c = 0; c < winners.size(); ++c)
    if (winners[c] > 0)
      mesh.cells[n_kept++] = {mesh.cells[c].shape, image.labels[winners[c] - 1],
                              mesh.cells[c].corners};
  mesh.cells.resize(n_kept);
  mesh.tag_names = image.names;
}
} // namespace oncoqmc
