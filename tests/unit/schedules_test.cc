#include "support.h"

#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>

namespace oncoqmc {
namespace {
Schedule read(const std::string &text)
{
  return read_schedule(scratch_file("schedule.csv", text), std::nullopt);
}

TEST(schedules, schedules_as_people_keep_them)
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
  EXPECT_TRUE(refuses([] { read("day,therapy,dose\n0,rt,2\n1,surgery,1\n"); }, "schedule.csv:3"));
}

/// Such as "0:1.8 1:1.8".
std::string print(const std::vector<Dose> &doses)
{
  std::vector<std::string> words;
  for (const Dose &dose : doses)
    words.push_back(format("{:g}:{:g}", dose.time, dose.amount));
  return join(words, " ");
}

/// What the user is told of a schedule, by a warning or a refusal.
std::string told(const std::string &text)
{
  std::vector<std::string> messages;
  const logging::Capture capture(messages);
  try {
    read(text);
  } catch (const InputError &error) {
    messages.emplace_back(error.what());
  }
  return join(messages);
}

// 2026-05-07 is a Thursday.
TEST(schedules, one_course_in_many_spellings)
{
  for (
      const char *text :
      {"day,therapy,dose / cGy\n0,rt,180\n1,rt,180\n4,rt,180\n",
       "Day,Modality,Dose [mGy]\n0,rt,1800\n1,rt,1800\n4,rt,1800\n",
       "day,therapy,dose,units\n0,rt,180,cGy\n1,rt,1.8,Gy\n4,rt,180,cgy\n",
       "day,therapy,dose\n0,rt,180cGy\n1,rt,1.8 Gy\n4,rt,1800 mGy\n",
       "day,therapy,dose\n,,cGy\n0,rt,180\n1,rt,180\n4,rt,180\nSum,,540\n",
       "time (h),therapy,dose\n0,rt,1.8\n24,rt,1.8\n96,rt,1.8\n",
       "day,therapy,cumulative dose\n0,rt,1.8\n1,rt,3.6\n4,rt,5.4\n",
       "start date,therapy,dose per fraction,fractions\n2026-05-07,rt,1.8,3\n",
       "start date,therapy,total dose (cGy),number of fractions\n2026-05-07,rt,540,3\n",
       "start date,end date,therapy,dose\n2026-05-07,2026-05-11,rt,1.8\n",
       "day,therapy,dose,field\n0,rt,1,AP\n0,rt,0.8,PA\n1,rt,1,AP\n1,rt,0.8,PA\n4,rt,1.8,AP\n",
       ("day,therapy,dose,status\n0,rt,1.8,given\n1,rt,1.8,completed\n2,rt,1.8,missed\n4,rt,1.8,"
        "given\n"),
       "MRN,day,therapy,dose\n77,0,rt,1.8\n77,1,rt,1.8\n77,4,rt,1.8\n",
       "date,therapy,dose\n20260507,rt,1.8\n20260508,rt,1.8\n20260511,rt,1.8\n",
       "date,therapy,dose\n46149,rt,1.8\n46150,rt,1.8\n46153,rt,1.8\n",
       ("date,therapy,dose\n2026-05-07T00:00:00Z,rt,1.8\n2026-05-08T00:00:00.000Z,rt,1.8\n"
        "2026-05-11T00:00:00+02:00,rt,1.8\n"),
       R"({"patient": "p", "radiotherapy": [{"time": "2026-05-07T00:00:00", "dose": 180, "units": "cGy"},
        {"time": "2026-05-08", "dose": 1.8, "units": "Gy"}, {"time": "2026-05-11", "dose": 1.8, "units": "Gy"}]})"})
    EXPECT_EQ(print(read(text).radiotherapy), "0:1.8 1:1.8 4:1.8") << text;
}

TEST(schedules, drugs_in_milligrams_need_a_reference)
{
  const std::string text = "day,drug,dose (mg/m2)\n0,temozolomide,75\n28,temozolomide,200\n";
  EXPECT_EQ(print(read_schedule(scratch_file("drug.csv", text), std::nullopt, 50).chemotherapy),
            "0:1.5 28:4");
  EXPECT_TRUE(refuses([&] { read(text); }, "Reference dose"));
}

TEST(schedules, what_could_change_the_meaning_is_named)
{
  for (const auto &[phrase, text] :
       {std::pair("weekdays", "date,therapy,dose per fraction,fractions\n2026-05-07,rt,2,30\n"),
        {"scale", "day,therapy,dose,scale\n0,rt,2,0.5\n"},
        {"patient", "patient id,day,therapy,dose\nSmith,0,rt,2\nJones,1,rt,2\n"},
        {"or their total", "day,therapy,dose,fractions\n0,rt,60,30\n"},
        {"do not make the total", "day,therapy,dose,total dose,fractions\n0,rt,2,50,30\n"},
        {"status", "day,therapy,dose,status\n0,rt,2,maybe\n"}})
    EXPECT_NE(told(text).find(phrase), std::string::npos) << text << told(text);
  EXPECT_EQ(told("day,therapy,dose,comment\n0,rt,2,tired\n"), "");
  EXPECT_EQ(told("patient id,day,therapy,dose\nSmith,0,rt,2\nJones,1,rt,2\n").find("Smith"),
            std::string::npos);
}

TEST(schedules, doses_that_no_clinic_gives_get_a_warning)
{
  const auto warnings = [](const char *dose) {
    std::vector<std::string> messages;
    const logging::Capture capture(messages);
    const Case problem({"Mesh/Box cells=8,8", "Radiotherapy/Times=0-4", dose});
    return join(messages);
  };
  EXPECT_NE(warnings("Radiotherapy/Dose=180").find("cGy"), std::string::npos);
  EXPECT_EQ(warnings("Radiotherapy/Dose=6"), "");
}
} // namespace
} // namespace oncoqmc
