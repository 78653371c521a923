#pragma once

#include <oncoqmc/study/studies.h>

// The results as the commands print them. Call these on the first rank, which has the figures.

namespace oncoqmc {
void print_single_solve(const ForwardModel &model, const SingleSolve &solve);
void print_gradient(const FieldBasis &fields, const SingleGradient &gradient);
void print_run(const RunResults &run);
void print_origin(const OriginEstimate &origin, const StudyInputs &inputs);
void print_target(const TargetResults &results);
void print_comparison(const std::vector<Plan> &plans);
void print_selection(const SelectionResults &results);
void print_optimization(const OptimizationResults &results, const std::string &verdict);
void print_budget(const Forecast &pilot, const Budget &budget);
void print_sensitivity(const Sensitivity &sensitivity);
} // namespace oncoqmc
