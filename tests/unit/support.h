#pragma once

#include <oncoqmc/analysis/single_solve.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/estimation/forecast.h>

#include <gtest/gtest.h>

#include <cstdlib>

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

/// A small tumour under four weeks of radiotherapy, with three spreads.
inline const Settings slab = {"Mesh/Box size=60,48",
                              "Mesh/Box cells=30,24",
                              "Time/End time=70",
                              "Time/Time step=0.5",
                              "Initial condition/Center=27,22",
                              "Initial condition/Amplitude=0.6",
                              "Initial condition/Width=4",
                              "Diffusion/Nominal value=0.1",
                              "Diffusion/Spread=0.5",
                              "Proliferation/Nominal value=0.08",
                              "Proliferation/Spread=0.3",
                              "Radiotherapy/Times=21 to 46 on Mon-Fri",
                              "Radiotherapy/Application=surviving fraction",
                              "Radiotherapy/Spread=0.4"};

/// What a parameter file describes, ready to solve.
struct Case {
  explicit Case(const Settings &changes) : Case(make_settings(changes), FromSettings()) {}

  /// The tag keeps a list of texts in braces from meaning this.
  struct FromSettings {};
  Case(const StudySettings &settings, FromSettings /*tag*/)
      : inputs(StudyInputs::read(settings, MPI_COMM_WORLD)), model(inputs.make_forward_model())
  {
  }

  /// With other settings for the sampling than those that were read, if they are given.
  Forecast run(const std::optional<SamplingSettings> &other = std::nullopt);
  double total(const std::vector<double> &y)
  {
    return solve_once(inputs, model, y).table.final_column(total_cellularity)[0];
  }
  const Mesh &mesh() const { return inputs.discretization->part().mesh; }

  StudyInputs inputs;
  ForwardModel model;
};

struct Solution : SingleSolve {
  Mesh mesh;
  std::vector<std::vector<double>> states;  ///< At the forecast times.
  std::vector<std::vector<double>> species; ///< At the end time.

  double value(const std::string &name) const
  {
    return table.final_column(Quantities::index_of(name))[0];
  }
  double total() const { return table.final_column(total_cellularity)[0]; }
  double volume() const { return value("tumor_volume"); }
};

Solution solve(const Settings &settings, const std::vector<double> &y = {});

/// The largest difference between two final states, which may number their vertices differently.
double largest_difference(const Solution &first, const Solution &second);

/// How often a statistical test repeats: `quick` times, or 200 with ONCOQMC_LONG set.
inline unsigned n_repeats(unsigned quick)
{
  return std::getenv("ONCOQMC_LONG") ? 200 : quick;
}

/// y_j = sin(j) / 2.
std::vector<double> sine_vector(std::size_t size);

/// Writes a file into a folder that lives as long as the tests, and returns its path.
std::string scratch_file(const std::string &name, const std::string &content = "");

/// Writes an image of one slice at z = 0, whose first voxel is centred at (first, first).
std::string slice_file(const std::string &name, std::size_t n_columns, std::size_t n_rows,
                       double spacing, double first,
                       const std::function<double(double x, double y)> &value_at);

/// The files that make_samples.py wrote whose names start with `prefix`.
std::vector<std::string> sample_files(const std::string &prefix);

/// Passes if `work` throws an InputError whose message holds `phrase`.
testing::AssertionResult refuses(const std::function<void()> &work, const std::string &phrase);
} // namespace oncoqmc
