#pragma once

#include <oncoqmc/study/problem.h>

#include <map>

namespace oncoqmc {
/// What decides a study's samples: each parameter's value, and for a file, a hash of its content.
/// Parameters that only say how far, how fast or where to are left out.
using Identity = std::map<std::string, std::string>;

Identity identify(const Problem &problem);

/// A phrase for each parameter that differs, such as "Sampling/Seed (1 against 2)". A parameter
/// that `first` lacks is taken at its default, since it may come from an earlier release.
std::vector<std::string> differences(const Identity &first, const Identity &second);
} // namespace oncoqmc
