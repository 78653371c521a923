#pragma once

#include <oncoqmc/study/budget.h>
#include <oncoqmc/study/calibration.h>
#include <oncoqmc/study/comparison.h>
#include <oncoqmc/study/sensitivity.h>
#include <oncoqmc/study/single_solve.h>

namespace oncoqmc {
// What the commands tell the user. Only the first rank has the figures, and only it prints.

/// The mesh, what was done to it, the treatment and the engine. With `details`, also quality and
/// tissues.
void print_inputs(const StudyInputs &inputs, bool details = false);
void print_spectra(const FieldBasis &fields);
void print_sampling_plan(const Study &study);
void print_single_solve(const ForwardModel &model, const SingleSolve &solve);
void print_gradient(const FieldBasis &fields, const SingleGradient &gradient);
void print_study(const Study &study, const StudyResults &results);
void print_tolerance(const SamplingSettings &sampling, const StudyResults &results);
void print_calibration(const Calibration &calibration);
void print_comparison(const std::vector<Plan> &plans);
void print_budget(const StudyResults &pilot, const Budget &budget);
void print_sensitivity(const Sensitivity &sensitivity);
} // namespace oncoqmc
