#include "support.h"

#include <oncoqmc/analysis/forecaster.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parameter_file.h>
#include <oncoqmc/base/runtime.h>
#include <oncoqmc/imaging/nifti_writer.h>
#include <oncoqmc/setup/sampling_method.h>

#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>

namespace oncoqmc {
namespace fs = std::filesystem;

namespace {
fs::path scratch_folder()
{
  return fs::temp_directory_path() / format("oncoqmc tests \u00E9 {}", getpid());
}
} // namespace

Settings operator+(Settings first, const Settings &second)
{
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

StudySettings make_settings(const Settings &changes)
{
  return StudySettings::read("", Settings{"Karhunen-Loeve/Cache directory=none"} + changes);
}

Forecast Case::run(const std::optional<SamplingSettings> &other)
{
  const SamplingSettings &sampling = other ? *other : inputs.settings.sampling;
  return Forecaster(inputs, model, make_points(sampling, model, inputs.scenario)).run();
}

Solution solve(const Settings &settings, const std::vector<double> &y)
{
  Case problem(settings);
  std::vector<std::vector<double>> states, species;
  const SingleSolve result =
      solve_once(problem.inputs, problem.model, y, [&](double, const NodalState &state) {
        states.push_back(state.u);
        species = state.species;
      });
  return {result, problem.mesh(), states, species};
}

double largest_difference(const Solution &first, const Solution &second)
{
  std::map<Point, double> values;
  for (std::size_t i = 0; i < first.mesh.vertices.size(); ++i)
    values[first.mesh.vertices[i]] = first.states.back()[i];
  double largest = 0;
  for (std::size_t i = 0; i < second.mesh.vertices.size(); ++i)
    largest =
        std::max(largest, std::abs(values.at(second.mesh.vertices[i]) - second.states.back()[i]));
  return largest;
}

std::vector<double> sine_vector(std::size_t size)
{
  std::vector<double> y;
  for (std::size_t j = 1; j <= size; ++j)
    y.push_back(std::sin(j) / 2);
  return y;
}

std::string scratch_file(const std::string &name, const std::string &content)
{
  fs::create_directories(scratch_folder());
  std::ofstream(scratch_folder() / name, std::ios::binary) << content;
  return scratch_folder() / name;
}

std::string slice_file(const std::string &name, std::size_t n_columns, std::size_t n_rows,
                       double spacing, double first,
                       const std::function<double(double x, double y)> &value_at)
{
  const VoxelGrid grid = {
      {n_columns, n_rows, 1},
      {{{{spacing, 0, 0}, {0, spacing, 0}, {0, 0, spacing}}}, {first, first, 0}}};
  std::vector<double> voxels;
  for (std::size_t voxel = 0; voxel < grid.size(); ++voxel) {
    const Point centre = grid.to_world(grid.indices(voxel));
    voxels.push_back(value_at(centre[0], centre[1]));
  }
  std::string file = scratch_file(name + ".nii.gz");
  write_nifti(file, {grid, {}}, voxels, "");
  return file;
}

std::vector<std::string> sample_files(const std::string &prefix)
{
  const char *folder = std::getenv("ONCOQMC_SAMPLES");
  std::vector<std::string> files;
  for (const auto &entry : fs::directory_iterator(folder ? folder : "samples"))
    if (starts_with(entry.path().filename().string(), prefix))
      files.push_back(entry.path());
  std::sort(files.begin(), files.end());
  EXPECT_FALSE(files.empty());
  return files;
}

testing::AssertionResult refuses(const std::function<void()> &work, const std::string &phrase)
{
  try {
    work();
  } catch (const InputError &error) {
    return testing::AssertionResult(std::string(error.what()).find(phrase) != std::string::npos)
           << "the message is: " << error.what();
  }
  return testing::AssertionFailure() << "nothing was refused";
}
} // namespace oncoqmc

int main(int argc, char **argv)
{
  testing::InitGoogleTest(&argc, argv);
  if (const char *skipped = std::getenv("ONCOQMC_SKIP"))
    GTEST_FLAG_SET(filter, GTEST_FLAG_GET(filter) + "-" + skipped);
  const oncoqmc::Runtime runtime(argc, argv);
  oncoqmc::logging::set_quiet(true);
  const int status = RUN_ALL_TESTS();
  std::filesystem::remove_all(oncoqmc::scratch_folder());
  return testing::UnitTest::GetInstance()->test_to_run_count() > 0 ? status : 1;
}
