#include "support.h"

#include <oncoqmc/imaging/nifti.h>

namespace oncoqmc {
namespace {
const double kill_2_gy = 1 - std::exp(-0.06), drug_effect = 0.9 / 9.241962407465936;

/// The share of a uniform tumour that is left, with neither growth nor diffusion.
double survival(const Settings &settings)
{
  return solve(Settings{"Mesh/Box size=1,1", "Mesh/Box cells=2,2",
                        "Initial condition/Type=function", "Initial condition/Function=1",
                        "Proliferation/Nominal value=0", "Diffusion/Nominal value=0"} +
               settings)
      .total();
}

TEST(treatment, doses_have_the_papers_effects)
{
  for (const auto &engine : both_engines) {
    EXPECT_NEAR(survival(engine + Settings{"Radiotherapy/Times=1"}), 1 / (1 + kill_2_gy), 1e-12);
    EXPECT_NEAR(1 - survival(engine + Settings{"Radiotherapy/Times=1"}), 0.06, 0.006);
    EXPECT_NEAR(1 - survival(engine + Settings{"Chemotherapy/Times=1"}), 0.10, 0.01);
    EXPECT_NEAR(survival(engine + Settings{"Chemotherapy/Times=1.03", "Time/Scheme=second order"}),
                std::exp(-drug_effect), 1e-12);
  }
}

TEST(treatment, a_dose_acts_exactly_once)
{
  for (const auto &engine : both_engines)
    for (const char *scheme : {"Time/Scheme=implicit euler", "Time/Scheme=second order"})
      for (const char *sampling :
           {"Solver/Treatment sampling=step average", "Solver/Treatment sampling=step end"}) {
        const Settings common =
            engine + Settings{scheme, sampling, "Time/Time step=0.1", "Time/End time=0.95",
                              "Radiotherapy/Times=0.3, 0.7, 0.93"};
        EXPECT_NEAR(survival(common), std::pow(1 + kill_2_gy, -3), 1e-12);
        EXPECT_NEAR(survival(common + Settings{"Radiotherapy/Application=surviving fraction",
                                               "Radiotherapy/Dose=2, 20, 0"}),
                    std::exp(-0.06 - 1.5), 1e-12);
      }
}

TEST(treatment, maps_scale_each_dose)
{
  // The three columns of vertices have the weights 1/4, 1/2 and 1/4, and the maps 0, 1 and 2.
  const std::string image = scratch_file("map.nii.gz");
  write_nifti(image, {{2, 2, 1}, {}}, 1, {0, 2, 0, 2}, "");
  for (const auto &engine : both_engines)
    for (const std::string &map : {std::string("2 * x"), image}) {
      EXPECT_NEAR(
          survival(engine + Settings{"Radiotherapy/Times=1", "Radiotherapy/Dose map=" + map}),
          0.25 + 0.5 / (1 + kill_2_gy) + 0.25 / (2 - std::exp(-0.14)), 1e-12);
      EXPECT_NEAR(survival(engine + Settings{"Chemotherapy/Times=1", "Chemotherapy/Concentration=3",
                                             "Time/Scheme=second order",
                                             "Chemotherapy/Concentration map=" + map}),
                  0.25 + 0.5 * std::exp(-3 * drug_effect) + 0.25 * std::exp(-6 * drug_effect),
                  1e-12);
    }
}

TEST(treatment, ranges_and_weekdays)
{
  using Days = std::vector<double>;
  EXPECT_EQ(parse_times("0.5, 2-4, 7 to 8 every 0.5", "p"), (Days{0.5, 2, 3, 4, 7, 7.5, 8}));
  EXPECT_EQ(parse_times("3..9 on Mon-Fri", "p"), (Days{3, 4, 7, 8, 9}));
  EXPECT_EQ(parse_times("0 to 41 weekdays", "p").size(), 30U);
  EXPECT_EQ(parse_times("0 to 7 on mon/wed", "p", parse_date("2026-03-04", "p")),
            (Days{0, 5, 7})); // A Wednesday.
  for (const char *text : {"4-2", "0 1 2", "1,,2", "-1", "0 to 4 on Mond-Fry", "0 to 4 every 0"})
    EXPECT_TRUE(refuses([&] { parse_times(text, "p"); }, "p: ")) << text;
}

Schedule read(const std::string &text)
{
  return read_schedule(scratch_file("schedule.csv", text), std::nullopt);
}

TEST(treatment, schedules_as_people_keep_them)
{
  for (const char *text :
       {"day,therapy,dose\n0,radiotherapy,1.8\n14,chemotherapy,1\n",
        "\xEF\xBB\xBFPatient 7;;\r\n;;\r\nDose (Gy);Therapy;Day\r\n1,8;RT;0\r\n;;\r\n1;Chemo;14",
        "sep=,\n\"day\",\"therapy\",\"dose\",\"note\"\n0,RT,\"1.8 Gy\",\"a, b\"\n14,TMZ,1,\n",
        "date\ttherapy\tdose\n2026-02-20\trt\t1.8\n2026-03-06 00:00:00\tct\t1\n",
        "day,date,therapy,dose\nFri,2026-02-20,rt,1.8\nFri,2026-03-06,ct,1\n",
        "day,date,therapy,dose\n0,2026-02-20,rt,1.8\n14,2026-03-06,ct,1\n",
        "date;therapy;dose\n20.02.2026;rt;1,8\n06.03.2026;ct;1\n",
        "date,therapy,dose\n2/20/2026,rt,1.8\n3/6/2026,ct,1\n",
        "date,therapy,dose\n20-Feb-26,rt,1.8\n\"March 6, 2026\",ct,1\n"}) {
    SCOPED_TRACE(text);
    const Schedule schedule = read(text);
    EXPECT_EQ(schedule.radiotherapy.at(0).time, 0);
    EXPECT_EQ(schedule.radiotherapy.at(0).amount, 1.8);
    EXPECT_EQ(schedule.chemotherapy.at(0).time, 14);
  }
  EXPECT_TRUE(refuses([] { read("date,therapy,dose\n01/02/2026,rt,2\n"); }, "two ways"));
  EXPECT_TRUE(
      refuses([] { read("date,time,therapy,dose\n2026-01-02,9,rt,2\n2026-01-05,9,rt,2\n"); },
              "does not fit"));
  EXPECT_TRUE(refuses([] { read("day,therapy,dose\n0,rt,1,8\n"); }, "more cells"));
  EXPECT_TRUE(refuses([] { read("day,therapy,dose (cGy)\n0,rt,200\n"); }, "another unit"));
  EXPECT_TRUE(refuses([] { read("day,therapy,dose\n0,rt,2\n1,surgery,1\n"); }, "schedule.csv:3"));
}
} // namespace
} // namespace oncoqmc
