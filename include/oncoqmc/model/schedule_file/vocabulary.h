#pragma once

#include <optional>
#include <string>

namespace oncoqmc {
// The words of treatment records: what a title or a cell means.

enum class Therapy { radiation, drug };

struct DoseUnit {
  Therapy therapy;
  std::string name; ///< Such as cgy or mg/m2.
  double in_gray;   ///< 1 for a drug, whose amounts stay in their unit.
};

/// The unit that a text names anywhere in it, as in "Dose [cGy]".
std::optional<DoseUnit> find_dose_unit(const std::string &text);

/// The unit that is all of the text, but for brackets and a "per fraction".
std::optional<DoseUnit> to_dose_unit(const std::string &text);

/// In days.
std::optional<double> to_time_unit(const std::string &text);

std::optional<Therapy> to_therapy(const std::string &text);

/// Whether a status such as "completed" or "missed" says that the dose is given.
std::optional<bool> is_given(const std::string &status);

/// Whether free text says that something was not given.
bool mentions_omission(const std::string &note);

struct Column {
  enum class Role {
    unknown,
    note,    ///< Cannot change a dose.
    patient, ///< Never quoted.
    day,
    date,
    end,
    therapy,
    dose,
    total_dose,
    cumulative_dose,
    unit,
    time_unit,
    fraction_count,
    fraction_number,
    beam,
    status,
    omission ///< A status whose "yes" means that the dose was not given.
  };

  explicit Column(const std::string &title);

  bool holds_doses() const { return role >= Role::dose && role <= Role::cumulative_dose; }

  std::string title;
  Role role = Role::unknown;
  std::optional<DoseUnit> unit;
  bool unit_is_a_guess = false; ///< It comes from a line above the table.
  std::optional<double> time_unit;
  std::optional<Therapy> therapy; ///< As in "TMZ dose".
  bool per_fraction = false;      ///< The title says so.
  bool planned = false, delivered = false;
  bool has_other_words = false; ///< Words that are not understood stand beside those that are.
};
} // namespace oncoqmc
