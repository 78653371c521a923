#include "support.h"

namespace oncoqmc {
namespace {
const Settings ball = {"Mesh/Sphere radius=40",     "Mesh/Cell size=1",
                       "Initial condition/Width=4", "Diffusion/Nominal value=0.5",
                       "Time/End time=10",          "Time/Time step=0.5",
                       "Time/Scheme=second order"};

TEST(sphere, a_gaussian_spreads_as_in_free_space_to_order_two)
{
  const double variance = 16 + 2 * 0.5 * 10, peak = 0.8 * std::pow(16 / variance, 1.5);
  const double volume = 4 * pi / 3 * std::pow(2 * variance * std::log(peak / 0.2), 1.5);
  for (const Settings &engine : both_engines) {
    std::vector<double> errors;
    for (const char *refinements : {"Mesh/Refinements=0", "Mesh/Refinements=1"}) {
      const Solution found =
          solve(ball + engine + Settings{refinements, "Proliferation/Nominal value=0"});
      double error = 0;
      for (std::size_t i = 0; i < found.mesh.vertices.size(); ++i) {
        const double r = found.mesh.vertices[i][0];
        error = std::max(
            error, std::abs(found.states.back()[i] - peak * std::exp(-r * r / (2 * variance))));
      }
      errors.push_back(error);
      const double h = errors.size() == 1 ? 1 : 0.5;
      EXPECT_NEAR(found.total() / (0.8 * std::pow(2 * pi * 16, 1.5)), 1, 0.012 * h * h);
      EXPECT_NEAR(found.volume() / volume, 1, 0.03 * h * h);
    }
    EXPECT_NEAR(errors[0] / errors[1], 4, 0.5);
  }
}

TEST(sphere, grows_as_an_octant_does_in_the_limit_of_order_two)
{
  const Settings treated = {"Proliferation/Nominal value=0.15", "Radiotherapy/Times=2, 4",
                            "Radiotherapy/Dose map=exp(-(x*x + y*y + z*z) / 50)"};
  const Settings octant = {"Mesh/Sphere radius=0",     "Mesh/Cell size=2",
                           "Mesh/Box size=24,24,24",   "Mesh/Box cells=12,12,12",
                           "Mesh/Cell type=hypercube", "Initial condition/Center=0,0,0"};
  const Solution radial = solve(ball + treated + Settings{"Mesh/Refinements=3"});
  const Solution coarse = solve(ball + treated + octant),
                 fine = solve(ball + treated + octant + Settings{"Mesh/Refinements=1"});
  EXPECT_NEAR(8 * (4 * fine.total() - coarse.total()) / 3 / radial.total(), 1, 1e-3);
  EXPECT_NEAR(8 * (4 * fine.volume() - coarse.volume()) / 3 / radial.volume(), 1, 3e-3);
}

TEST(sphere, refuses_what_has_a_direction)
{
  const std::string image = scratch_file(
      "tensor.nrrd", "NRRD0004\ntype: double\ndimension: 4\nsizes: 6 1 1 1\n"
                     "kinds: 3D-symmetric-matrix domain domain domain\nspace: RAS\n"
                     "space directions: none (200,0,0) (0,200,0) (0,0,200)\nspace origin: (0,0,0)\n"
                     "encoding: ascii\n\n2 0.1 0.1 1 0.1 1\n");
  for (const auto &[setting, phrase] : std::map<std::string, std::string>{
           {"Diffusion/Model=lognormal", "Diffusion/Model: the mesh is a sphere"},
           {"Initial condition/Center=1,0,0", "lies at its centre"},
           {"Mesh/Box cells=3,3", "the mesh is a sphere"},
           {"Mesh/Cell size=30", "would have 1 shells"},
           {"Diffusion/Tensor=" + image, "Diffusion/Tensor: the mesh is a sphere"},
           {"Quantities of interest/Reference image=" + image,
            "Reference image: the mesh is a sphere"}})
    EXPECT_TRUE(refuses([&, &setting = setting] { Case(ball + Settings{setting}); }, phrase))
        << setting;
}
} // namespace
} // namespace oncoqmc
