#include "support.h"

#include <oncoqmc/forward/quantity_derivatives.h>
#include <oncoqmc/study/studies.h>

#include <random>

namespace oncoqmc {
namespace {
struct Disc {
  double x, y, radius;
};

/// Each disc has the label 1, and its inner half the label 2.
std::string discs(const std::string &name, const std::vector<Disc> &list)
{
  return slice_file(name, 40, 30, 1, 0.5, [&](double x, double y) {
    int label = 0;
    for (const Disc &disc : list)
      for (const double share : {1.0, 0.5})
        label += std::hypot(x - disc.x, y - disc.y) < share * disc.radius ? 1 : 0;
    return label;
  });
}

const Settings box = {"Mesh/Box size=40,30",       "Mesh/Box cells=16,12",
                      "Time/End time=4",           "Time/Time step=1",
                      "Diffusion/Nominal value=1", "Proliferation/Nominal value=0.3",
                      "Solver/Tolerance=1e-13"};

Settings grown_to(const std::string &image)
{
  return {"Initial condition/Type=grown", "Initial condition/Image=" + image,
          "Initial condition/Labels=1: 0.2, 2: 0.6", "Initial condition/Age=12"};
}

TEST(grown, is_a_bump_that_started_earlier)
{
  const std::string image = discs("one", {{18, 14, 8}});
  for (const Settings &engine : both_engines)
    for (const char *scheme : {"Time/Scheme=implicit euler", "Time/Scheme=second order"}) {
      Case grown(box + engine + grown_to(image) +
                 Settings{scheme, "Radiotherapy/Times=0, 2", "Chemotherapy/Times=0"});
      const double deviation =
          grown.inputs.model->initial_condition.seeds->lesions.at(0).radius / 2;
      EXPECT_NEAR(deviation, 4, 0.1);
      const Solution bump = solve(
          box + engine +
          Settings{scheme, "Radiotherapy/Times=12, 14", "Chemotherapy/Times=12", "Time/End time=16",
                   format("Initial condition/Center={},{}", 18 + 0.5 * deviation, 14 - deviation),
                   "Initial condition/Amplitude=0.5", "Initial condition/Width=2"});
      EXPECT_NEAR(grown.total({0.5, -1, 0, 0}) / bump.total(), 1, 1e-10) << scheme;
    }
}

TEST(grown, a_factor_on_the_age_is_a_longer_growth)
{
  const Settings settings =
      box + grown_to(discs("one", {{18, 14, 8}})) + Settings{"Time/End time=0"};
  const double older =
      Case(settings + Settings{"Initial condition/Age=24", "Time/Time step=2"}).total({0, 0, 0, 0});
  EXPECT_NEAR(
      Case(settings + Settings{"Initial condition/Age spread=1"}).total({std::log(2), 0, 0, 0, 0}) /
          older,
      1, 1e-10);
}

TEST(grown, its_rates_before_day_0_are_those_of_day_0)
{
  const Settings settings =
      box + grown_to(discs("one", {{18, 14, 8}})) + Settings{"Time/End time=0"};
  EXPECT_NEAR(solve(settings + Settings{"Proliferation/Nominal value=0.3 + t / 10"}).total() /
                  solve(settings).total(),
              1, 1e-10);
}

TEST(grown, each_lesion_but_no_speck_gets_a_seed)
{
  const Case problem(box + grown_to(discs("three", {{32, 22, 4}, {12, 12, 9}, {34, 5, 1}})));
  const std::vector<Lesion> &lesions = problem.inputs.model->initial_condition.seeds->lesions;
  ASSERT_EQ(lesions.size(), 2U);
  EXPECT_LT(norm(lesions[0].centre - Point{12, 12, 0}), 1e-9);
  EXPECT_LT(norm(lesions[1].centre - Point{32, 22, 0}), 1e-9);
  EXPECT_EQ(problem.model.fields.n_dimensions(), 2U + 3U + 2U);
}

/// Two seeds, two surgeries, a follow-up and every kind of unknown.
std::vector<Settings> eventful_studies()
{
  const Settings events =
      box + grown_to(discs("two", {{30, 20, 5}, {13, 12, 8}})) +
      Settings{"Initial condition/Age spread=0.2",
               "Diffusion/Spread=0.3",
               "Proliferation/Spread=0.2",
               "Radiotherapy/Spread=0.4",
               "Diffusion/Model=lognormal",
               "Diffusion/Terms=2",
               "Proliferation/Model=uniform",
               "Proliferation/Terms=2",
               "Radiotherapy/Times=0, 2",
               "Chemotherapy/Times=1",
               "Surgery/Times=0, 2.5",
               format("Surgery/Cavities={}, {}", discs("first cavity", {{12, 11, 5}}),
                      discs("second cavity", {{29, 18, 4}})),
               "Scans/Files=" + discs("later", {{15, 13, 11}}),
               "Scans/Times=3",
               "Scans/Type=outline",
               "Scans/Labels=1: 0.2, 2: 0.6",
               "Scans/Visibility/Spread=0.3"};
  const Settings second_order = {"Time/Scheme=second order",
                                 "Radiotherapy/Application=surviving fraction"};
  std::vector<Settings> studies = {events + Settings{"Solver/Mass matrix=consistent"}};
  for (const Settings &engine : both_engines)
    for (const Settings &option :
         {Settings{}, second_order + Settings{"Solver/Trajectory memory=0.01"},
          Settings{"Time/Time step=2.5",
                   "Proliferation/Nominal value=0.35"}}) // It halves its steps.
      studies.push_back(events + engine + option);
  return studies;
}

Vector cosine_vector(std::size_t size)
{
  Vector direction;
  for (std::size_t j = 0; j < size; ++j)
    direction.push_back(std::cos(2.0 * static_cast<double>(j)));
  return direction;
}

double order_of_remainder(const std::function<double(const Vector &)> &function, const Vector &y,
                          const Vector &gradient)
{
  const Vector direction = cosine_vector(y.size());
  const double centre = function(y), slope = inner(gradient, direction);
  const auto remainder = [&](double h) {
    return std::abs(function(plus(y, h, direction)) - centre - h * slope);
  };
  return std::log2(remainder(1e-3) / remainder(5e-4));
}

TEST(grown, taylor_remainders_have_order_two_with_seeds_and_surgeries)
{
  for (const Settings &settings : eventful_studies()) {
    SCOPED_TRACE(join({settings.end() - 4, settings.end()}));
    Case problem(settings);
    const Vector y = sine_vector(problem.model.fields.n_dimensions());
    const Vector gradient = differentiate_once(problem.inputs, problem.model, y).by_y;
    EXPECT_NEAR(
        order_of_remainder([&](const Vector &at) { return problem.total(at); }, y, gradient), 2,
        0.05);

    InverseProblem inverse(problem.model, problem.inputs.scenario, *problem.inputs.scans);
    const auto cost = [&](const Vector &at) { return inverse.evaluate({at}, 0.1, false)[0].cost; };
    EXPECT_NEAR(order_of_remainder(cost, y, inverse.evaluate({y}, 0.1, true)[0].gradient), 2, 0.05);
  }
}

TEST(grown, taylor_slopes_of_all_quantities_are_those_of_the_tangent)
{
  for (const Settings &settings : eventful_studies()) {
    Case problem(settings);
    const Vector y = sine_vector(problem.model.fields.n_dimensions()),
                 direction = cosine_vector(y.size());
    const auto table_at = [&](double h) {
      return solve_once(problem.inputs, problem.model, plus(y, h, direction)).table;
    };
    const SampleTable ahead = table_at(1e-6), behind = table_at(-1e-6);

    const Scenario to_the_end = problem.inputs.scenario.with_only_end_time();
    const std::vector<Lanes> changes = QuantityJacobian(problem.model, to_the_end, 0.2, {1, y})
                                           .apply(Samples{1, direction}.pack());
    for (std::size_t q = 0; q < changes.size(); ++q) {
      const double slope = (ahead.final_column(q)[0] - behind.final_column(q)[0]) / 2e-6;
      EXPECT_NEAR(changes[q][0], slope, 1e-4 * (1 + std::abs(slope)))
          << Quantities::all()[q].name << ": " << settings.back();
    }
  }
}

/// A patient from the prior of `study`. No seed made it: it is a Gaussian that grew from day 0 on.
struct SyntheticPatient {
  static constexpr double noise = 0.03;

  /// The fibres make it grow three times as far along x as along y.
  static Settings tissue()
  {
    const std::string fibres = scratch_file(
        "fibres.nrrd",
        "NRRD0005\ntype: float\ndimension: 4\nsizes: 6 1 1 1\n"
        "kinds: 3D-symmetric-matrix domain domain domain\nspace: right-anterior-superior\n"
        "space directions: none (300,0,0) (0,300,0) (0,0,300)\nspace origin: (0,0,0)\nmeasurement "
        "frame: (1,0,0) (0,1,0) (0,0,1)\nencoding: ascii\n\n9 0 0 1 0 1\n");
    return {"Mesh/Box size=110,60",       "Mesh/Box cells=55,30",
            "Time/Time step=4",           "Solver/Tolerance=1e-6",
            "Diffusion/Tensor=" + fibres, "Diffusion/Nominal value=0.3",
            "Diffusion/Spread=0.3",       "Proliferation/Nominal value=0.07",
            "Proliferation/Spread=0.1"};
  }

  explicit SyntheticPatient(unsigned seed)
  {
    std::mt19937 random(seed);
    const auto normal = [&] { return std::normal_distribution<double>()(random); };
    origin = {55 + 3 * normal(), 30 + 2 * normal(), 0};
    const Vector y = {normal(), normal()};
    front_width = std::sqrt(0.3 * std::exp(0.3 * y[0]) / (0.07 * std::exp(0.1 * y[1])));
    const Solution tumour =
        solve(tissue() + Settings{"Time/End time=80", "Time/Forecast times=80",
                                  "Initial condition/Amplitude=0.5", "Initial condition/Width=2",
                                  format("Initial condition/Center={},{}", origin[0], origin[1])},
              y);
    density.resize(tumour.mesh.vertices.size());
    for (std::size_t i = 0; i < density.size(); ++i)
      density[voxel_at(tumour.mesh.vertices[i][0], tumour.mesh.vertices[i][1])] =
          tumour.states.back()[i];

    // The outlines have just the errors that the misfit assumes.
    const std::array levels = {from_logit(logit_of(0.3) + 0.3 * normal()),
                               from_logit(logit_of(0.7) + 0.3 * normal())};
    const auto shows = [&](double u, unsigned l) {
      const std::array given = {0.3, 0.7};
      const double shown =
          ShownDensity(u, std::exp(logit_of(given[l]) - logit_of(levels[l]))).value;
      return std::bernoulli_distribution(from_logit((shown - given[l]) / noise))(random);
    };
    scan = slice_file("synthetic", 56, 31, 2, 0, [&](double x, double y_of_voxel) {
      const double u = density[voxel_at(x, y_of_voxel)];
      return shows(u, 1) ? 2 : static_cast<int>(shows(u, 0));
    });
  }

  static std::size_t voxel_at(double x, double y)
  {
    return std::lround(x / 2) + 56 * std::lround(y / 2);
  }

  Settings study() const
  {
    return tissue() + Settings{"Initial condition/Type=grown",
                               "Initial condition/Image=" + scan,
                               "Initial condition/Labels=1: 0.3, 2: 0.7",
                               "Initial condition/Age=80",
                               format("Scans/Noise={}", noise),
                               "Scans/Noise length=2",
                               "Sampling/Points=32",
                               "Target/Margin=12",
                               "Target/Core labels=1, 2"};
  }

  Point origin = {};
  double front_width;
  Vector density;
  std::string scan;
};

TEST(grown, intervals_hold_the_origin_and_the_front_width_and_the_target_beats_the_margin)
{
  const unsigned n_patients = n_repeats(8);
  unsigned in_ball = 0, in_ellipse = 0, of_width = 0, n_wins = 0;
  double by_target = 0, by_margin = 0;
  for (unsigned seed = 0; seed < n_patients; ++seed) {
    const SyntheticPatient patient(seed);
    Storage nowhere;
    const TargetResults results =
        target_study(make_settings(patient.study()), {MPI_COMM_WORLD, nowhere});
    const OriginEstimate &estimate = *results.origin();
    const SeedEstimate &found = estimate.seeds[0];
    const Point miss = patient.origin - found.centre;
    Affine covariance = {found.covariance};
    covariance.axes[2][2] = 1;
    in_ball += norm(miss) <= found.radius_90 ? 1 : 0;
    in_ellipse += dot(miss, covariance.inverse().linear(miss)) <= found.ellipsoid_90 ? 1 : 0;
    of_width += estimate.front_width.q05.value <= patient.front_width &&
                        patient.front_width <= estimate.front_width.q95.value
                    ? 1
                    : 0;

    const auto share_in = [&](const TargetVolume &volume) {
      double unseen = 0, held = 0;
      for (std::size_t voxel = 0; voxel < patient.density.size(); ++voxel)
        if (results.drawing->images.seen.values[voxel] == 0) {
          unseen += patient.density[voxel];
          held += volume.voxels[voxel] ? patient.density[voxel] : 0;
        }
      return held / unseen;
    };
    const TargetVolumes &volumes = results.drawing->volumes;
    n_wins += share_in(volumes.target) > share_in(volumes.standard) ? 1 : 0;
    by_target += share_in(volumes.target) / n_patients;
    by_margin += share_in(volumes.standard) / n_patients;
    EXPECT_NEAR(volumes.target.unseen_share, share_in(volumes.target), 0.1);
  }
  std::cout << format("Of {}: the ball holds {}, the ellipse {}, the width's interval {}. The "
                      "target holds {:.3f} of the unseen "
                      "tumour and the margin {:.3f}, and wins {} times.\n",
                      n_patients, in_ball, in_ellipse, of_width, by_target, by_margin, n_wins);
  const bool is_long = n_patients >= 200;
  for (const unsigned n_held : {in_ball, in_ellipse, of_width}) {
    EXPECT_GE(n_held, (is_long ? 0.85 : 0.6) * n_patients);
    EXPECT_LE(n_held, (is_long ? 0.95 : 1) * n_patients);
  }
  EXPECT_GE(n_wins, 0.9 * n_patients);
}
} // namespace
} // namespace oncoqmc
