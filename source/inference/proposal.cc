#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/inference/proposal.h>
#include <oncoqmc/sampling/estimator.h>
#include <oncoqmc/sampling/random.h>

#include <boost/math/distributions/students_t.hpp>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
Vector to_weights(const Vector &logarithms, double power)
{
  const double largest = *std::max_element(logarithms.begin(), logarithms.end());
  Vector weights;
  for (const double logarithm : logarithms)
    weights.push_back(std::exp(power * (logarithm - largest)));
  return weights;
}

double effective_fraction(const Vector &weights)
{
  return WeightedEstimator(1, true, weights).effective_fraction();
}

/// Moves each informed direction towards the weighted mean and deviation of the draws. Where a few
/// weights dominate they are tempered, which goes only a part of the way.
void match_moments(Proposal &proposal, const std::vector<Proposal::Draw> &draws,
                   const Vector &log_weights)
{
  double power = 1;
  while (power > 1e-3 && effective_fraction(to_weights(log_weights, power)) < 0.4)
    power *= 0.8;
  const Vector weights = to_weights(log_weights, power);
  const double count = effective_fraction(weights) * static_cast<double>(draws.size());
  for (std::size_t k = 0; k < proposal.widths.size(); ++k) {
    Vector values;
    for (const Proposal::Draw &draw : draws)
      values.push_back(draw.informed[k]);
    const Description plain = WeightedEstimator(1, true).describe(values),
                      weighted = WeightedEstimator(1, true, weights).describe(values);
    // A change within its own noise is left out.
    const auto shrunk = [&](double change, double variance) {
      return change * std::max(1 - variance / count / (change * change + 1e-300), 0.0);
    };
    proposal.centres[k] +=
        plain.standard_deviation *
        shrunk((weighted.mean.value - plain.mean.value) / plain.standard_deviation, 1);
    proposal.widths[k] *= std::exp(
        shrunk(std::log(weighted.standard_deviation / plain.standard_deviation + 1e-3), 0.5));
  }
}
} // namespace

Proposal::Proposal(std::vector<Law> parameter_laws, const Fit &fit, MPI_Comm comm)
    : laws(std::move(parameter_laws)), noise(fit.noise), mode(fit.mode),
      rotation(std::vector(laws.size(), Law::normal))
{
  Vector directions, found;
  for (std::size_t k = 0; k < fit.hessian.values.size() && fit.hessian.values[k] > least_eigenvalue;
       ++k) {
    widths.push_back(1 / std::sqrt(1 + fit.hessian.values[k]));
    for (const double entry : fit.hessian.vectors[k]) // Falling lengths keep their order.
      directions.push_back(entry / static_cast<double>(k + 1));
  }
  centres.resize(widths.size());
  on_first_rank(comm, [&] {
    std::vector<std::size_t> all(laws.size());
    std::iota(all.begin(), all.end(), 0);
    rotation.align(all, directions);
    found = rotation.findings();
  });
  broadcast(found, 0, comm);
  rotation = {laws, found};
}

Proposal::Proposal(std::vector<Law> parameter_laws, const Vector &findings)
    : laws(std::move(parameter_laws)), noise(findings.at(0)), log_mean_weight(findings.at(1)),
      rotation(laws)
{
  const auto rank = static_cast<std::size_t>(findings.at(2));
  const double *next = findings.data() + 3;
  for (const auto &[part, size] :
       {std::pair(&mode, laws.size()), {&centres, rank}, {&widths, rank}}) {
    part->assign(next, next + size);
    next += size;
  }
  rotation = {laws, {next, findings.data() + findings.size()}};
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
  // Each direction with heavy tails costs some efficiency, so many must share what we can afford.
  const double freedom = std::round(4 + 3 * std::sqrt(widths.size()));
  const boost::math::students_t_distribution<
      double, boost::math::policies::policy<boost::math::policies::promote_double<false>>>
      student(freedom);
  Draw result{{}, Vector(laws.size()), -log_mean_weight};
  for (std::size_t c = 0; c < laws.size(); ++c)
    if (c < widths.size()) {
      const double t = boost::math::quantile(student, std::clamp(point[c], 1e-12, 1 - 1e-12));
      result.x[c] = result.informed.emplace_back(centres[c] + widths[c] * t);
      result.log_weight += (freedom + 1) / 2 * std::log1p(t * t / freedom);
    } else {
      result.x[c] = inverse_normal(point[c]);
      result.log_weight += result.x[c] * result.x[c] / 2;
    }
  rotation.rotate(result.x.data());
  result.log_weight -= inner(result.x, mode) + inner(result.x, result.x) / 2;
  result.x = plus(std::move(result.x), 1, mode);
  return result;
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
    : proposal(proposal), misfit(scans, *model.discretization, scenario, proposal.noise),
      y_at_mode(to_samples(proposal.laws, &proposal.mode, 1).y)
{
  const auto at_mode = InverseProblem(model, scenario, scans)
                           .evaluate({proposal.mode}, proposal.noise, approximates)[0];
  if (!std::isfinite(at_mode.cost))
    throw Failure(
        "the fitted rates cannot be solved with these settings.\n  Try a smaller Time step.");
  misfit_at_mode = at_mode.cost - inner(proposal.mode, proposal.mode) / 2;
  for (std::size_t j = 0; j < at_mode.gradient.size(); ++j)
    tilt.push_back(-at_mode.gradient[j] / slope_from_normal(proposal.laws[j], proposal.mode[j]));
}

double Likelihood::log_factor(double sample_misfit, const double *y) const
{
  double excess = sample_misfit - misfit_at_mode;
  for (std::size_t j = 0; j < tilt.size(); ++j)
    excess += tilt[j] * (y[j] - y_at_mode[j]);
  return -excess;
}

void find_proposal(Fit &fit, InverseProblem &problem)
{
  constexpr unsigned n_draws = 256, most_rounds = 6;
  constexpr double good_enough = 0.35;
  Proposal proposal(problem.model.fields.laws, fit, problem.model.discretization->groups->world);
  const Likelihood likelihood(problem.model, problem.scenario, problem.scans, proposal, true);
  fit.effective_fraction = 0;
  for (unsigned round = 0; round < most_rounds && fit.effective_fraction < good_enough; ++round) {
    proposal.log_mean_weight = 0;
    std::vector<Proposal::Draw> draws;
    std::vector<Vector> points;
    for (unsigned i = 0; i < n_draws; ++i) {
      Vector point(fit.mode.size());
      uniform_numbers(round, RandomStream::proposal, i, point.data(), point.size());
      points.push_back(draws.emplace_back(proposal.draw(point.data())).x);
    }
    const auto evaluations = problem.evaluate(points, fit.noise, false);
    Vector log_weights;
    for (unsigned i = 0; i < n_draws; ++i)
      log_weights.push_back(
          draws[i].log_weight +
          likelihood.log_factor(evaluations[i].cost - inner(points[i], points[i]) / 2,
                                to_samples(proposal.laws, &points[i], 1).y.data()));

    const Vector weights = to_weights(log_weights, 1);
    const double fraction = effective_fraction(weights);
    logging::info(
        format("Calibration: {:.0f}% of {} trial samples are effective", 100 * fraction, n_draws));
    if (round == 0 || fraction > fit.effective_fraction) {
      proposal.log_mean_weight =
          *std::max_element(log_weights.begin(), log_weights.end()) +
          std::log(std::accumulate(weights.begin(), weights.end(), 0.0) / n_draws);
      fit.proposal = proposal.findings();
      fit.effective_fraction = fraction;
    }
    match_moments(proposal, draws, log_weights);
  }
}
} // namespace oncoqmc
