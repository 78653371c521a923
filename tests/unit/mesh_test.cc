#include "support.h"

#include <oncoqmc/mesh/meshing/meshing.h>
#include <oncoqmc/mesh/refinement.h>
#include <oncoqmc/mesh/topology.h>

#include <algorithm>
#include <random>

namespace oncoqmc {
namespace {
ImportedMesh import(const Mesh &mesh)
{
  ImportedMesh imported("test", "test");
  imported.mesh = mesh;
  imported.n_elements = mesh.cells.size();
  return imported;
}

/// A small box with its vertices moved at random.
Mesh rough_box(unsigned dimension, bool simplices, std::mt19937 &random)
{
  Mesh mesh =
      make_box({dimension, {8, 6, dimension == 3 ? 4.0 : 0}, {4, 3, dimension - 1}, simplices});
  std::uniform_real_distribution<double> nudge(-0.3, 0.3);
  for (Point &vertex : mesh.vertices)
    for (unsigned d = 0; d < dimension; ++d)
      vertex[d] += nudge(random);
  return mesh;
}

std::string as_medit(const Mesh &mesh)
{
  std::string text =
      format("MeshVersionFormatted 2\nDimension 3\nVertices\n{}\n", mesh.vertices.size());
  for (const Point &p : mesh.vertices)
    text += format("{} {} {} 0\n", p[0], p[1], p[2]);
  const std::array names = {"Triangles", "Quadrilaterals", "Tetrahedra", "Hexahedra"};
  for (const Cell &cell : mesh.cells) {
    text += format("{} 1\n", names[static_cast<unsigned>(cell.shape)]);
    for (const Index vertex : cell)
      text += format("{} ", vertex + 1);
    text += format("{}\n", cell.tag);
  }
  return text + "End\n";
}

Solution solve_on(const Mesh &mesh, const Settings &more = {})
{
  return solve(Settings{"Mesh/File=" + scratch_file("mesh", as_medit(mesh)),
                        "Initial condition/Width=2", "Time/End time=1", "Diffusion/Model=lognormal",
                        "Diffusion/Terms=6"} +
                   more,
               sine_vector(6));
}

TEST(mesh, numbering_and_orientation_change_nothing)
{
  std::mt19937 random(7);
  for (const unsigned dimension : {2, 3})
    for (const bool simplices : {true, false}) {
      Mesh mesh = rough_box(dimension, simplices, random);
      const Solution expected = solve_on(mesh);
      for (const auto &engine : both_engines) {
        mesh.vertices.push_back({99, 99, 99});
        std::vector<Index> order = index_range(mesh.vertices.size());
        std::shuffle(order.begin(), order.end(), random);
        mesh.reorder_vertices(order);
        mesh.cells.push_back(mesh.cells[3]);
        std::shuffle(mesh.cells.begin(), mesh.cells.end(), random);
        for (Cell &cell : mesh.cells) {
          for (unsigned first = 0, turn = random() % 3; first < cell.size(); first += 4)
            std::rotate(cell.begin() + first, cell.begin() + first + turn,
                        cell.begin() + std::min(first + 4, cell.size()));
          if (random() % 2 == 0)
            Mesh::flip(cell);
        }
        const Solution shuffled = solve_on(mesh, engine);
        EXPECT_LT(largest_difference(expected, shuffled), 1e-9);
        EXPECT_NEAR(shuffled.volume(), expected.volume(), 1e-7);
      }
    }
}

TEST(mesh, a_slice_may_lie_in_any_plane)
{
  std::mt19937 random(8);
  const Mesh flat = rough_box(2, true, random);
  const Settings plain = {"Diffusion/Lognormal/Variance=0"};
  const double expected = solve_on(flat, plain + Settings{"Initial condition/Center=3,2"}).total();
  for (const Affine &plane : {Affine{{{{0, 1, 0}, {0, 0, 1}, {1, 0, 0}}}, {70, 0, 0}},
                              Affine{{{{0.6, 0.8, 0}, {-0.48, 0.36, 0.8}, {}}}, {5, -7, 30}}}) {
    Mesh moved = flat;
    std::transform(flat.vertices.begin(), flat.vertices.end(), moved.vertices.begin(), plane);
    const Point centre = plane({3, 2, 0});
    EXPECT_NEAR(solve_on(moved, plain + Settings{"Initial condition/Center=" +
                                                 join_numbers({centre.begin(), centre.end()})})
                    .total(),
                expected, 1e-8);
  }
}

TEST(mesh, repair_mends_or_refuses)
{
  const Mesh square = make_box({2, {2, 2, 0}, {2, 2, 1}, false});
  const auto repaired = [&](const std::function<void(Mesh &)> &change) {
    Mesh mesh = square;
    change(mesh);
    return MeshFigures(repair(import(mesh)).mesh);
  };
  EXPECT_EQ(repaired([](Mesh &m) {
              m.cells.push_back({CellShape::triangle, 0, {0, 1, 2}});
            }).n_cells,
            4U);
  EXPECT_EQ(repaired([](Mesh &m) { m.cells[0].corners = {0, 1, 4, 4}; }).measure, 3.5);
  EXPECT_EQ(repaired([](Mesh &m) {
              m.vertices.push_back(m.vertices[4]);
              m.cells[0].corners[2] = 9;
            }).n_vertices,
            9U);
  EXPECT_EQ(repaired([](Mesh &m) {
              m.cells.push_back(m.cells[0]);
              m.cells.back().tag = 3;
            })
                .tissues.at(3)
                .measure,
            1);
  EXPECT_TRUE(
      refuses([&] { repaired([](Mesh &m) { m.vertices[4][2] = 0.5; }); }, "curved surface"));
  EXPECT_TRUE(refuses([&] { repaired([](Mesh &m) { m.vertices[4][0] = NAN; }); }, "nan"));
  EXPECT_TRUE(
      refuses([&] { repaired([](Mesh &m) {
                      m.cells[0].corners = {0, 1, 3, 4};
                    }); }, "twisted"));
  EXPECT_TRUE(
      refuses([&] { repaired([](Mesh &m) { m.cells[0].corners[0] = 50; }); }, "does not have"));
}

TEST(mesh, triangles_and_quadrilaterals_mix)
{
  std::mt19937 random(9);
  Mesh mesh = rough_box(2, false, random);
  const Cell quad = mesh.cells[5];
  mesh.cells[5] = {CellShape::triangle, 0, {quad[0], quad[1], quad[2]}};
  mesh.cells.push_back({CellShape::triangle, 0, {quad[0], quad[2], quad[3]}});
  EXPECT_LT(largest_difference(solve_on(mesh, both_engines[0]), solve_on(mesh, both_engines[1])),
            1e-9);
}

TEST(mesh, refinement_keeps_the_measure_and_conforms)
{
  std::mt19937 random(10);
  for (const unsigned dimension : {2, 3})
    for (const bool simplices : {true, false}) {
      const Mesh coarse = rough_box(dimension, simplices, random), fine = refine(coarse);
      EXPECT_NEAR(MeshFigures(fine).measure, MeshFigures(coarse).measure, 1e-11);
      EXPECT_EQ(fine.vertices.size(), dimension == 2 ? 9U * 7 : 9U * 7 * 5);
      EXPECT_EQ(classify_faces(fine).boundary.size(), classify_faces(coarse).boundary.size()
                                                          << (dimension - 1));
    }
}

TEST(mesh, images_are_meshed_with_their_holes_and_volumes)
{
  // Shells around the origin: empty up to r = 8, label 3 up to 20, and label 2 up to 22.
  Image image;
  image.grid = {{50, 50, 50}, {{{{-1, 0, 0}, {0, 0, 1}, {0, 1, 0}}}, {24.5, -24.5, -24.5}}};
  for (std::size_t voxel = 0; voxel < image.grid.size(); ++voxel) {
    const double r = norm(image.grid.to_world(image.grid.indices(voxel)));
    image.values.push_back(r < 8 || r > 22 ? 0 : r < 20 ? 3 : 2);
  }
  const TissueImage tissues(image, {});
  const MeshFigures volume(mesh_volume(tissues, {4, "size"}));
  EXPECT_NEAR(volume.tissues.at(2).measure / (4 * pi / 3 * (10648 - 8000)), 1, 0.03);
  EXPECT_NEAR(volume.tissues.at(3).measure / (4 * pi / 3 * (8000 - 512)), 1, 0.03);

  const MeshFigures cubes(mesh_volume(tissues, {2, "size", false}));
  EXPECT_FALSE(cubes.has_simplices);
  EXPECT_NEAR(cubes.measure / (4 * pi / 3 * (10648 - 512)), 1, 0.03);

  const Mesh slice = mesh_slice(tissues, 1, 0.3, {1, "size"});
  EXPECT_NEAR(MeshFigures(slice).measure / (pi * (484 - 64)), 1, 0.02);
  double outline = 0;
  for (const Cell &edge : classify_faces(slice).boundary)
    outline += norm(slice.vertices[edge[0]] - slice.vertices[edge[1]]);
  EXPECT_NEAR(outline / (2 * pi * (22 + 8)), 1, 0.04); // A staircase would be 27% longer.
  EXPECT_EQ(slice.world_position(0)[1], 0.3);
}
} // namespace
} // namespace oncoqmc
