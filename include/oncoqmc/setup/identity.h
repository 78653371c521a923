#pragma once

#include <oncoqmc/setup/inputs.h>

#include <map>

namespace oncoqmc {
/// What decides a study's samples: the value of each setting that is not at its default, and for a
/// file, a hash of its content. Incidental settings are left out. So a parameter that a later
/// release adds changes no identity while it has its default.
using Identity = std::map<std::string, std::string>;

/// Collective over the world.
Identity identify(const StudyInputs &inputs);

/// The part of that on which the fit to the scans depends: of the doses, only those before the
/// last.
Identity identify_fit(const StudyInputs &inputs);

/// A line "path=value" for each entry.
std::string to_text(const Identity &identity);
Identity to_identity(const std::string &text);

/// A phrase for each entry that differs, such as "Sampling/Seed (1 against 2)".
std::vector<std::string> differences(const Identity &first, const Identity &second);
} // namespace oncoqmc
