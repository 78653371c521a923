#include "support.h"

namespace oncoqmc {
namespace {
const Settings small =
    untreated_square + paper_treatment + Settings{"Mesh/Box cells=30,30", "Time/End time=2.3"};

void expect_agreement(const Settings &settings, double tolerance = 2e-9)
{
  const Solution distributed = solve(settings + both_engines[1], sine_vector(256));
  const Solution ensemble = solve(settings + both_engines[0], sine_vector(256));
  EXPECT_LT(largest_difference(ensemble, distributed), tolerance) << join(settings);
  EXPECT_NEAR(ensemble.total() / distributed.total(), 1, 1e-8) << join(settings);
}

TEST(engines, agree_on_every_cell_type_and_scheme)
{
  for (const char *cells : {"Mesh/Cell type=simplex", "Mesh/Cell type=hypercube"})
    for (const char *scheme : {"Time/Scheme=implicit euler", "Time/Scheme=second order"})
      for (const Settings &box :
           {Settings{}, Settings{"Mesh/Box size=70,70,20", "Mesh/Box cells=10,8,4",
                                 "Initial condition/Center=40,40,9"}})
        expect_agreement(small + box +
                         Settings{cells, scheme, "Diffusion/Nominal value=2 + sin(x / 9 + t)",
                                  "Proliferation/Nominal value=0.3 + 0.1 * cos(y * t / 20)",
                                  "Radiotherapy/Dose map=x / 50",
                                  "Chemotherapy/Concentration map=y / 50"});
}

TEST(engines, agree_on_stiff_input)
{
  for (const char *scheme : {"Time/Scheme=implicit euler", "Time/Scheme=second order"})
    for (const Settings &stiff :
         {Settings{"Diffusion/Nominal value=300"},
          {"Diffusion/Nominal value=1e6"},
          {"Diffusion/Nominal value=0.05 + 1e4 * (abs(x - 50) < 6)"},
          {"Mesh/Box cells=4,1500", "Diffusion/Nominal value=1"},
          {"Time/Time step=2.3", "Diffusion/Nominal value=20"},
          {"Initial condition/Type=function", "Initial condition/Function=x < 40",
           "Diffusion/Nominal value=1e3"}})
      expect_agreement(small + stiff + Settings{scheme});
}

TEST(engines, second_order_damps_stiff_modes)
{
  const auto u =
      solve({"Mesh/Box cells=40,2", "Initial condition/Type=function",
             "Initial condition/Function=x < 49", "Diffusion/Nominal value=1e6",
             "Proliferation/Nominal value=0", "Time/End time=0.5", "Time/Scheme=second order"})
          .states.back();
  // The slowest mode shrinks by 0.037 in each of four steps. Crank-Nicolson would keep the jump.
  for (const double value : u)
    ASSERT_NEAR(value, 19.5 / 40, std::pow(0.037, 4));
}

TEST(engines, far_field_stays_right_when_it_matters)
{
  for (const auto &engine : both_engines) {
    // A background far below the tolerance, out of the tumour's reach, grows to take over.
    double expected = 1e-18;
    for (unsigned n = 0; n < 320; ++n)
      expected = 2 * expected / (0.875 + std::sqrt(0.875 * 0.875 + 0.5 * expected));
    const auto u = solve(engine + Settings{"Mesh/Box size=1000,10", "Mesh/Box cells=400,2",
                                           "Initial condition/Type=function",
                                           "Initial condition/Function=x < 5 ? 0.8 : 1e-18",
                                           "Proliferation/Nominal value=1", "Time/End time=40"})
                       .states.back();
    EXPECT_NEAR(*std::min_element(u.begin(), u.end()), expected, 1e-8) << engine[0];
  }
  // A front is pulled by its thin tail, here over many blocks that start out dormant.
  expect_agreement(untreated_square + Settings{"Mesh/Box size=300,4", "Mesh/Box cells=300,4",
                                               "Initial condition/Center=0,0",
                                               "Initial condition/Width=1",
                                               "Diffusion/Nominal value=0.5", "Time/End time=150",
                                               "Time/Time step=0.25"},
                   1e-7);
}

TEST(engines, agree_when_growth_sets_in_late)
{
  expect_agreement(untreated_square + Settings{"Mesh/Box size=120,4", "Mesh/Box cells=240,4",
                                               "Initial condition/Center=0,0",
                                               "Initial condition/Width=2",
                                               "Proliferation/Nominal value=t > 4 ? 1.2 : 0",
                                               "Time/End time=30", "Solver/Tolerance=1e-12"},
                   1e-6);
}

void check_instruction_set(InstructionSet set, const std::string &name)
{
  const std::optional<Simd> simd = Simd::select(set);
  if (!simd)
    GTEST_SKIP() << "this processor has no " << name;
  EXPECT_EQ(replace_all(lower_case(simd->name()), "-", ""), name);
  const Settings chosen = {"Solver/Instruction set=" + name};
  const Settings stiff = small + Settings{"Diffusion/Nominal value=1e4",
                                          "Diffusion/Model=lognormal", "Diffusion/Terms=8"};
  Case square(untreated_square + paper_treatment + chosen);
  EXPECT_EQ(square.inputs.discretization->simd.name(), simd->name());
  EXPECT_NEAR(square.total(sine_vector(256)), 517.32082302946, 5e-6);
  Case own(stiff + chosen), other(stiff + both_engines[1]);
  EXPECT_NEAR(own.total(sine_vector(136)) / other.total(sine_vector(136)), 1, 1e-8);
  const auto slope = [](Case &problem) {
    return differentiate_once(problem.inputs, problem.model, sine_vector(136)).by_y[1];
  };
  EXPECT_NEAR(slope(own) / slope(other), 1, 1e-7);
}

TEST(avx512, gives_the_reference_values)
{
  check_instruction_set(InstructionSet::avx512, "avx512");
}

TEST(avx2, gives_the_reference_values)
{
  check_instruction_set(InstructionSet::avx2, "avx2");
}

TEST(sse4, gives_the_reference_values)
{
  check_instruction_set(InstructionSet::sse4, "sse4");
}

TEST(portable, gives_the_reference_values)
{
  check_instruction_set(InstructionSet::portable, "portable");
}
} // namespace
} // namespace oncoqmc
