#pragma once

#include <oncoqmc/model/rest.h>

namespace oncoqmc {
/// All that a solve of the Equations does at single vertices, as formulas in their symbols. The
/// derivatives of each follow from these alone. Unless it says otherwise, a list has an entry for
/// each species.
class SystemFormulas {
public:
  struct Options {
    bool has_surgery, is_grown;
  };

  SystemFormulas(const Equations &equations, Options options);

  // The state that an operation leaves:

  Formulas start(bool is_behind_scan) const;
  Formulas after_doses(std::size_t n_fractions, Response::Application application,
                       bool has_drug) const;
  Formulas after_restart() const;
  Formulas after_surgery() const;

  Formulas reactions() const;

  /// An estimate of how fast each reaction answers a change of the state, per day. An explicit step
  /// must be short beside that.
  Formulas speeds() const;

  /// The same for growth alone, in tissue that is nearly at rest: it says how fast an error in the
  /// tumour's thin tail can grow.
  Formulas growth_of_tails(const Rest &rest) const;

  /// It may be negative, which is for the solver to notice.
  Formula diffusivity(unsigned species) const;

  /// One for each view.
  Formulas views() const;

  /// The species that the exact solution never takes below 0, if none of them starts there.
  std::vector<bool> stays_positive;

private:
  /// Undershoots of the scheme are cut off where formulas read such species, as in the GrowthLaw.
  /// They would grow without bound, or leave the domain of a root.
  Formulas at_state(const Formulas &formulas, const Formulas &values) const;

  Formula rate_across_step(unsigned species, const Formula &reaction) const;
  Formulas in_tissue(Formulas formulas) const;
  Formulas scaled_with_tumor(const Formulas &values, const Formula &factor) const;
  Formulas after_radiation(std::size_t n_fractions, Response::Application application) const;
  Formulas after_drug(const Formulas &values) const;
  void kill(Formulas &values, unsigned species, const Formula &survivors) const;

  const Equations &equations;
  Options options;
  Formulas state; ///< The species' own symbols.
  Formula pace;
};
} // namespace oncoqmc
