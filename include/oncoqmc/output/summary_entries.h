#pragma once

#include <oncoqmc/output/summary.h>

// The entries of summary.json that several of its sections have.

namespace oncoqmc {
Json encode(const Estimate &estimate);
Json encode_quantiles(const Description &at);

/// The section "calibration", as far as the fit gives it.
Json encode(const Posterior &posterior);

/// What the seeds of a grown tumour add to that section.
Json encode(const OriginEstimate &origin);

/// What a forecast's samples add to it.
void add_samples(Json &calibration, const Posterior &posterior, const Forecast &results);
} // namespace oncoqmc
