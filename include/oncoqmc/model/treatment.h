#pragma once

#include <oncoqmc/model/nodal_values.h>
#include <oncoqmc/model/schedule.h>
#include <oncoqmc/model/time_grid.h>

namespace oncoqmc {
struct TreatmentSettings {
  enum class Application { rate, surviving_fraction };
  enum class Sampling { step_average, step_end };

  struct Therapy {
    std::string times;
    std::vector<double> amounts;
    std::string map = "1";
  };

  Therapy radiotherapy = {"", {2}}, chemotherapy = {"", {1}};
  double alpha = 0.025, alpha_over_beta = 10;
  Application application = Application::rate;
  double efficacy = 0.9, clearance_rate = 9.241962407465936;
  std::string schedule_file, start_date;
  Sampling sampling = Sampling::step_average;

  void declare(ParameterTable &table);

  /// The key of `sampling` belongs to the solver's subsection.
  void declare_sampling(ParameterTable &table);

  /// All doses in the order of time, from the lists and from the schedule file.
  Schedule schedule() const;
};

/// What treatment does in one time step: u is multiplied by `before`, dies at `rate` per day during
/// the step, and is multiplied by `after`.
struct StepTreatment {
  NodalValues before{1}, rate{0}, after{1};
};

/// Radiotherapy and chemotherapy on a mesh, and the time grid that goes with them.
///
/// A radiotherapy dose z kills k = 1 - exp(-alpha z - beta z^2). A chemotherapy dose at time tau
/// adds efficacy * concentration * exp(-clearance (t - tau)) to the death rate.
class Treatment {
public:
  Treatment(const TreatmentSettings &settings, const TimeSettings &time, const Mesh &mesh);

  /// The step from `grid[n]` to `grid[n + 1]`.
  StepTreatment in_step(std::size_t n) const;

  const Schedule schedule;
  std::vector<double> grid;
  std::optional<ScanGrid> scan;
  NodalValues dose_map, concentration_map;

private:
  struct Step {
    std::vector<double> radiation_doses;
    double drug_before = 0, drug_rate = 0, drug_after = 0;
  };

  NodalValues read_map(const std::string &text, const std::string &parameter, const Mesh &mesh);
  void add_radiation(const Dose &dose);
  void add_drug(const Dose &dose);

  TreatmentSettings settings;
  TimeSettings time;
  std::vector<Step> steps;
};
} // namespace oncoqmc
