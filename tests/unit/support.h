#pragma once

#include <oncoqmc/base/text.h>
#include <oncoqmc/study/single_solve.h>

#include <gtest/gtest.h>

namespace oncoqmc {
/// "Section/Key=value" assignments.
using Settings = std::vector<std::string>;

Settings operator+(Settings first, const Settings &second);

/// The defaults with these changes, and without a KL cache.
StudySettings make_settings(const Settings &changes);

inline const std::vector<Settings> both_engines = {{"Solver/Engine=ensemble"},
                                                   {"Solver/Engine=distributed"}};

/// The model of the paper's Section 5.1, without and with its treatment.
inline const Settings untreated_square = {"Initial condition/Center=50,50",
                                          "Initial condition/Amplitude=1",
                                          "Initial condition/Width=7.0710678118654755",
                                          "Diffusion/Model=uniform", "Proliferation/Model=uniform"};
inline const Settings paper_treatment = {"Radiotherapy/Times=0-4", "Chemotherapy/Times=0-6"};

struct Solution : SingleSolve {
  Mesh mesh;
  std::vector<std::vector<double>> states; ///< At the forecast times.

  double total() const { return table.final_column(total_cellularity)[0]; }
  double volume() const { return table.final_column(tumor_volume)[0]; }
};

Solution solve(const Settings &settings, const std::vector<double> &y = {});

/// The largest difference between two final states, which may number their vertices differently.
double largest_difference(const Solution &first, const Solution &second);

/// y_j = sin(j) / 2.
std::vector<double> sine_vector(std::size_t size);

/// Writes a file into a folder that lives as long as the tests, and returns its path.
std::string scratch_file(const std::string &name, const std::string &content = "");

/// The files that make_samples.py wrote whose names start with `prefix`.
std::vector<std::string> sample_files(const std::string &prefix);

/// Passes if `work` throws an InputError whose message holds `phrase`.
testing::AssertionResult refuses(const std::function<void()> &work, const std::string &phrase);
} // namespace oncoqmc
