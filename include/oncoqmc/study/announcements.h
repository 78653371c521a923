#pragma once

#include <oncoqmc/analysis/posterior.h>
#include <oncoqmc/estimation/forecast.h>

// What a study tells the user while it works.

namespace oncoqmc {
/// The mesh, what was done to it, the treatment and the engine. With `details`, also quality and
/// tissues.
void announce_inputs(const StudyInputs &inputs, bool details = false);
void announce_spectra(const FieldBasis &fields);
void announce_sampling(const PointSet &points, const ForwardModel &model);
/// What a resumed study starts from.
void announce_resumption(const Checkpoints &checkpoints);
/// The fit, and each scan beside what the posterior makes of it.
void announce_posterior(const Posterior &posterior, const StudyInputs &inputs);

/// Warns if u leaves [0, 1] by more than small undershoots explain.
void check_range(double smallest_u, double largest_u, const StudyInputs &inputs);
/// Does that for a forecast, and warns if it missed its tolerance.
void check_forecast(const Forecast &forecast, const StudyInputs &inputs);
} // namespace oncoqmc
