#pragma once

#include <oncoqmc/setup/inputs.h>

namespace oncoqmc {
// Scenarios for other spans of time than a parameter file's.

/// Refuses a time that no solve can reach, and blames the argument of this name.
void require_day(const std::string &name, double day);

/// Refuses wrong sizes and values.
void check_leg(const Leg &leg, const StudyInputs &inputs);

/// All its numbers, in a form that tells two legs apart.
std::vector<double> list_numbers(const Leg &leg);

// Both are collective over the world.

/// With these increasing times as its outputs. They may lie beyond the End time.
Scenario scenario_through(const std::vector<double> &times, const StudyInputs &inputs);
Scenario scenario_of_leg(const Leg &leg, const StudyInputs &inputs);
} // namespace oncoqmc
