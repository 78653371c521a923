#pragma once

namespace oncoqmc {
/// The things that a parameter has a say in, as a set of the flags below. Whatever is stored or
/// shared between studies is reused only while all parameters that affect it are the same.
using Influence = unsigned;

namespace affects {
/// The mesh, its partition and the element integrals, which plans may share.
constexpr Influence discretization = 1U << 0;
/// What a sample's random numbers mean. Plans that are compared sample by sample must agree in it.
constexpr Influence pairing = 1U << 1;
/// The value of each sample, and so a checkpoint.
constexpr Influence samples = 1U << 2;
/// The steps of the search for a plan.
constexpr Influence search = 1U << 3;
/// The fit to the scans.
constexpr Influence fit = 1U << 4;
// The fit too, but only if such a dose or a surgery comes before the last fitted scan:
constexpr Influence fit_after_radiotherapy = 1U << 5;
constexpr Influence fit_after_boost = 1U << 6;
constexpr Influence fit_after_chemotherapy = 1U << 7;
constexpr Influence fit_after_surgery = 1U << 8;
/// The target volumes, which are drawn anew from the samples each time.
constexpr Influence target = 1U << 9;

// The usual combinations:

/// It says how fast or where to, and changes no result.
constexpr Influence nothing = 0;
/// What follows the fit: how far the forecast goes, how it is sampled and what is read off it.
constexpr Influence forecast = samples | search;
/// The equation or its data. This is the default.
constexpr Influence model = forecast | fit;
/// What is random about the model.
constexpr Influence prior = model | pairing;
} // namespace affects
} // namespace oncoqmc
