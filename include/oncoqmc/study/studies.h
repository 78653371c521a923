#pragma once

#include <oncoqmc/analysis/budget.h>
#include <oncoqmc/analysis/comparison.h>
#include <oncoqmc/analysis/posterior.h>
#include <oncoqmc/analysis/selection.h>
#include <oncoqmc/analysis/sensitivity.h>
#include <oncoqmc/analysis/single_solve.h>
#include <oncoqmc/planning/dose_volume.h>
#include <oncoqmc/planning/search.h>
#include <oncoqmc/planning/target_volumes.h>
#include <oncoqmc/study/context.h>

// Each study is a function from settings to results. It logs its progress and saves checkpoints,
// but prints and writes no result: that is the caller's choice. All are collective over the world
// of their context, and throw the same InputError or Failure on each of its ranks.

namespace oncoqmc {
/// What the results of every study have.
struct CommonResults {
  const Calibration *calibration() const
  {
    return posterior ? posterior->calibration.get() : nullptr;
  }

  /// Of a grown tumour that was fitted; else null. On the world's first rank.
  const OriginEstimate *origin() const
  {
    if (origin_by_forecast)
      return &*origin_by_forecast;
    return posterior && posterior->origin ? &*posterior->origin : nullptr;
  }

  std::string command;
  std::shared_ptr<const StudyInputs> inputs;
  std::shared_ptr<ForwardModel> model; ///< Null if the study needs no fields.
  double setup_seconds = 0;
  std::shared_ptr<const Posterior> posterior = nullptr; ///< Null unless scans were fitted.
  std::vector<std::string> warnings = {};               ///< Those about the settings come first.
  std::optional<OriginEstimate> origin_by_forecast = {};
  std::shared_ptr<const WeightedSamples> samples = nullptr; ///< Only of run and calibrate.
};

struct CheckResults : CommonResults {};

/// Reads and checks the input, and solves nothing.
CheckResults check_study(const StudySettings &settings, const StudyContext &context);

struct ExpansionResults : CommonResults {};

/// Finds the Karhunen-Loeve expansions, which are the model's fields.
ExpansionResults kl_study(const StudySettings &settings, const StudyContext &context);

struct CalibrationResults : CommonResults {};

/// Fits the model to the scans and predicts them, but makes no forecast.
CalibrationResults calibrate_study(const StudySettings &settings, const StudyContext &context);

struct SolveRequest {
  std::string y_file; ///< With the parameter vector; empty for zero.
  bool with_gradient = false;
  /// If set, each rank of the first group shows it its part of the state at each forecast time.
  std::function<void(const StudyInputs &inputs, double time, const NodalState &state)>
      at_forecast_time = nullptr;
};

struct SolveResults : CommonResults {
  SingleSolve solve;
  std::optional<SingleGradient> gradient; ///< Of the total cellularity.
  std::vector<SingleGradient> gradients_of_integrals = {};
};

/// Solves one sample.
SolveResults solve_study(const StudySettings &settings, const SolveRequest &request,
                         const StudyContext &context);

/// The results of a study that samples.
struct RunResults : CommonResults {
  Forecast forecast;
};

/// Samples the prior, or with scans the posterior.
RunResults run_study(const StudySettings &settings, const StudyContext &context);

/// The forecast is that of the pilot.
struct BudgetResults : RunResults {
  Budget budget;
};

/// Estimates the errors of a study, and advises for a relative `tolerance`. If that is 0, it
/// takes the settings' own, or else 0.001.
BudgetResults budget_study(const StudySettings &settings, double tolerance,
                           const StudyContext &context);

struct SensitivityResults : RunResults {
  Sensitivity sensitivity;
  SingleGradient gradient; ///< At the prior's centre, or at the fit.
};

/// Finds which uncertain input matters, and where.
SensitivityResults sensitivity_study(const StudySettings &settings, const StudyContext &context);

/// The forecast is of day 0, and its threshold is the Infiltration level.
struct TargetResults : RunResults {
  /// All on the segmentation's grid.
  struct Drawing {
    TargetImages images;
    std::vector<double> mean, infiltration_probability;
    TargetVolumes volumes;
  };

  std::shared_ptr<const Drawing> drawing; ///< On the world's first rank.
};

/// Samples the tumour of day 0 from its own scan alone, and draws a target around it.
TargetResults target_study(const StudySettings &settings, const StudyContext &context);

/// The inputs and the model are those of the first plan.
struct ComparisonResults : CommonResults {
  std::vector<Plan> plans;
};

/// Compares each plan with the first, on the same samples.
ComparisonResults compare_study(const std::vector<StudySettings> &plans,
                                const StudyContext &context);

/// The forecast is the average; the inputs and the model are those of the first candidate.
struct SelectionResults : RunResults {
  std::vector<CandidateModel> models;
};

/// Fits each model to the same scans, and weighs it by its evidence.
SelectionResults select_study(const std::vector<StudySettings> &models,
                              const StudyContext &context);

/// The plans are the given and the new one.
struct OptimizationResults : ComparisonResults {
  std::shared_ptr<const PlanSpace> space;
  OptimizedPlan found;
  DoseVolumes dose_volumes; ///< On the first group.
};

/// Searches for a better plan, and compares it with the given one on fresh samples.
OptimizationResults optimize_study(const StudySettings &settings, const StudyContext &context);
} // namespace oncoqmc
