#include <oncoqmc/base/sums.h>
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

Vector Defence::widen(Vector z) const
{
  z[entry] *= width;
  return z;
}

double Defence::log_prior_ratio(const Vector &x) const
{
  return std::log(width) - (1 - 1 / (width * width)) * x[entry] * x[entry] / 2;
}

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
  double head = reader.number();
  if (head < -1) {
    bend = Bend(reader, static_cast<std::size_t>(-head - 1), laws.size());
    head = reader.number();
  }
  if (head < 0) {
    defence = {-head, reader.count(), reader.number()};
    head = reader.number();
  }
  noise = head;
  log_mean_weight = reader.number();
  const std::size_t rank = reader.count();
  mode = reader.numbers(laws.size());
  centres = reader.numbers(rank);
  widths = reader.numbers(rank);
  rotation = RotatedSampler(laws, reader.rest());
}

// The two parts that may be absent each begin with a number that tells them from the noise: the
// bend with one below -1, and the defence with one between -1 and 0.
Vector Proposal::findings() const
{
  Vector list;
  const auto append = [&](const Vector &part) {
    list.insert(list.end(), part.begin(), part.end());
  };
  if (bend.n_spreads() > 0) {
    append({-1 - static_cast<double>(bend.n_spreads())});
    append(bend.findings());
  }
  if (defence.share > 0)
    append({-defence.share, static_cast<double>(defence.entry), defence.width});
  append({noise, log_mean_weight, static_cast<double>(widths.size())});
  for (const Vector &part : {mode, centres, widths, rotation.findings()})
    append(part);
  return list;
}

Proposal Proposal::without_defence() const
{
  Proposal plain = *this;
  plain.defence = {};
  return plain;
}

double Proposal::information() const
{
  double sum = inner(mode, mode) / 2;
  for (const double width : widths)
    sum -= std::log(width);
  return sum;
}

// Each direction with heavy tails costs some efficiency, so the more they are, the lighter.
double Proposal::freedom() const
{
  return std::round(4 + 3 * std::sqrt(widths.size()));
}

Vector Proposal::draw_step(const Vector &point) const
{
  const Student student(freedom());
  Vector step(laws.size());
  for (std::size_t c = 0; c < widths.size(); ++c) {
    const double t = boost::math::quantile(student, std::clamp(point[c], 1e-12, 1 - 1e-12));
    step[c] = centres[c] + widths[c] * t;
  }
  for (std::size_t c = widths.size(); c < laws.size(); ++c)
    step[c] = inverse_normal(point[c]);
  return step;
}

double Proposal::log_scale() const
{
  const double nu = freedom();
  const double student_over_normal_at_0 =
      std::lgamma((nu + 1) / 2) - std::lgamma(nu / 2) - std::log(nu / 2) / 2;
  return information() + static_cast<double>(widths.size()) * student_over_normal_at_0;
}

double Proposal::log_prior_ratio(const Vector &x, const Vector &step) const
{
  // Each coordinate adds minus the logarithm of its density under the Gaussian of the fit.
  const double nu = freedom();
  double over_gaussian = -log_scale();
  for (std::size_t c = 0; c < widths.size(); ++c) {
    const double t = (step[c] - centres[c]) / widths[c];
    over_gaussian += (nu + 1) / 2 * std::log1p(t * t / nu);
  }
  for (std::size_t c = widths.size(); c < laws.size(); ++c)
    over_gaussian += step[c] * step[c] / 2;
  over_gaussian -= (inner(x, x) - inner(mode, mode)) / 2 + bend.log_stretch(plus(x, -1, mode));

  if (defence.share == 0)
    return over_gaussian;
  return -log_of_sum(std::log(defence.share) - defence.log_prior_ratio(x),
                     std::log1p(-defence.share) - over_gaussian);
}

double Proposal::log_prior_ratio(const Vector &x) const
{
  return log_prior_ratio(x, step_to(x));
}

Vector Proposal::step_to(const Vector &x) const
{
  return to_coordinates(bend.straightened(plus(x, -1, mode)));
}

// The first coordinate of the cube also chooses between the defence and the Gaussian. It runs
// backwards through the defence, so that where the two meet, both are far out on the same side.
Proposal::Draw Proposal::draw(const double *in_cube) const
{
  Vector point(in_cube, in_cube + laws.size()), step;
  Draw drawn;
  if (point[0] < defence.share) {
    point[0] = 1 - point[0] / defence.share;
    std::transform(point.begin(), point.end(), point.begin(), inverse_normal);
    drawn.x = defence_draw(std::move(point));
    step = step_to(drawn.x);
  } else {
    point[0] = (point[0] - defence.share) / (1 - defence.share);
    step = draw_step(point);
    drawn.x = plus(bend.bent(from_coordinates(step)), 1, mode);
  }
  drawn.informed.assign(step.data(), step.data() + widths.size());
  drawn.log_weight = log_prior_ratio(drawn.x, step) + log_scale() - log_mean_weight;
  return drawn;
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
  misfit_at_mode = at_mode.misfit;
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
