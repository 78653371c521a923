#include <oncoqmc/base/errors.h>
#include <oncoqmc/inference/findings_reader.h>
#include <oncoqmc/inference/proposal.h>
#include <oncoqmc/sampling/random.h>

#include <boost/math/distributions/students_t.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace oncoqmc {
namespace {
using InDouble = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
using Student = boost::math::students_t_distribution<double, InDouble>;

/// A rotation that turns the first coordinates into the first `rank` eigenvectors. Collective.
RotatedSampler turn_to_eigenvectors(const LowRank &hessian, std::size_t rank,
                                    const std::vector<Law> &laws, MPI_Comm comm)
{
  // align() takes the principal directions of some vectors, longest first. So eigenvector k, which
  // has the length 1, is shortened to 1 / (k + 1), and then comes out as direction k.
  Vector directions;
  for (std::size_t k = 0; k < rank; ++k)
    for (const double entry : hessian.vectors[k])
      directions.push_back(entry / static_cast<double>(k + 1));

  Vector findings;
  on_first_rank(comm, [&] { // LAPACK need not round alike on all ranks.
    std::vector<std::size_t> all(laws.size());
    std::iota(all.begin(), all.end(), 0);
    RotatedSampler rotation(std::vector(laws.size(), Law::normal));
    rotation.align(all, directions);
    findings = rotation.findings();
  });
  broadcast(findings, 0, comm);
  return {laws, findings};
}
} // namespace

Proposal::Proposal(std::vector<Law> parameter_laws, const Fit &fit, MPI_Comm comm)
    : laws(std::move(parameter_laws)), noise(fit.noise), mode(fit.mode), rotation(laws)
{
  for (const double eigenvalue : fit.hessian.values)
    if (eigenvalue > least_eigenvalue)
      widths.push_back(1 / std::sqrt(1 + eigenvalue));
  centres.resize(widths.size());
  rotation = turn_to_eigenvectors(fit.hessian, widths.size(), laws, comm);
}

Proposal::Proposal(std::vector<Law> parameter_laws, const Vector &findings)
    : laws(std::move(parameter_laws)), rotation(laws)
{
  FindingsReader reader(findings);
  noise = reader.number();
  log_mean_weight = reader.number();
  const std::size_t rank = reader.count();
  mode = reader.numbers(laws.size());
  centres = reader.numbers(rank);
  widths = reader.numbers(rank);
  rotation = RotatedSampler(laws, reader.rest());
}

Vector Proposal::findings() const
{
  Vector list = {noise, log_mean_weight, static_cast<double>(widths.size())};
  for (const Vector &part : {mode, centres, widths, rotation.findings()})
    list.insert(list.end(), part.begin(), part.end());
  return list;
}

Proposal::Draw Proposal::draw(const double *point) const
{
  // Each direction with heavy tails costs some efficiency, so the more they are, the lighter.
  const std::size_t rank = widths.size();
  const double freedom = std::round(4 + 3 * std::sqrt(rank));
  const Student student(freedom);

  // Each coordinate adds minus the logarithm of its density to that of the weight.
  Vector step(laws.size());
  double log_weight = -log_mean_weight;
  for (std::size_t c = 0; c < rank; ++c) {
    const double t = boost::math::quantile(student, std::clamp(point[c], 1e-12, 1 - 1e-12));
    step[c] = centres[c] + widths[c] * t;
    log_weight += (freedom + 1) / 2 * std::log1p(t * t / freedom);
  }
  for (std::size_t c = rank; c < laws.size(); ++c) {
    step[c] = inverse_normal(point[c]);
    log_weight += step[c] * step[c] / 2;
  }
  Vector informed(step.data(), step.data() + rank);

  // The prior's density at mode + step, over that at the mode.
  rotation.rotate(step.data());
  log_weight -= inner(step, mode) + inner(step, step) / 2;
  return {plus(std::move(step), 1, mode), std::move(informed), log_weight};
}

double Proposal::map(const double *point, double *y) const
{
  const Draw drawn = draw(point);
  for (std::size_t j = 0; j < laws.size(); ++j)
    y[j] = from_normal(laws[j], drawn.x[j]);
  return std::exp(drawn.log_weight);
}

Likelihood::Likelihood(ForwardModel &model, const Scenario &scenario, const Scans &scans,
                       const Proposal &proposal, bool approximates)
    : proposal(proposal), misfit(scans, model, scenario, proposal.noise),
      y_at_mode(to_samples(proposal.laws, &proposal.mode, 1).y)
{
  const bool with_gradient = approximates;
  const auto at_mode = InverseProblem(model, scenario, scans)
                           .evaluate({proposal.mode}, proposal.noise, with_gradient)[0];
  if (!std::isfinite(at_mode.cost))
    throw Failure(
        "the fitted rates cannot be solved with these settings.\n  Try a smaller Time step.");
  misfit_at_mode = at_mode.cost - inner(proposal.mode, proposal.mode) / 2;
  // The tilt cancels this model's gradient at the mode, which is by x.
  for (std::size_t j = 0; j < at_mode.gradient.size(); ++j)
    tilt.push_back(-at_mode.gradient[j] / slope_from_normal(proposal.laws[j], proposal.mode[j]));
}

Likelihood::Likelihood(const Likelihood &of_fit, Misfit of_longer_model)
    : proposal(of_fit.proposal), misfit(std::move(of_longer_model)),
      misfit_at_mode(of_fit.misfit_at_mode)
{
}

double Likelihood::log_factor(double sample_misfit, const double *y) const
{
  double excess = sample_misfit - misfit_at_mode;
  for (std::size_t j = 0; j < tilt.size(); ++j)
    excess += tilt[j] * (y[j] - y_at_mode[j]);
  return -excess;
}
} // namespace oncoqmc
