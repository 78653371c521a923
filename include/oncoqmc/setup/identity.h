#pragma once

#include <oncoqmc/setup/inputs.h>

#include <map>

namespace oncoqmc {
/// All that something stored or shared depends on: the value of each parameter that affects it and
/// is not at its default, and for a file, a hash of its content. So a parameter that a later
/// release adds changes no identity while it has its default. Each parameter says what it affects
/// where it is declared (base/influence.h).
using Identity = std::map<std::string, std::string>;

/// An entry of identify() that is no parameter.
constexpr const char *spelling_of_patient = "the rows that Scans/Patient chooses";

// These are collective over the world.

/// Of a study's samples, and so of its checkpoints.
Identity identify(const StudyInputs &inputs);
/// Of what its random numbers mean.
Identity identify_pairing(const StudyInputs &inputs);
/// Of the scans as data, and of the form of the forecast. Models must agree in it to be compared.
Identity identify_data(const StudyInputs &inputs);
/// Of the search for a plan.
Identity identify_search(const StudyInputs &inputs);
/// Of how target volumes are drawn from the samples, and scored.
Identity identify_target(const StudyInputs &inputs);
/// Of the fit to the scans. Of the doses and surgeries, it has only those before the last fitted
/// scan.
Identity identify_fit(const StudyInputs &inputs);

/// A line "path=value" for each entry.
std::string to_text(const Identity &identity);

/// A phrase for each entry that differs, such as "Sampling/Seed (1 against 2)".
std::vector<std::string> differences(const Identity &first, const Identity &second);

/// Refuses to resume from a `folder` whose saved identity, as text, differs from the present one.
void require_same_study(const std::string &saved, const Identity &present,
                        const std::string &folder);
constexpr const char *start_anew =
    "Undo the change, or start anew with --overwrite or another --output";
} // namespace oncoqmc
