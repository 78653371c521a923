#pragma once

#include <oncoqmc/inference/low_rank.h>
#include <oncoqmc/setup/settings.h>

namespace oncoqmc {
/// What a population's patients have in common: the prior of each, before any follow-up scan.
struct Population {
  explicit Population(const StudySettings &settings);

  /// The rates are the inputs before the visibility, and then the uncertain parameters of any
  /// Equations, and the factors of the uncertain tissues.
  static constexpr unsigned n_usual_rates = visibility_input;
  std::size_t n_rates() const { return inputs.size(); }

  std::vector<unsigned> inputs; ///< Of each rate.
  /// Each rate's median is its nominal value. One that is no plain number has 1 here.
  Vector medians, spreads;
  double correlation; ///< Of the first two rates' logarithms.
  VisibilitySettings visibility;
  double inner_noise_factor;
};

/// The numbers of a Population that a cohort can teach: those that the template makes uncertain.
/// They are learned as a vector without bounds: of their logarithms, or for a share its logit, and
/// for the correlation its inverse hyperbolic tangent.
class LearnedNumbers {
public:
  explicit LearnedNumbers(const StudySettings &settings);

  std::size_t size() const { return entries.size(); }

  /// That of its parameter; for a number in a list of pairs, followed by its name there.
  std::string path(std::size_t entry) const;

  /// The paths of the parameters that hold these numbers.
  std::vector<std::string> parameters() const;

  /// The parameter's value for an entry of that vector.
  double value(std::size_t entry, double unbounded) const;
  Population population(const Vector &unbounded) const;
  /// One for each parameter that has learned numbers. With four digits, as population.prm has them.
  std::vector<Assignment> assignments(const Vector &unbounded) const;

  /// How far each entry may move, if samples drawn at this vector are to stand for the new one.
  Vector reach(const Vector &unbounded) const;

  Vector start; ///< The template's own values.

private:
  enum class Kind { median, spread, share, correlation, other };

  /// Where a number is written.
  struct Place {
    std::string parameter;
    std::string name = {}; ///< If the parameter is a list of pairs.
    bool is_negated = false;
  };

  struct Entry {
    Place place;
    Kind kind;
    std::function<double &(Population &)> within;
    unsigned rate = 0; ///< Of a median.
  };

  void add(Entry entry);
  void add_rate(unsigned rate, const StudySettings &settings);

  Population of_template;
  std::vector<Entry> entries;

  /// The template's lists of pairs, by their parameters. They have the certain numbers too.
  std::map<std::string, std::vector<std::pair<std::string, double>>> lists;
};
} // namespace oncoqmc
