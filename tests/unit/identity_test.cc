// Changes each parameter in turn, and looks at which identities notice.

#include "support.h"

#include <oncoqmc/base/log.h>
#include <oncoqmc/imaging/nifti_writer.h>
#include <oncoqmc/inference/inverse_problem.h>
#include <oncoqmc/setup/identity.h>

#include <algorithm>

namespace oncoqmc {
namespace {
// The identities that a change should alter, in the order of altered_identities().
constexpr const char *none = "";
constexpr const char *layout = "discretization";
constexpr const char *target = "target";
constexpr const char *search = "search";
constexpr const char *forecast = "samples search";
constexpr const char *sampling = "samples pairing search";
constexpr const char *equation = "samples search fit";
constexpr const char *elements = "samples search fit discretization";
constexpr const char *prior = "samples pairing search fit";
constexpr const char *mesh = "samples pairing search fit discretization";

struct Change {
  std::string assignment, expected;
  Settings given = {}; ///< What the study needs for the parameter to apply.

  std::string path() const { return assignment.substr(0, assignment.find('=')); }
};

/// An image of 3 by 3 voxels over the box, with one value in the middle and another around it.
std::string image(const std::string &name, double middle, double around = 0)
{
  std::vector<double> voxels(9, around);
  voxels[4] = middle;
  std::string file = scratch_file(name + ".nii.gz");
  write_nifti(file, {{{3, 3, 1}, {{{{50, 0, 0}, {0, 50, 0}, {0, 0, 50}}}}}, {}}, voxels, "");
  return file;
}

/// One voxel over the box, with six components.
std::string tensor(const std::string &name, const std::string &components)
{
  return scratch_file(name + ".nrrd",
                      "NRRD0005\ntype: float\ndimension: 4\nsizes: 6 1 1 1\n"
                      "kinds: list domain domain domain\nspace: right-anterior-superior\n"
                      "space directions: none (300,0,0) (0,300,0) (0,0,300)\n"
                      "space origin: (0,0,0)\nencoding: ascii\n\n" +
                          components + "\n");
}

/// A DICOM REG, which needs no ITK.
std::string registration()
{
  return sample_files("shift")[0];
}

std::string table(const std::string &name, const std::string &rows)
{
  return scratch_file(name + ".csv", "patient,day,whole (mm2),core (mm2)\n" + rows);
}

/// Scans on days 2 and 4, with doses before and after them, and a boost from day 3 on.
Settings usual_study()
{
  return {"Mesh/Box cells=4,4",
          "Time/End time=8",
          "Time/Time step=1",
          "Initial condition/Width=20",
          "Diffusion/Nominal value=5",
          "Diffusion/Model=lognormal",
          "Diffusion/Terms=2",
          "Proliferation/Nominal value=0.1",
          "Proliferation/Spread=0.3",
          "Radiotherapy/Times=1, 3, 6",
          "Radiotherapy/Later dose map=abs(x) / 100",
          "Radiotherapy/Later day=3",
          "Chemotherapy/Times=1, 6",
          "Scans/Files=" + table("volumes", "a,2,3000,500\na,4,3500,700\n"),
          "Scans/Type=volume",
          "Scans/Labels=whole: 0.2, core: 0.6"};
}

std::vector<Change> changes_of_mesh()
{
  const std::string labels = image("labels", 2, 1);
  const std::string vtk = "# vtk DataFile Version 2.0\nbox\nASCII\nDATASET UNSTRUCTURED_GRID\n"
                          "POINTS 4 float\n0 0 0 100 0 0 100 100 0 0 100 0\n"
                          "CELLS 2 8\n3 0 1 2\n3 0 2 3\nCELL_TYPES 2\n5 5\nCELL_DATA 2\n"
                          "SCALARS tag int\nLOOKUP_TABLE default\n1 2\n"
                          "SCALARS other int\nLOOKUP_TABLE default\n2 1\n";
  const std::string file = scratch_file("box.vtk", vtk);
  const std::string map = image("boost", 1, 0.5);
  const Settings no_box = {"Mesh/Box cells=100,100", "Diffusion/Model=deterministic"};
  const Settings from_file = no_box + Settings{"Mesh/File=" + file, "Initial condition/Width=60"};
  const Settings in_3d = {"Scans/Files=" + scratch_file("3d.csv", "day,whole,core\n4,3000,900\n")};
  const Settings from_image = no_box + Settings{"Mesh/File=" + labels, "Mesh/Cell size=25"} + in_3d;
  const Settings sphere = no_box + Settings{"Mesh/Sphere radius=40"} + in_3d;
  return {
      {"Mesh/File=" + scratch_file("wider.vtk", replace_all(vtk, "100", "110")), mesh, from_file},
      {"Mesh/Labels=2: white", mesh, from_image},
      {"Mesh/Tissue maps=a: " + image("hollow map", 0, 1), mesh,
       no_box + in_3d + Settings{"Mesh/Tissue maps=a: " + image("map", 1, 1), "Mesh/Cell size=25"}},
      {"Mesh/Cell size=4", mesh, sphere},
      {"Mesh/Sphere radius=50", mesh, sphere},
      {"Mesh/Coordinates=lps", mesh, from_file},
      {"Mesh/Box size=90,100", mesh},
      {"Mesh/Box cells=5,4", mesh},
      {"Mesh/Cell type=hypercube", mesh},
      {"Mesh/Refinements=1", mesh},
      {"Mesh/Scale=1.1", mesh},
      {"Mesh/Tag array=other", mesh, from_file},
      {"Mesh/Excluded tissues=2", mesh, from_file},
      {"Images/Placement=sform", elements},
      {"Images/Transfer=average", equation},
      // A transform counts as a part of its image.
      {"Images/Transforms=" + map + ": " + registration(),
       "samples search discretization",
       {"Radiotherapy/Later dose map=" + map, "Radiotherapy/Later day=5"}}};
}

std::vector<Change> changes_of_start()
{
  const Settings formula = {"Initial condition/Type=function", "Initial condition/Function=0.5"};
  const Settings segmented = {"Initial condition/Type=outline", "Initial condition/Labels=1: 0.3",
                              "Initial condition/Image=" + image("start", 1)};
  const Settings grown =
      segmented + Settings{"Initial condition/Type=grown", "Initial condition/Age=3"};
  const Settings visible = {"Scans/Files=", "Scans/Visibility/Spread=0.5"};
  return {{"Initial condition/Type=gaussian", equation, formula},
          // The scan of day 0 has a random number of its own.
          {"Initial condition/Type=gaussian", sampling, segmented + visible},
          {"Initial condition/Center=40,40", equation},
          {"Initial condition/Amplitude=0.7", equation},
          {"Initial condition/Width=25", equation},
          {"Initial condition/Function=0.4", equation, formula},
          {"Initial condition/Image=" + image("ring", 0, 1), equation, segmented},
          {"Initial condition/Labels=1: 0.4", equation, segmented},
          {"Initial condition/Front width=7", equation, segmented},
          {"Initial condition/Type=outline", prior, grown}, // Seeds are unknowns.
          {"Initial condition/Age=4", equation, grown},
          {"Initial condition/Seed width=30", equation, grown},
          {"Initial condition/Measurements=5", equation, grown},
          {"Initial condition/Age spread=0.2", prior, grown},
          {"Initial condition/Level spread=0.2", prior, grown}};
}

std::vector<Change> changes_of_coefficients()
{
  const Settings directed = {"Diffusion/Tensor=" + tensor("tensor", "3 2 1 0.5 0 0"),
                             "Diffusion/Tensor layout=mrtrix"};
  const Settings in_either_layout = {"Diffusion/Tensor=" + tensor("either", "9 1 1 2 0.1 0.5")};
  std::vector<Change> changes = {
      {"Diffusion/Tensor=" + tensor("other", "2 3 1 0 0 0"), mesh, directed},
      {"Diffusion/Tensor layout=fsl", mesh, directed + in_either_layout},
      {"Proliferation/Correlation=0.5", prior, {"Diffusion/Spread=0.2"}},
      {"Diffusion/Anisotropy=2", mesh, directed},
      {"Karhunen-Loeve/Solver=cholesky", prior},
      {"Karhunen-Loeve/Tolerance=1e-4", prior},
      {"Karhunen-Loeve/Cache directory=" + scratch_file("cache") + " folder", none}};
  for (const std::string field : {"Diffusion/", "Proliferation/"}) {
    changes.push_back({field + "Nominal value=0.2", equation});
    changes.push_back({field + "Tissue factors=0: 2", elements});
    changes.push_back({field + "Tissue spreads=0: 0.3", mesh});
    for (const char *assignment :
         {"Spread=0.1", "Model=uniform", "Terms=3", "Uniform/Amplitude=0.1", "Uniform/Decay=3",
          "Lognormal/Variance=0.01", "Lognormal/Correlation length=50", "Lognormal/Form=shifted",
          "Lognormal/Boundary=neumann", "Lognormal/Normalize variance=true"})
      changes.push_back({field + assignment, prior});
  }
  return changes;
}

/// The fit knows a treatment only as far as it precedes the last fitted scan.
std::vector<Change> changes_of_treatment()
{
  const std::string course = image("course", 6, 3), other_course = image("other course", 5, 3);
  const Settings late_radiation = {"Radiotherapy/Times=5, 6"}, late_drug = {"Chemotherapy/Times=6"};
  const Settings late_boost = {"Radiotherapy/Later day=5"};
  const Settings in_gray = {"Radiotherapy/Course dose=" + course};
  const Settings boost_in_gray = {"Radiotherapy/Later dose map=",
                                  "Radiotherapy/Later course dose=" + course};
  const auto schedule = [](const std::string &name, const std::string &rows) {
    return "Schedule/File=" + scratch_file(name + ".csv", "day,therapy,dose\n" + rows);
  };
  const Settings scheduled = {"Radiotherapy/Times=", schedule("doses", "1,rt,2\n6,rt,2\n")};

  std::vector<Change> changes = {
      {"Radiotherapy/Times=2, 3, 6", equation},
      {"Radiotherapy/Times=1, 3, 7", forecast},
      {"Radiotherapy/Times=1, 3, 6, 7", equation, in_gray}, // Each gets less of the course.
      {"Radiotherapy/Dose=3, 2, 2", equation},
      {"Radiotherapy/Dose=2, 2, 3", forecast},
      {"Radiotherapy/Course dose=" + other_course, equation, in_gray},
      {"Radiotherapy/Course dose=" + other_course, forecast, in_gray + late_radiation},
      {"Radiotherapy/Prescription=7", equation, in_gray},
      {"Radiotherapy/Prescription=7", forecast, in_gray + late_radiation},
      {"Radiotherapy/Later dose map=y / 90", equation},
      {"Radiotherapy/Later dose map=y / 90", forecast, late_boost},
      {"Radiotherapy/Later course dose=" + other_course, equation, boost_in_gray},
      {"Radiotherapy/Later course dose=" + other_course, forecast, boost_in_gray + late_boost},
      {"Radiotherapy/Later prescription=5", equation, boost_in_gray},
      {"Radiotherapy/Later prescription=5", forecast, boost_in_gray + late_boost},
      {"Radiotherapy/Later day=5", equation},
      {"Radiotherapy/Later day=6", forecast, late_boost},
      {"Radiotherapy/Spread=0.2", prior, late_radiation},
      {"Chemotherapy/Times=2, 6", equation},
      {"Chemotherapy/Times=1, 7", forecast},
      {"Chemotherapy/Concentration=2, 1", equation},
      {"Chemotherapy/Concentration=1, 2", forecast},
      {"Chemotherapy/Spread=0.2", prior, late_drug},
      {schedule("more at first", "1,rt,3\n6,rt,2\n"), equation, scheduled},
      {schedule("more at last", "1,rt,2\n6,rt,3\n"), forecast, scheduled},
      {"Schedule/Start date=2026-03-06", forecast},
      {"Schedule/Start date=2026-03-06", equation, {"Radiotherapy/Times=0 to 6 on Mon-Fri"}}};
  for (const std::string assignment :
       {"Dose map=0.5", "Alpha=0.05", "Alpha over beta=5", "Application=surviving fraction"}) {
    changes.push_back({"Radiotherapy/" + assignment, equation});
    changes.push_back({"Radiotherapy/" + assignment, forecast, late_radiation});
  }
  for (const std::string assignment :
       {"Concentration map=0.5", "Reference dose=2", "Efficacy=0.5", "Clearance rate=3"}) {
    changes.push_back({"Chemotherapy/" + assignment, equation});
    changes.push_back({"Chemotherapy/" + assignment, forecast, late_drug});
  }
  return changes;
}

/// The fit knows only the surgeries that precede the last fitted scan.
std::vector<Change> changes_of_surgery()
{
  const Settings early = {"Surgery/Times=1", "Surgery/Cavities=" + image("cavity", 1, 2),
                          "Surgery/Labels=1"};
  const Settings late = early + Settings{"Surgery/Times=4"};
  const std::string other = "Surgery/Cavities=" + image("other cavity", 2, 1);
  constexpr const char *later_elements = "samples search discretization";
  return {{"Surgery/Times=3", equation, early},
          {"Surgery/Times=5", equation, early},
          {"Surgery/Times=6", forecast, late},
          {"Surgery/Times=1, 7", forecast,
           early + Settings{"Surgery/Times=1, 6",
                            format("Surgery/Cavities={0}, {0}", image("cavity", 1, 2))}},
          {other, elements, early},
          {other, later_elements, late},
          {"Surgery/Labels=2", elements, early},
          {"Surgery/Labels=2", later_elements, late}};
}

std::vector<Change> changes_of_target()
{
  std::vector<Change> changes;
  for (const std::string &assignment :
       Settings{"Margin=10", "Core labels=1", "Brain mask=" + image("brain", 1),
                "Recurrence=" + image("recurrence", 1), "Recurrence labels=1", "Brain shift=1",
                "Model weight=1", "Infiltration level=0.1"})
    changes.push_back({"Target/" + assignment, target});
  return changes;
}

std::vector<Change> changes_of_scans()
{
  const std::string first = image("first", 0.7), second = image("second", 0.9);
  const Settings images = {format("Scans/Files={}, {}", first, second), "Scans/Times=2, 4",
                           "Scans/Type=density", "Scans/Labels="};
  const Settings segmented = {format("Scans/Files={0}, {0}", image("outline", 1)),
                              "Scans/Labels=1: 0.3"};
  const Settings cohort = {"Scans/Files=" + table("cohort", "a,4,3000,500\nb,4,3500,700\n"),
                           "Scans/Patient=a"};
  return {{"Scans/Files=" + table("smaller", "a,2,3000,500\na,4,3400,700\n"), equation},
          {format("Scans/Files={}, {}", second, first), equation, images},
          {"Scans/Times=1, 4", equation, images},
          {"Scans/Times=4, 2", equation, images},
          {"Scans/Type=outline", equation, images + segmented},
          {"Scans/Labels=whole: 0.1, core: 0.6", equation},
          {"Scans/Patient=b", equation, cohort},
          {"Scans/Noise=0.1", equation},
          {"Scans/Noise length=20", equation, images},
          {"Scans/Inner noise factor=2", equation},
          {"Scans/Used=1", equation},
          {"Scans/Held back=1", equation},
          {"Scans/Forecast from=latest scan", forecast, images},
          {"Scans/Least effective share=0.5", sampling},
          {"Scans/Visibility/Spread=0.5", prior},
          {"Scans/Visibility/Time=3", prior},
          {"Scans/Visibility/Noise share=0.7", prior}};
}

std::vector<Change> changes_of_equations()
{
  const Settings typed = {"Equations/Species=live, dead", "Equations/Parameters=rate: 0.1",
                          "Equations/Maps=food: " + image("food", 1, 0.5),
                          "Equations/Definitions=room: 1 - u",
                          "Equations/Reactions=kappa * food * live * room; rate * live"};
  std::vector<Change> changes = {
      {"Equations/Species=cells", prior},
      {"Equations/Spreads=rate: 0.3", prior, typed},
      {"Equations/Maps=food: " + image("more food", 2, 1), equation, typed},
      {"Scans/Shown=core: live", equation, typed}};
  for (const std::string assignment :
       {"Tumor=live", "Parameters=rate: 0.2", "Definitions=room: 1 - live",
        "Reactions=kappa * live * room; rate * food * live", "Diffusivities=a; 0",
        "Initial values=u0 / 2; u0 / 2", "Radiosensitivities=1; 0", "Chemosensitivities=1; 0",
        "Killed become=live: dead"})
    changes.push_back({"Equations/" + assignment, equation, typed});
  return changes;
}

std::vector<Change> changes_of_method()
{
  return {{"Output directory=elsewhere", none},
          {"Time/End time=9", forecast},
          {"Time/Time step=0.5", equation},
          {"Time/Scheme=second order", equation},
          {"Time/Forecast times=1.5", forecast},
          {"Quantities of interest/Threshold=0.3", forecast},
          {"Quantities of interest/Reference image=" + image("reference", 1), layout},
          {"Quantities of interest/Integrals=left: u * (x < 50)", sampling},
          {"Sampling/Method=adapted", sampling},
          {"Sampling/Quantity=tumor_volume", sampling},
          {"Sampling/Save samples=true", none},
          {"Sampling/Points=8", "pairing search"}, // A study can be extended, but no search.
          {"Sampling/Shifts=4", sampling},
          {"Sampling/Seed=2", sampling},
          {"Sampling/Generating vector=tailored", sampling},
          {"Sampling/Tailoring rho=2", sampling},
          {"Sampling/Transform=none", sampling},
          {"Sampling/Relative tolerance=0.1", "pairing"},
          {"Sampling/Effective samples=50", "pairing"},
          {"Optimization/Variables=chemotherapy", search},
          {"Optimization/Quantity=mean_cellularity", search},
          {"Optimization/Risk=worst", search},
          {"Optimization/Largest dose=4", search},
          {"Optimization/Largest course dose=70", search},
          {"Optimization/Structures=" + image("organ", 1), search},
          {"Optimization/Healthy tissue alpha over beta=2", search},
          {"Optimization/Protected tissues=0: 50", search},
          {"Optimization/From day=5", search},
          {"Optimization/Smoothing length=20", search},
          {"Optimization/Search mesh=coarse", search},
          {"Solver/Engine=distributed", layout},
          {"Solver/Ranks per sample=2", layout},
          {"Solver/Tolerance=1e-8", equation},
          {"Solver/Mass matrix=consistent", elements},
          {"Solver/Instruction set=portable", layout},
          {"Solver/Trajectory memory=1", none},
          {"Solver/Treatment sampling=step end", equation},
          {"Checkpoint/Interval=5", none}};
}

std::vector<Change> all_changes()
{
  std::vector<Change> all;
  for (const auto &list : {changes_of_mesh, changes_of_start, changes_of_coefficients,
                           changes_of_treatment, changes_of_surgery, changes_of_target,
                           changes_of_scans, changes_of_equations, changes_of_method})
    for (const Change &change : list())
      all.push_back(change);
  return all;
}

/// The test has only one rank, so the settings get their Ranks per sample after the mesh is built.
Case read_on_one_rank(const Settings &settings)
{
  Case study(settings + Settings{"Solver/Ranks per sample=1"});
  study.inputs.settings.solver = make_settings(settings).solver;
  return study;
}

std::string altered_identities(const StudyInputs &before, const StudyInputs &after)
{
  std::vector<std::string> names;
  const auto compare = [&](const char *name, Identity (*identify_part)(const StudyInputs &)) {
    if (!differences(identify_part(before), identify_part(after)).empty())
      names.emplace_back(name);
  };
  compare("samples", identify);
  compare("pairing", identify_pairing);
  compare("search", identify_search);
  compare("target", identify_target);
  if (before.scans)
    compare("fit", identify_fit);
  if (!before.settings.has_discretization_of(after.settings))
    names.emplace_back("discretization");
  return join(names, " ");
}

double cost_of_a_sample(Case &study)
{
  InverseProblem problem(study.model, study.inputs.scenario, *study.inputs.scans);
  return problem.evaluate({sine_vector(study.model.fields.n_dimensions())}, 0.1, false)[0].cost;
}

/// What an identity stands for must stay the same while it does. This checks the table above.
void expect_same_results(Case &before, Case &after, const std::string &altered)
{
  const auto keeps = [&](const char *name) { return altered.find(name) == std::string::npos; };
  if (keeps("samples")) {
    const std::vector<double> y = sine_vector(before.model.fields.n_dimensions());
    EXPECT_NEAR(after.total(y) / before.total(y), 1, 1e-8);
  }
  if (keeps("fit") && before.inputs.scans) {
    EXPECT_NEAR(cost_of_a_sample(after) / cost_of_a_sample(before), 1, 1e-8);
  }
  if (keeps("pairing") && keeps("fit")) {
    EXPECT_EQ(after.model.fields.laws, before.model.fields.laws);
  }
}

TEST(identity, every_parameter_has_an_expectation)
{
  const std::vector<Change> changes = all_changes();
  for (const Parameter &parameter : StudySettings().list())
    EXPECT_TRUE(std::any_of(changes.begin(), changes.end(),
                            [&](const Change &change) { return change.path() == parameter.path; }))
        << "Add to the tables of this file what a change of " << parameter.path << " alters.";
}

TEST(identity, each_change_alters_exactly_the_identities_that_it_should)
{
  const logging::Silence quiet; // Of settings that some change leaves unused.
  for (const Change &change : all_changes()) {
    SCOPED_TRACE(change.assignment + ", given " + join(change.given, "; "));
    try {
      Case before = read_on_one_rank(usual_study() + change.given);
      Case after = read_on_one_rank(usual_study() + change.given + Settings{change.assignment});
      const std::string altered = altered_identities(before.inputs, after.inputs);
      EXPECT_EQ(altered, change.expected);
      expect_same_results(before, after, altered);
    } catch (const InputError &error) {
      ADD_FAILURE() << error.what();
    }
  }
}

TEST(identity, files_count_by_their_content)
{
  const Settings start = {"Initial condition/Type=image"};
  const auto read = [&](const std::string &file) {
    return Case(usual_study() + start + Settings{"Initial condition/Image=" + file}).inputs;
  };
  const Identity first = identify(read(image("one name", 0.5)));
  EXPECT_EQ(identify(read(image("another name", 0.5))), first);
  EXPECT_EQ(differences(identify(read(image("one name", 0.6))), first),
            std::vector<std::string>{"Initial condition/Image (the file's content)"});
}
} // namespace
} // namespace oncoqmc
