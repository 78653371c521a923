#pragma once

#include <oncoqmc/inference/low_rank.h>
#include <oncoqmc/setup/settings.h>

namespace oncoqmc {
/// What a population's patients have in common: the prior of each, before any follow-up scan.
struct Population {
  explicit Population(const StudySettings &settings);

  /// The rates are the inputs before the visibility, and then the uncertain parameters of any
  /// Equations.
  static constexpr unsigned n_usual_rates = visibility_input;
  std::size_t n_rates() const { return medians.size(); }

  /// Each rate's median is its nominal value. One that is no plain number has 1 here.
  Vector medians, spreads;
  VisibilitySettings visibility;
  double inner_noise_factor;
};

/// The numbers of a Population that a cohort can teach: those that the template makes uncertain.
/// They are learned as a vector of their logarithms, or for a share its logit, which has no bounds.
class LearnedNumbers {
public:
  explicit LearnedNumbers(const StudySettings &settings);

  std::size_t size() const { return entries.size(); }
  const std::string &path(std::size_t entry) const { return entries[entry].path; }

  /// The parameter's value for an entry of that vector.
  double value(std::size_t entry, double unbounded) const;
  Population population(const Vector &unbounded) const;
  /// One for each parameter that has learned numbers. With four digits, as population.prm has them.
  std::vector<Assignment> assignments(const Vector &unbounded) const;

  /// How far each entry may move, if samples drawn at this vector are to stand for the new one.
  Vector reach(const Vector &unbounded) const;

  Vector start; ///< The template's own values.

private:
  struct Entry {
    std::string path;
    bool is_share;
    std::function<double &(Population &)> within;
    std::optional<unsigned> median_of = {}; ///< The rate, if the entry is its median.
    bool is_spread = false;
  };

  void add(std::string path, std::function<double &(Population &)> within, bool is_share = false);

  std::vector<Assignment> assignments_to_equations(const Population &learned) const;

  Population of_template;
  std::shared_ptr<const Equations> equations;
  std::vector<Entry> entries;
};
} // namespace oncoqmc
