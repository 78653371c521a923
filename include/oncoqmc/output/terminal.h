#pragma once

#include <oncoqmc/study/budget.h>
#include <oncoqmc/study/comparison.h>
#include <oncoqmc/study/single_solve.h>

namespace oncoqmc {
// What the commands tell the user. Only the first rank has the figures, and only it prints.

/// The mesh, what was done to it, and the engine. With `details`, also quality and tissues.
void print_problem(const Problem &problem, bool details);

void print_spectra(const RandomFields &fields);
void print_sampling_plan(const Problem &problem);
void print_single_solve(const Problem &problem, const SingleSolve &solve);
void print_study(const Problem &problem, const StudyResults &results);
void print_tolerance(const Problem &problem, const StudyResults &results);
void print_comparison(const std::vector<Plan> &plans);
void print_budget(const StudyResults &pilot, const Budget &budget);
} // namespace oncoqmc
