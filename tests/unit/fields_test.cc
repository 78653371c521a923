#include "support.h"

#include <oncoqmc/base/files.h>
#include <oncoqmc/fields/matern/supernodal_solve.h>
#include <oncoqmc/mesh/cell_quadrature.h>

#include <algorithm>
#include <filesystem>
#include <numeric>

namespace oncoqmc {
namespace {
std::unique_ptr<Case> expand(const Settings &settings)
{
  return std::make_unique<Case>(
      Settings{"Diffusion/Model=lognormal", "Diffusion/Terms=20", "Mesh/Box cells=16,16"} +
      settings);
}

double coefficient(const FieldBatch &batch, unsigned field, unsigned sample, std::size_t vertex,
                   double nominal)
{
  return batch.coefficient(field, sample / n_lanes, NodalValues(nominal))[vertex][sample % n_lanes];
}

std::vector<double> eigenvalues(const Settings &settings)
{
  return expand(settings)->model.fields.spectrum(diffusion_input)->eigenvalues;
}

TEST(fields, spectrum_of_a_box_is_known)
{
  // With Q1 cells and a Neumann boundary, the modes are products of cosines, even when discrete.
  for (const unsigned dimension : {2, 3})
    for (const double length : {30.0, 3000.0}) {
      const double nu = 2 - dimension / 2.0, k = std::sqrt(8 * nu) / length, h = 10;
      const double gamma = 1 / (std::sqrt(0.2336) * std::pow(k, nu) *
                                std::sqrt(std::pow(4 * pi, dimension / 2.0) / std::tgamma(nu)));
      const auto laplace = [&](int m, int n) {
        return 6 / (h * h) * (1 - std::cos(m * pi / n)) / (2 + std::cos(m * pi / n));
      };
      std::vector<double> exact;
      for (int a = 0; a <= 12; ++a)
        for (int b = 0; b <= 12; ++b)
          for (int c = 0; c <= (dimension == 3 ? 5 : 0); ++c)
            exact.push_back(
                std::pow(gamma * (k * k + laplace(a, 12) + laplace(b, 12) + laplace(c, 5)), -2));
      std::sort(exact.rbegin(), exact.rend());

      for (const std::size_t terms : {40, 169}) {
        const auto found =
            eigenvalues({dimension == 2 ? "Mesh/Box size=120,120" : "Mesh/Box size=120,120,50",
                         dimension == 2 ? "Mesh/Box cells=12,12" : "Mesh/Box cells=12,12,5",
                         "Mesh/Cell type=hypercube", format("Diffusion/Terms={}", terms),
                         "Diffusion/Lognormal/Boundary=neumann",
                         format("Diffusion/Lognormal/Correlation length={}", length)});
        ASSERT_EQ(found.size(), terms);
        for (std::size_t i = 0; i < terms; ++i)
          EXPECT_NEAR(found[i] / exact[i], 1, 1e-4)
              << dimension << "D, length " << length << ", mode " << i;
      }
    }
}

TEST(fields, first_mode_under_a_robin_boundary_is_known)
{
  // On a square it is a product of cos(w x), where w tan(w side / 2) = beta / gamma = k / 1.42.
  const double side = 100, k = std::sqrt(8.0) / 180;
  const double gamma = 1 / (std::sqrt(0.2336) * k * std::sqrt(4 * pi));
  double w = 0.01;
  for (unsigned iteration = 0; iteration < 100; ++iteration)
    w = 2 / side * std::atan(k / 1.42 / w);
  EXPECT_NEAR(eigenvalues({"Mesh/Box cells=40,40"})[0] * std::pow(gamma * (k * k + 2 * w * w), 2),
              1, 1e-3);
}

TEST(fields, a_large_domain_reaches_the_nominal_variance)
{
  const Settings short_range = {"Mesh/Box cells=40,40", "Diffusion/Terms=300",
                                "Diffusion/Lognormal/Correlation length=40"};
  const double robin =
      expand(short_range)->model.fields.spectrum(diffusion_input)->variance_reached;
  EXPECT_NEAR(robin / 0.2336, 1, 0.08);
}

TEST(fields, normalized_variance_holds_at_every_vertex)
{
  const auto problem = expand({"Diffusion/Lognormal/Normalize variance=true"});
  FieldBatch batch;
  std::vector<double> unit_vectors(20 * 20);
  for (unsigned k = 0; k < 20; ++k)
    unit_vectors[21 * k] = 1;
  problem->model.fields.evaluate({20, unit_vectors}, batch);
  for (std::size_t vertex = 0; vertex < 17 * 17; ++vertex) {
    double variance = 0;
    for (unsigned k = 0; k < 20; ++k)
      variance += std::pow(std::log(coefficient(batch, diffusion_input, k, vertex, 1)), 2);
    EXPECT_NEAR(variance, 0.2336, 1e-12);
  }
}

TEST(fields, forms_and_interleaving)
{
  // y = (Z_1, kappa_1, kappa_2, kappa_3), once the diffusion has run out of terms.
  const auto problem = expand({"Diffusion/Terms=1", "Diffusion/Lognormal/Form=shifted",
                               "Proliferation/Model=uniform", "Proliferation/Terms=3"});
  const Mesh &mesh = problem->mesh();
  FieldBatch batch;
  problem->model.fields.evaluate({1, {2, 0, 0, 0.4}}, batch);
  const std::vector<double> term = problem->model.fields.term(diffusion_input, 0);
  for (std::size_t i = 0; i < term.size(); ++i) {
    const Point s = (3 * pi / 100) * mesh.vertices[i];
    EXPECT_NEAR(coefficient(batch, diffusion_input, 0, i, 0.05), 0.05 + std::exp(2 * term[i]),
                1e-13);
    EXPECT_NEAR(coefficient(batch, proliferation_input, 0, i, 0.3),
                0.3 * (1 + 0.5 * 0.4 / 9 * std::sin(s[0]) * std::sin(s[1])), 1e-14);
  }
}

TEST(fields, multigrid_and_cholesky_give_the_same_modes)
{
  // The square has double eigenvalues, whose bases must agree too.
  const Settings common = {"Mesh/Cell type=hypercube", "Karhunen-Loeve/Tolerance=1e-9"};
  const auto direct = expand(common),
             multigrid = expand(common + Settings{"Karhunen-Loeve/Solver=amg"});
  for (std::size_t k = 0; k < 20; ++k) {
    const auto expected = direct->model.fields.term(diffusion_input, k),
               found = multigrid->model.fields.term(diffusion_input, k);
    for (std::size_t i = 0; i < found.size(); ++i)
      ASSERT_NEAR(found[i], expected[i], 1e-7) << "mode " << k;
  }
}

TEST(fields, a_refined_mesh_can_keep_the_coarse_fields)
{
  const auto coarse = expand({});
  StudySettings settings = coarse->inputs.settings;
  settings.mesh.refinements = 1;
  const StudyInputs fine = StudyInputs::read(settings, MPI_COMM_WORLD);
  // The interpolant is the same function, so its integral is the same.
  const auto integral = [](const StudyInputs &inputs, const FieldBasis &fields) {
    const auto term = fields.term(diffusion_input, 4);
    return std::pair(
        std::inner_product(term.begin(), term.end(), inputs.discretization->masses().begin(), 0.0),
        *std::max_element(term.begin(), term.end()));
  };
  const auto expected = integral(coarse->inputs, coarse->model.fields),
             found = integral(fine, fine.make_fields(settings.prior, &coarse->model.fields));
  EXPECT_NEAR(found.first, expected.first, 1e-9);
  EXPECT_NEAR(found.second, expected.second, 1e-13);
}

TEST(fields, spreads_come_first_and_scale_everywhere)
{
  const auto problem =
      expand({"Diffusion/Terms=1", "Diffusion/Spread=0.5", "Chemotherapy/Spread=0.25"});
  FieldBatch batch;
  problem->model.fields.evaluate({1, {1, -2, 3}}, batch);
  const double term = problem->model.fields.term(diffusion_input, 0)[5];
  EXPECT_NEAR(coefficient(batch, diffusion_input, 0, 5, 0.05), 0.05 * std::exp(0.5 + 3 * term),
              1e-15);
  EXPECT_DOUBLE_EQ(batch.factors[0][chemotherapy_input][0], std::exp(-0.5));
  EXPECT_EQ(batch.factors[0][radiotherapy_input][0], 1);
}

TEST(fields, free_space_has_the_matern_covariance_on_any_mesh)
{
  for (const unsigned dimension : {2, 3})
    for (const unsigned n : {8, 14}) {
      const auto problem =
          expand({dimension == 2 ? "Mesh/Box size=100,80" : "Mesh/Box size=100,80,30",
                  dimension == 2 ? format("Mesh/Box cells={0},{0}", 3 * n)
                                 : format("Mesh/Box cells={0},{0},5", n),
                  "Diffusion/Terms=200", "Diffusion/Lognormal/Boundary=none"});
      const FieldBasis &fields = problem->model.fields;
      const auto &vertices = problem->mesh().vertices;
      std::vector<double> covariance(vertices.size()); // With the first vertex.
      for (std::size_t k = 0; k < 200; ++k) {
        const std::vector<double> term = fields.term(diffusion_input, k);
        for (std::size_t i = 0; i < term.size(); ++i)
          covariance[i] += term[0] * term[i] / 0.2336;
      }
      for (std::size_t i = 0; i < vertices.size(); ++i)
        if (const double r = norm(vertices[i] - vertices[0]),
            x = std::sqrt(dimension == 2 ? 8 : 4) * r / 180;
            r > 20) {
          ASSERT_NEAR(covariance[i], dimension == 2 ? x * std::cyl_bessel_k(1, x) : std::exp(-x),
                      0.015)
              << dimension << "D, " << r << " mm";
        }
      // The terms that are left out hold a few percent in 3D, where the field is rough.
      const double share = fields.spectrum(diffusion_input)->variance_reached / 0.2336;
      EXPECT_NEAR(share, dimension == 2 ? 0.999 : 0.96, dimension == 2 ? 0.003 : 0.025);
    }
}

TEST(fields, cache_is_keyed_by_content_and_survives_damage)
{
  const std::string folder = scratch_file("x") + "-cache";
  const Settings cached = {"Karhunen-Loeve/Cache directory=" + folder};
  const auto expected = eigenvalues({});
  EXPECT_EQ(eigenvalues(cached), expected);
  const std::string file = std::filesystem::directory_iterator(folder)->path();
  const auto written = std::filesystem::last_write_time(file);
  EXPECT_EQ(expand(cached)->model.fields.term(0, 7), expand({})->model.fields.term(0, 7));
  EXPECT_EQ(std::filesystem::last_write_time(file), written);

  EXPECT_NE(eigenvalues(cached + Settings{"Mesh/Box size=100,101"}), expected);
  write_file(file, read_head(file, 20000));
  EXPECT_EQ(expand(cached)->model.fields.term(0, 7), expand({})->model.fields.term(0, 7));
}

TEST(fields, the_triangular_solves_invert_a_factor_with_each_instruction_set)
{
  // Two supernodes, of which the first is wider than a strip. L is dense, so both have all rows.
  constexpr long n = 111, split = 53;
  const auto entry = [](long i, long j) {
    return i < j ? 0 : i == j ? 2 + std::sin(i) : std::sin(i * j + j) / 30;
  };
  std::vector<long> rows;
  std::vector<double> values;
  for (long j = 0; j < n; ++j)
    for (long i = j < split ? 0 : split; i < n; ++i) {
      values.push_back(entry(i, j));
      if (j == 0 || j == split)
        rows.push_back(i);
    }
  const std::array<long, 3> columns = {0, split, n}, first_row = {0, n, 2 * n - split},
                            first_value = {0, n * split, 0};

  const std::size_t width = lanes_in_row * n_lanes;
  const std::vector<double> exact = sine_vector(n * width);
  LaneVector given(n * lanes_in_row);
  for (long i = 0; i < n; ++i)
    for (long j = 0; j < n; ++j) {
      double product = 0;
      for (long k = 0; k < n; ++k)
        product += entry(i, k) * entry(j, k);
      for (std::size_t c = 0; c < width; ++c)
        given[i * lanes_in_row + c / n_lanes][c % n_lanes] += product * exact[j * width + c];
    }
  for (const auto set : {InstructionSet::avx512, InstructionSet::avx2, InstructionSet::sse4,
                         InstructionSet::portable})
    if (const auto simd = Simd::select(set)) {
      LaneVector x = given;
      solve_supernodal(
          *simd,
          {2, columns.data(), first_row.data(), first_value.data(), rows.data(), values.data()}, x);
      for (std::size_t i = 0; i < exact.size(); ++i)
        ASSERT_NEAR(x[i / n_lanes][i % n_lanes], exact[i], 1e-12) << simd->name();
    }
}
} // namespace
} // namespace oncoqmc
