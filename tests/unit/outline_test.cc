#include "support.h"

#include <oncoqmc/imaging/nifti_writer.h>
#include <oncoqmc/mesh/box.h>
#include <oncoqmc/mesh/distance.h>
#include <oncoqmc/mesh/level_set.h>

#include <numeric>
#include <random>

namespace oncoqmc {
namespace {
using Labelling = std::function<double(const Point &)>;

/// An image from the origin on, with voxels of 0.5 mm.
std::string write_labels(const std::string &name, const Point &size, const Labelling &label_at)
{
  VoxelGrid grid;
  grid.to_world = {{{{0.5, 0, 0}, {0, 0.5, 0}, {0, 0, 0.5}}}, {0.25, 0.25, size[2] > 0 ? 0.25 : 0}};
  for (unsigned d = 0; d < 3; ++d)
    grid.shape[d] = std::max<std::size_t>(std::lround(2 * size[d]), 1);
  std::vector<double> voxels;
  for (std::size_t voxel = 0; voxel < grid.size(); ++voxel)
    voxels.push_back(label_at(grid.to_world(grid.indices(voxel))));
  std::string file = scratch_file(name);
  write_nifti(file, {grid, {}}, voxels, "");
  return file;
}

Settings outline_from(const std::string &image)
{
  return {"Initial condition/Type=outline", "Initial condition/Image=" + image,
          "Initial condition/Labels=1: 0.16, 2: 0.8", "Time/End time=0"};
}

double logit_near(const Case &problem, const Point &position)
{
  const std::vector<Point> &vertices = problem.mesh().vertices;
  const auto nearest = std::min_element(vertices.begin(), vertices.end(), [&](auto &a, auto &b) {
    return norm(a - position) < norm(b - position);
  });
  return logit_of(problem.inputs.model->initial_condition.values[nearest - vertices.begin()]);
}

const double low = logit_of(0.16), high = logit_of(0.8);

TEST(outline, passes_through_its_levels_and_falls_by_one_for_each_width)
{
  for (const bool is_3d : {false, true})
    for (const char *cells : {"Mesh/Cell type=simplex", "Mesh/Cell type=hypercube"}) {
      const Point size = {24, 24, is_3d ? 24.0 : 0.0};
      const auto label_at = [](const Point &p) { return (norm(p) < 5) + (norm(p) < 11); };
      const Case problem(outline_from(write_labels("balls.nii.gz", size, label_at)) +
                         Settings{cells, is_3d ? "Mesh/Box size=24,24,24" : "Mesh/Box size=24,24",
                                  is_3d ? "Mesh/Box cells=12,12,12" : "Mesh/Box cells=24,24"});
      for (std::size_t i = 0; i < problem.mesh().vertices.size(); ++i) {
        const double r = norm(problem.mesh().vertices[i]);
        double expected = low + (high - low) * (11 - r) / 6;
        if (r > 11)
          expected = low - (r - 11) / 3;
        if (r < 5)
          expected = high + (5 - r) / 3;
        // A voxel's half, and first-order marching, which is worst where fronts meet at the centre.
        ASSERT_NEAR(logit_of(problem.inputs.model->initial_condition.values[i]), expected,
                    r == 0 ? 0.45 : 0.2 + 0.05 * std::abs(r - 11) / 3)
            << cells << " at r = " << r << (is_3d ? " in 3D" : "");
      }
    }
}

TEST(outline, a_lesion_without_a_core_stays_below_the_next_level)
{
  const auto label_at = [](const Point &p) {
    const double first = norm(p - Point{15, 20}), second = norm(p - Point{60, 20});
    return (first < 4) + (first < 8) + (second < 12);
  };
  const Case problem(outline_from(write_labels("two.nii.gz", {80, 40}, label_at)) +
                     Settings{"Mesh/Box size=80,40", "Mesh/Box cells=80,40"});
  const double gap = high - low;
  EXPECT_NEAR(logit_near(problem, {15, 20}), high + 4.0 / 3, 0.2);
  EXPECT_NEAR(logit_near(problem, {60, 20}), low + gap * 12 / (12 + 3 * gap), 0.06);
  EXPECT_NEAR(logit_near(problem, {29, 20}), low - 2, 0.1);
  EXPECT_NEAR(logit_near(problem, {42, 20}), low - 2, 0.1);
}

TEST(outline, goes_around_fluid_on_both_engines)
{
  // A wall at 20 < x < 22 ends at y = 30.
  const std::string tissue = write_labels("wall.nii.gz", {40, 40, 2}, [](const Point &p) {
    return p[0] > 20 && p[0] < 22 && p[1] < 30 ? 0 : 1;
  });
  const std::string tumour = write_labels("beside.nii.gz", {40, 40, 2}, [](const Point &p) {
    const double r = std::hypot(p[0] - 14, p[1] - 10);
    return (r < 2) + (r < 5);
  });
  const Settings settings =
      outline_from(tumour) + Settings{"Mesh/File=" + tissue, "Mesh/Cell size=1"};
  const double way = std::hypot(6, 20) - 5 + 2 + std::hypot(2, 20);
  EXPECT_NEAR(logit_near(Case(settings), {24, 10, 1}), low - way / 3, 0.03 * way / 3);
  EXPECT_LT(
      largest_difference(solve(settings + both_engines[0]), solve(settings + both_engines[1])),
      1e-9);
}

TEST(outline, distances_from_a_plane_are_exact)
{
  for (const bool simplices : {true, false}) {
    MeshPart part{make_box({3, {6, 6, 6}, {6, 6, 6}, simplices})};
    const auto exact = [](const Point &p) { return dot(p, {2.0 / 7, 3.0 / 7, 6.0 / 7}); };
    std::vector<double> given;
    for (const Point &p : part.mesh.vertices)
      given.push_back(p[0] * p[1] * p[2] == 0 ? exact(p) : HUGE_VAL);
    const auto found = DistanceSolver(part).solve(given, std::vector(given.size(), true), HUGE_VAL);
    for (std::size_t i = 0; i < found.size(); ++i)
      ASSERT_NEAR(found[i], exact(part.mesh.vertices[i]), 1e-8);
  }
}

TEST(outline, measures_have_exact_derivatives)
{
  std::mt19937 random(1);
  for (const unsigned dimension : {2, 3})
    for (const bool simplices : {true, false}) {
      const Mesh mesh = make_box({dimension, {1, 2, 3}, {1, 1, 1}, simplices});
      const Cell &cell = mesh.cells[0];
      const double measure = mesh.signed_measure(cell);
      for (unsigned trial = 0; trial < 30; ++trial) {
        CornerValues values = {};
        for (double &value : values)
          value = std::normal_distribution<double>()(random);
        const CornerValues slopes = differentiate_measure_above_zero(mesh, cell, measure, values);
        for (unsigned corner = 0; corner < cell.size(); ++corner) {
          CornerValues up = values, down = values;
          up[corner] += 1e-6;
          down[corner] -= 1e-6;
          ASSERT_NEAR(slopes[corner],
                      (measure_above_zero(mesh, cell, measure, up) -
                       measure_above_zero(mesh, cell, measure, down)) /
                          2e-6,
                      1e-6);
        }
      }
    }
}

TEST(outline, bad_input_is_refused)
{
  const std::string empty = write_labels("empty.nii.gz", {10, 10}, [](const Point &) { return 0; });
  EXPECT_TRUE(refuses([&] { Case(outline_from(empty)); }, "no tumour within the mesh"));
  EXPECT_TRUE(
      refuses([&] { Case(outline_from(empty) + Settings{"Initial condition/Labels=1: 1"}); },
              "levels between 0 and 1"));
  EXPECT_TRUE(refuses([] { Case({"Initial condition/Type=outline"}); }, "no Image is named"));
}
} // namespace
} // namespace oncoqmc
