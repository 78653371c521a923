#pragma once

#include <oncoqmc/fields/field_basis.h>
#include <oncoqmc/inference/proposal.h>

#include <algorithm>

namespace oncoqmc {
// The measures with which a budget varies the number of terms.

/// The prior of a long series, of which only some entries are passed on, perhaps negated.
class SelectedTerms : public Sampler {
public:
  /// `signs` has one entry for each term: 1, -1, or 0 to leave it out.
  SelectedTerms(const std::vector<Law> &laws, std::vector<double> signs)
      : laws(laws), signs(std::move(signs))
  {
  }

  double map(const double *point, double *y) const override
  {
    for (std::size_t j = 0; j < laws.size(); ++j)
      if (signs[j] != 0)
        *y++ = signs[j] * from_probability(laws[j], point[j]);
    return 1;
  }

private:
  const std::vector<Law> &laws;
  std::vector<double> signs;
};

/// A posterior's proposal for the terms that were fitted, and the prior times `sign` for further
/// ones.
class LongerProposal : public Sampler {
public:
  LongerProposal(const Proposal &proposal, const FieldBasis &fitted, const FieldBasis &longer,
                 double sign)
      : proposal(proposal), longer(longer), sign(sign)
  {
    std::size_t next = fitted.n_dimensions();
    for (const Term &term : longer.terms) {
      const auto is_same = [&](const Term &other) {
        return other.input == term.input && other.is_spread == term.is_spread &&
               other.index == term.index;
      };
      const std::size_t found =
          std::find_if(fitted.terms.begin(), fitted.terms.end(), is_same) - fitted.terms.begin();
      sources.push_back(found < fitted.n_dimensions() ? found : next++);
    }
  }

  double map(const double *point, double *y) const override
  {
    Vector known(proposal.mode.size());
    const double weight = proposal.map(point, known.data());
    for (std::size_t j = 0; j < sources.size(); ++j)
      y[j] = sources[j] < known.size() ? known[sources[j]]
                                       : sign * from_probability(longer.laws[j], point[sources[j]]);
    return weight;
  }

  bool has_weights() const override { return true; }

private:
  const Proposal &proposal;
  const FieldBasis &longer;
  double sign;
  std::vector<std::size_t> sources;
};
} // namespace oncoqmc
