#pragma once

#include <oncoqmc/setup/inputs.h>

namespace oncoqmc {
/// Reads from the settings' parameters whether Solver/Tolerance is a number, auto or not set.
void read_kind_of_tolerance(StudySettings &settings);

/// On a large mesh, a tolerance that is not set becomes auto for a posterior or several levels.
/// Plain samples of a prior are what other codes are compared with, so they keep their digits.
void settle_unset_tolerance(StudySettings &settings, bool has_large_mesh, bool has_scans);

/// The settings with which a study solves its samples. An automatic tolerance follows the accuracy
/// that the sampling is asked for.
SolverSettings solver_for_samples(const StudyInputs &inputs);

/// The settings for solves that only guide a posterior's sampling, such as those of the fit. They
/// are the study's own on a small mesh, and where its tolerance is loose already.
SolverSettings solver_for_fit(const StudyInputs &inputs);
} // namespace oncoqmc
