#pragma once

#include <oncoqmc/analysis/budget.h>
#include <oncoqmc/analysis/comparison.h>
#include <oncoqmc/analysis/selection.h>
#include <oncoqmc/analysis/sensitivity.h>
#include <oncoqmc/inference/assessment.h>
#include <oncoqmc/planning/dose_volume.h>

namespace oncoqmc {
// The CSV files. Numbers have the shortest form that reads back exactly.

/// Empty for NaN: a value that was not measured, or that an earlier release did not save.
std::string cell_of(double value);

/// Written row by row, since it has one for each sample.
void write_samples_csv(const std::string &file, const SampleTable &table, std::uint64_t n_shifts);
/// Its rows are in the same order.
void write_y_csv(const std::string &file, const WeightedSamples &samples);

std::string convergence_csv(const Forecast &results);
std::string forecast_csv(const Forecast &results);
std::string quantities_csv(const SampleTable &single_sample);
std::string species_csv(const SampleTable &single_sample);
std::string models_csv(const std::vector<CandidateModel> &models);
std::string spectrum_csv(const FieldBasis &fields);
std::string comparison_csv(const std::vector<Plan> &plans);
std::string dose_volume_csv(const DoseVolumes &histograms);
std::string budget_csv(const Budget &budget);
std::string truncation_csv(const Budget &budget);
std::string scans_csv(const Assessment &assessment);
std::string sensitivity_csv(const Sensitivity &sensitivity);

// A cohort's tables.
constexpr const char *hindcasts_header = "patient,time,volume,q05,q50,q95,held,baseline_q05,"
                                         "baseline_q95,dice,dice_no_change,effective_fraction";
constexpr const char *coverages_header = "patient,coverage,standard_coverage,difference";
constexpr const char *outcomes_header = "patient,error,end_time,q05,q50,q95,effective_fraction";

/// Whether a line is the header of one of these tables, in this release or an earlier one.
bool is_table_header(const std::string &line);
} // namespace oncoqmc
