// Typed models against reference values, exact solutions and the built-in equation.

#include "typed_models.h"

namespace oncoqmc {
namespace {
const Settings accurate = {"Time/Scheme=second order", "Time/Time step=0.25"};

/// A square of 1 mm^2 that is the same everywhere, so that a total is the solution of an ODE.
const Settings uniform = {"Mesh/Box size=1,1",
                          "Mesh/Box cells=2,2",
                          "Initial condition/Type=function",
                          "Initial condition/Function=0.2",
                          "Time/End time=10",
                          "Time/Time step=0.02",
                          "Time/Scheme=second order",
                          "Proliferation/Nominal value=0.3"};

TEST(equations, both_schemes_tend_to_the_reference_with_their_orders)
{
  for (const auto &[name, model] : reference_models)
    for (const auto &[scheme, order] : {std::pair("implicit euler", 1), {"second order", 2}}) {
      SCOPED_TRACE(name + ", " + scheme);
      std::vector<Solution> solutions;
      for (const double step : {0.5, 0.25, 0.125})
        solutions.push_back(
            solve(slab + model.settings +
                  Settings{format("Time/Scheme={}", scheme), format("Time/Time step={}", step)}));
      for (std::size_t s = 0; s < model.species_at_zero.size(); ++s) {
        const double coarse = integral_of_species(solutions[0], s),
                     middle = integral_of_species(solutions[1], s),
                     fine = integral_of_species(solutions[2], s);
        EXPECT_NEAR(std::log2((coarse - middle) / (middle - fine)), order, 0.2) << s;
        const double limit = fine + (fine - middle) / (std::exp2(order) - 1);
        EXPECT_NEAR(limit / model.species_at_zero[s], 1, order == 1 ? 3e-4 : 3e-5) << s;
      }
    }
}

TEST(equations, values_and_gradients_match_the_reference_on_both_engines)
{
  for (const auto &[name, model] : reference_models) {
    SCOPED_TRACE(name);
    Case ensemble(slab + model.settings + accurate + both_engines[0]);
    Case distributed(slab + model.settings + accurate + both_engines[1]);
    const std::vector<double> y = model.sample();
    const double total = ensemble.total(y);
    EXPECT_NEAR(total / model.total, 1, 3e-3);
    EXPECT_NEAR(distributed.total(y) / total, 1, 1e-8);
    const auto gradient = differentiate_once(ensemble.inputs, ensemble.model, y).by_y,
               other = differentiate_once(distributed.inputs, distributed.model, y).by_y;
    for (std::size_t j = 0; j < y.size(); ++j) {
      EXPECT_NEAR(gradient[j] / model.gradient[j], 1, 3e-3) << j;
      EXPECT_NEAR(other[j] / gradient[j], 1, 1e-8) << j;
    }
  }
}

TEST(equations, exact_solutions_without_space)
{
  const double fraction = 0.025 * 6 + 0.0025 * 36; // alpha z + beta z^2 at 6 Gy
  const Settings dose = {"Radiotherapy/Times=4", "Radiotherapy/Dose=6", "Radiotherapy/Alpha=0.025",
                         "Radiotherapy/Alpha over beta=10",
                         "Radiotherapy/Application=surviving fraction"};
  const std::vector<std::pair<Settings, std::vector<double>>> cases = {
      {equations({"Species=n", "Reactions=-kappa * n * log(n)"}), {std::pow(0.2, std::exp(-3))}},
      {equations({"Species=n", "Reactions=cos(t) * n"}), {0.2 * std::exp(std::sin(10))}},
      {equations({"Species=p, q", "Reactions=-kappa * q; kappa * p"}),
       {0.2 * std::cos(3), 0.2 * std::sin(3)}},
      {equations({"Species=n", "Reactions=0.01", "Initial values=0"}), {0.1}},
      {equations({"Species=n", "Reactions=kappa * n * (1 - n / 1e6)", "Initial values=1e6 * u0"}),
       {1e6 / (1 + 4 * std::exp(-3))}},
      {dose + equations({"Species=n, hit", "Reactions=0; -kappa * hit", "Killed become=n: hit",
                         "Radiosensitivities=2; 0"}),
       {0.2 * std::exp(-2 * fraction), -0.2 * std::expm1(-2 * fraction) * std::exp(-0.3 * 6)}}};
  for (const auto &[model, exact] : cases)
    for (const Settings &engine : both_engines) {
      const Solution solution = solve(uniform + model + engine);
      for (std::size_t s = 0; s < exact.size(); ++s)
        EXPECT_NEAR(integral_of_species(solution, s) / exact[s], 1, 3e-4) << join(model);
    }
}

// Barenblatt's solution of n_t = (n n_x)_x is max(0, 1 - x^2 / (6 s^(2/3))) / s^(1/3), where
// s = 1 + t.
TEST(equations, porous_medium_spreads_as_barenblatt_found)
{
  const Solution solution =
      solve(equations({"Species=n", "Diffusivities=n", "Initial values=max(0, 1 - x^2 / 6)"}) +
            Settings{"Mesh/Box size=8,0.1", "Mesh/Box cells=160,2", "Time/End time=7",
                     "Time/Time step=0.02", "Time/Scheme=second order",
                     "Initial condition/Type=function", "Initial condition/Function=1"});
  for (std::size_t i = 0; i < solution.mesh.vertices.size(); ++i) {
    const double x = solution.mesh.vertices[i][0];
    EXPECT_NEAR(solution.states.back()[i], std::max(0.0, 1 - x * x / 24) / 2,
                x < 4.5 ? 3e-4 : 5e-3);
  }
}

TEST(equations, only_a_diffusivity_that_names_a_follows_the_tissues)
{
  const Settings start = {"Mesh/Box size=20,20", "Mesh/Box cells=20,20",
                          "Initial condition/Width=2", "Diffusion/Nominal value=1",
                          "Diffusion/Tissue factors=0: 0.25"};
  for (const Settings &engine : both_engines) {
    const Solution solution =
        solve(start + engine +
              equations({"Species=p, q", "Diffusivities=2 * a; 0.5", "Initial values=u0; u0"}));
    for (std::size_t i = 0; i < solution.mesh.vertices.size(); ++i)
      EXPECT_NEAR(solution.species[0][i], solution.species[1][i], 1e-9);
  }
}

TEST(equations, what_is_killed_is_kept)
{
  for (const char *application : {"rate", "surviving fraction"}) {
    const Settings model =
        equations({"Species=n, hit", "Killed become=n: hit", "Diffusivities=a; 0",
                   "Radiosensitivities=1; 0", "Chemosensitivities=1; 0"});
    const Solution solution = solve(untreated_square + paper_treatment + model +
                                    Settings{format("Radiotherapy/Application={}", application)});
    EXPECT_NEAR(solution.total() / solution.table.at(0, 0, total_cellularity), 1, 1e-8);
    EXPECT_GT(integral_of_species(solution, 1), 0.1 * solution.total());
  }
}

TEST(equations, a_negative_total_progresses_only_if_it_rises)
{
  const auto progression = [](const std::string &reaction) {
    return solve(uniform + equations({"Species=n", "Initial values=-1", "Reactions=" + reaction}))
        .value("time_to_progression");
  };
  EXPECT_EQ(progression("0"), 10);
  EXPECT_NEAR(progression("t - 3"), 6, 1e-3); // n = -1 + t (t - 6) / 2
}

// The two have different schemes, so they agree only as the step shrinks.
TEST(equations, typed_logistic_is_the_built_in_equation_with_every_feature)
{
  const auto disc = [](double radius) {
    return [=](double x, double y) { return std::hypot(x - 20, y - 15) < radius ? 1 : 0; };
  };
  const std::string outline = slice_file("typed outline.nii.gz", 41, 31, 1, 0, disc(7)),
                    cavity = slice_file("typed cavity.nii.gz", 41, 31, 1, 0, disc(4));
  const Settings base = {
      "Mesh/Box size=40,30",          "Mesh/Box cells=20,15",        "Time/End time=4",
      "Time/Time step=0.01",          "Time/Scheme=second order",    "Diffusion/Nominal value=1",
      "Diffusion/Spread=0.4",         "Proliferation/Model=uniform", "Proliferation/Terms=3",
      "Radiotherapy/Times=0, 1.1, 2", "Radiotherapy/Dose=4, 6, 3",   "Radiotherapy/Spread=0.5",
      "Chemotherapy/Times=0.5, 1.6",  "Chemotherapy/Spread=0.5"};
  const Settings outlined = {"Initial condition/Type=outline", "Initial condition/Labels=1: 0.3",
                             "Initial condition/Image=" + outline};
  for (const Settings &feature : std::vector<Settings>{
           {},
           {"Radiotherapy/Application=surviving fraction", "Radiotherapy/Dose map=0.2 + x / 30",
            "Radiotherapy/Later dose map=y / 20", "Radiotherapy/Later day=1",
            "Chemotherapy/Concentration map=y / 15"},
           {"Diffusion/Nominal value=1 + sin(x / 9 + t) / 2",
            "Proliferation/Nominal value=0.3 + t * y / 200"},
           {"Mesh/Box size=100,100", "Mesh/Box cells=100,100", "Mesh/Sphere radius=30",
            "Proliferation/Model=deterministic"},
           {"Mesh/File=" + sample_files("box3d.mesh")[0], "Initial condition/Width=1",
            "Diffusion/Tissue factors=5: 0.1", "Proliferation/Tissue factors=7: 2"},
           {"Surgery/Times=1.5", "Surgery/Cavities=" + cavity},
           outlined + Settings{"Scans/Visibility/Spread=0.5"},
           outlined + Settings{"Initial condition/Type=grown", "Initial condition/Age=3",
                               "Initial condition/Age spread=0.3"}}) {
    SCOPED_TRACE(join(feature));
    Case built_in(base + feature), typed(base + feature + typed_logistic);
    const std::vector<double> y = sine_vector(built_in.model.fields.n_dimensions());
    const double total = built_in.total(y);
    EXPECT_NEAR(typed.total(y) / total, 1, 1e-4);
    const SingleGradient expected = differentiate_once(built_in.inputs, built_in.model, y),
                         found = differentiate_once(typed.inputs, typed.model, y);
    for (std::size_t j = 0; j < y.size(); ++j)
      EXPECT_NEAR(found.by_y[j], expected.by_y[j], 2e-4 * total) << j;
    for (std::size_t j = 0; j < expected.by_radiation_dose.size(); ++j)
      EXPECT_NEAR(found.by_radiation_dose[j], expected.by_radiation_dose[j], 1e-5 * total) << j;
  }
}

TEST(equations, a_stiff_reaction_is_solved_with_shorter_steps)
{
  // p and q are at once in the ratio 1 : 3, and their sum then decays at a quarter of kappa.
  const Solution solution =
      solve(uniform + Settings{"Time/Time step=0.5"} +
            equations({"Species=p, q", "Definitions=flow: 15 * p - 5 * q",
                       "Reactions=-flow - kappa * p; flow", "Initial values=u0 / 4; 3 * u0 / 4"}));
  EXPECT_GT(solution.halvings, 3);
  EXPECT_NEAR(solution.total() / (0.2 * std::exp(-0.75)), 1, 0.01);
}

TEST(equations, fast_reactions_without_a_steep_diagonal_get_shorter_steps)
{
  const Settings long_steps = uniform + Settings{"Time/Time step=1", "Time/End time=2"};
  // The uptake is flat at both ends, and turns all of n into w within half a day.
  const Solution saturated =
      solve(long_steps + equations({"Species=n, w", "Definitions=uptake: 2 * n^2 / (0.05^2 + n^2)",
                                    "Reactions=-uptake; uptake", "Initial values=1; 0"}));
  EXPECT_NEAR(integral_of_species(saturated, 1), 1, 2e-3);

  // p is the mean of exp(3 t z) over the third roots z of 1.
  const Solution loop =
      solve(long_steps + equations({"Species=p, q, r", "Reactions=3 * q; 3 * r; 3 * p",
                                    "Initial values=1; 0; 0"}));
  EXPECT_NEAR(integral_of_species(loop, 0) / (std::exp(6) / 3), 1, 0.15);
  EXPECT_GT(loop.halvings, 1);

  // Whole steps would meet a daily rhythm at the same hours every day.
  const Solution daily =
      solve(long_steps + equations({"Species=n", "Reactions=kappa * n * cos(2 * pi * t)"}));
  EXPECT_NEAR(daily.total(), 0.2, 1e-4);
}

TEST(equations, a_scan_corrects_only_a_tumour_that_scales_with_its_species)
{
  const std::string scan =
      slice_file("half.nii.gz", 3, 3, 0.5, 0, [](double, double) { return 0.5; });
  const Settings restart = {"Scans/Files=" + scan,
                            "Scans/Times=5",
                            "Scans/Forecast from=latest scan",
                            "Scans/Noise=1e-3",
                            "Diffusion/Spread=0.1",
                            "Equations/Species=p, q",
                            "Equations/Initial values=u0; u0"};
  for (const std::string tumor : {"p + q / 2", "min(1, p + q)"})
    EXPECT_NEAR(solve(uniform + restart + equations({"Tumor=" + tumor})).total(), 0.5, 1e-4)
        << tumor;
  for (const std::string tumor : {"p / (p + q)", "1 - q", "p * q"})
    EXPECT_TRUE(refuses([&] { solve(uniform + restart + equations({"Tumor=" + tumor})); },
                        "does not scale"))
        << tumor;
}

TEST(equations, a_part_of_the_tumour_lies_between_0_and_u)
{
  for (const auto &[formula, is_part] : std::map<std::string, bool>{{"dead", true},
                                                                    {"live + dead", true},
                                                                    {"dead^2", true},
                                                                    {"2 * dead^2", false},
                                                                    {"dead > 0.6", false},
                                                                    {"live * (food < 0.3)", true},
                                                                    {"dead / u", false},
                                                                    {"1 - u", false},
                                                                    {"food", false}})
    for (const std::string tumor : {"live + dead", "min(1, live + dead)"}) {
      const Settings model = equations({"Species=live, dead, food", "Tumor=" + tumor});
      const std::shared_ptr<const Equations> read =
          Equations::read(make_settings(model).model.typed, "1: " + formula);
      EXPECT_EQ(read->is_part_of_tumor(read->shown[0].formula), is_part) << formula;
    }
}

TEST(equations, a_failure_names_the_species_and_the_time)
{
  for (const auto &[model, phrase] : std::vector<std::pair<Settings, std::string>>{
           {{"Reactions=0; 5 * q^2"}, "q blows up"},
           {{"Reactions=-0.1; log(p)"}, "q"},
           {{"Reactions=0; sqrt(3 - t)"}, "q leaves the real numbers at t = 3"},
           {{"Reactions=0; -1e7 * (q - p / 2)"}, "too stiff"},
           {{"Radiosensitivities=1; p - 1"}, "a sensitivity of q is negative"},
           {{"Diffusivities=a; 4 - t"}, "the diffusivity of q is"},
           {{"Initial values=u0; log(u0 - 1)"}, "q leaves the real numbers at t = 0"}})
    for (const Settings &engine : both_engines)
      try {
        solve(uniform + engine + Settings{"Radiotherapy/Times=9"} +
              equations(Settings{"Species=p, q", "Initial values=u0; u0"} + model));
        ADD_FAILURE() << join(model);
      } catch (const std::exception &error) {
        EXPECT_NE(std::string(error.what()).find(phrase), std::string::npos) << error.what();
      }
}

TEST(equations, a_singular_reaction_is_not_called_stiff)
{
  for (const std::string reaction : {"exp(n)", "-0.01 / n"})
    try {
      solve(uniform + Settings{"Time/End time=3", "Time/Time step=0.1"} +
            equations({"Species=n", "Reactions=" + reaction}));
      ADD_FAILURE() << reaction;
    } catch (const Failure &error) {
      EXPECT_NE(std::string(error.what()).find("the higher that gets"), std::string::npos)
          << error.what();
    }
}

TEST(equations, mistakes_are_named)
{
  for (const auto &[mistake, phrase] : std::vector<std::pair<std::string, std::string>>{
           {"Reactions=kappa * lve; 0", "Did you mean \"live\"?"},
           {"Reactions=kappa * live", "it has 1 formula(s), but the Species are live, dead"},
           {"Reactions=u0; 0", "depends on u0"},
           {"Initial values=u0; live", "depends on u or on a species"},
           {"Species=a, b", "the name \"a\" is taken"},
           {"Species=b, c, d, e, f, g, h, i, j", "Keep at most 8"},
           {"Species=", "it needs Equations/Species"},
           {"Spreads=rat: 0.3", "Did you mean \"rate\"?"},
           {"Parameters=rate: 0,1", "Equations/Parameters"},
           {"Definitions=first: second; second: 1", "\"second\""},
           {"Definitions=first: 1, second: 2", "Write a semicolon"},
           {"Reactions=2 < t < 5; 0", "For a range"},
           {"Tumor=2 * u", "cannot name u"},
           {"Diffusivities=a; -1", "is negative"},
           {"Killed become=live: ded", "Did you mean \"dead\"?"}}) {
    const Settings model = equations({"Species=live, dead", "Parameters=rate: 0.1", mistake});
    EXPECT_TRUE(refuses([&] { solve(uniform + model); }, phrase)) << mistake;
  }
  EXPECT_TRUE(
      refuses([&] { solve(uniform + typed_logistic + Settings{"Solver/Mass matrix=consistent"}); },
              "lumped"));
}
} // namespace
} // namespace oncoqmc
