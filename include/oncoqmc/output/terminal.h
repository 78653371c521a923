#pragma once

#include <oncoqmc/analysis/budget.h>
#include <oncoqmc/analysis/calibration.h>
#include <oncoqmc/analysis/comparison.h>
#include <oncoqmc/analysis/sensitivity.h>
#include <oncoqmc/analysis/single_solve.h>

namespace oncoqmc {
// What the commands tell the user. Only the first rank has the figures, and only it prints.

/// The mesh, what was done to it, the treatment and the engine. With `details`, also quality and
/// tissues.
void print_inputs(const StudyInputs &inputs, bool details = false);
void print_spectra(const FieldBasis &fields);
void print_sampling_plan(const SampleSequence &study);
void print_single_solve(const ForwardModel &model, const SingleSolve &solve);
void print_gradient(const FieldBasis &fields, const SingleGradient &gradient);
void print_study(const SampleSequence &study, const Forecast &results);
void print_tolerance(const SamplingSettings &sampling, const Forecast &results);
void print_calibration(const Calibration &calibration);
void print_comparison(const std::vector<Plan> &plans);
void print_budget(const Forecast &pilot, const Budget &budget);
void print_sensitivity(const Sensitivity &sensitivity);
} // namespace oncoqmc
