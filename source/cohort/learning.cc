#include <oncoqmc/base/blas.h>
#include <oncoqmc/base/interruption.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cohort/learning.h>

#include <nlopt.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
constexpr std::size_t n_folds = 10, no_fold = n_folds;

/// The cohort's evidence near the population in which it was sampled.
class CohortEvidence {
public:
  CohortEvidence(const LearnedNumbers &numbers, Vector centre, const std::vector<Vector> &samples)
      : numbers(numbers), centre(std::move(centre))
  {
    for (std::size_t patient = 0; patient < samples.size(); ++patient)
      if (!samples[patient].empty())
        members.push_back(
            {patient % n_folds, {samples[patient], numbers.population(this->centre)}});
  }

  std::size_t n_patients() const { return members.size(); }

  /// The best vector for all patients outside a fold, within the reach of the samples.
  Vector maximize(std::size_t left_out) const
  {
    using Function = std::function<double(const Vector &)>;

    Function objective = [&](const Vector &x) { return log_posterior(x, left_out); };
    const auto call = [](unsigned n, const double *x, double * /*gradient*/, void *function) {
      return (*static_cast<Function *>(function))({x, x + n});
    };
    const Vector reach = numbers.reach(centre);
    const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> search(
        nlopt_create(NLOPT_LN_BOBYQA, static_cast<unsigned>(centre.size())), nlopt_destroy);
    nlopt_set_max_objective(search.get(), call, &objective);
    nlopt_set_lower_bounds(search.get(), plus(centre, -1, reach).data());
    nlopt_set_upper_bounds(search.get(), plus(centre, 1, reach).data());
    nlopt_set_initial_step(search.get(), plus(Vector(reach.size()), 0.3, reach).data());
    nlopt_set_xtol_abs1(search.get(), 3e-3);
    nlopt_set_maxeval(search.get(), 1000);

    Vector best = centre;
    double value = 0;
    // However it ends, it leaves the best point that it met.
    nlopt_optimize(search.get(), best.data(), &value);
    InterruptionCheck::throw_if_stopped();
    return best;
  }

  /// The information is that of the weak prior, plus the outer products of the patients' gradients.
  Vector standard_errors(const Vector &x) const
  {
    constexpr double step = 1e-3;
    const std::size_t n = x.size();
    Vector information(n * n);
    for (std::size_t i = 0; i < n; ++i)
      information[i * n + i] = 1;
    for (const Member &member : members) {
      Vector gradient;
      for (std::size_t i = 0; i < n; ++i) {
        const auto moved_by = [&](double distance) {
          Vector moved = x;
          moved[i] += distance;
          return member.evidence.log_ratio(numbers.population(moved));
        };
        gradient.push_back((moved_by(step) - moved_by(-step)) / (2 * step));
      }
      cblas_dsyr(CblasColMajor, CblasUpper, blas(n), 1, gradient.data(), 1, information.data(),
                 blas(n));
    }
    if (LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'U', blas(n), information.data(), blas(n)) != 0 ||
        LAPACKE_dpotri(LAPACK_COL_MAJOR, 'U', blas(n), information.data(), blas(n)) != 0)
      throw Failure("a patient's evidence is not finite.\n  Run the cohort without --learn, and "
                    "check its warnings.");

    Vector errors;
    for (std::size_t i = 0; i < n; ++i)
      errors.push_back(std::sqrt(information[i * n + i]));
    return errors;
  }

private:
  struct Member {
    std::size_t fold;
    PatientEvidence evidence;
  };

  double log_posterior(const Vector &x, std::size_t left_out) const
  {
    const Vector from_template = plus(x, -1, numbers.start);
    const Population population = numbers.population(x);
    double sum = -inner(from_template, from_template) / 2;
    for (const Member &member : members)
      if (member.fold != left_out)
        sum += member.evidence.log_ratio(population);
    return sum;
  }

  const LearnedNumbers &numbers;
  Vector centre;
  std::vector<Member> members;
};

/// The folds are shared out among the ranks.
std::vector<Vector> estimate_without_each_fold(const CohortEvidence &evidence, MPI_Comm world)
{
  std::vector<Vector> estimates(n_folds);
  collectively(world, [&] {
    for (std::size_t fold = rank_in(world); fold < n_folds; fold += size_of(world))
      estimates[fold] = evidence.maximize(fold);
  });
  for (std::size_t fold = 0; fold < n_folds; ++fold)
    broadcast(estimates[fold], fold % size_of(world), world);
  return estimates;
}

/// Near the optimum, each round's best vector is off by its own sampling noise. So an entry takes a
/// smaller share of its step each time that it turns back (Kesten's rule), which averages that out.
class DampedSteps {
public:
  explicit DampedSteps(std::size_t size) : last(size), n_turns(size) {}

  Vector shorten(Vector step)
  {
    for (std::size_t entry = 0; entry < step.size(); ++entry) {
      if (step[entry] * last[entry] < 0)
        ++n_turns[entry];
      step[entry] /= 1 + n_turns[entry];
    }
    last = step;
    return step;
  }

  /// Whether an entry of the next step goes on as before, and as far as it may. However small that
  /// step is, the optimum may then be far.
  bool presses_on(const Vector &step, const Vector &reach) const
  {
    for (std::size_t entry = 0; entry < step.size(); ++entry)
      if (step[entry] * last[entry] >= 0 && std::abs(step[entry]) > 0.95 * reach[entry])
        return true;
    return false;
  }

private:
  Vector last, n_turns;
};

/// The largest entry of a step, each in its own unit.
double largest_in_units(const Vector &step, const Vector &units)
{
  double largest = 0;
  for (std::size_t entry = 0; entry < step.size(); ++entry)
    largest = std::max(largest, std::abs(step[entry]) / units[entry]);
  return largest;
}
} // namespace

Learning learn_population(const LearnedNumbers &numbers, const SampleCohort &sample_cohort,
                          MPI_Comm world)
{
  constexpr unsigned most_rounds = 15;
  constexpr std::size_t fewest_patients = 3;
  constexpr double negligible_move = 0.4;
  Learning learning;
  learning.estimate = numbers.start;
  DampedSteps steps(numbers.size());

  while (true) {
    logging::info(format("Learning: round {}, fitting all patients", ++learning.n_rounds));
    const Vector centre = learning.estimate;
    const std::vector<Vector> samples = sample_cohort(centre);
    const CohortEvidence evidence(numbers, centre, samples);
    learning.n_patients = evidence.n_patients();
    if (learning.n_patients < fewest_patients)
      throw InputError(
          "--learn",
          format("only {} of the patients could be fitted to follow-up scans", learning.n_patients),
          format("Give at least {}; without --learn, each patient's error is shown",
                 fewest_patients));

    Vector best;
    on_first_rank(world, [&] {
      best = evidence.maximize(no_fold);
      learning.standard_errors = evidence.standard_errors(best);
    });
    broadcast(best, 0, world);
    broadcast(learning.standard_errors, 0, world);
    const Vector whole_step = plus(best, -1, centre);
    const bool presses_on = steps.presses_on(whole_step, numbers.reach(centre));
    const Vector step = steps.shorten(whole_step);
    learning.estimate = plus(centre, 1, step);

    const double move = largest_in_units(step, learning.standard_errors);
    logging::info(format("  the estimate moved by {:.2f} standard errors", move));
    learning.has_converged = move < negligible_move && !presses_on;

    if (learning.has_converged || learning.n_rounds == most_rounds) {
      const std::vector<Vector> without_fold = estimate_without_each_fold(evidence, world);
      for (std::size_t patient = 0; patient < samples.size(); ++patient)
        learning.without_patient.push_back(without_fold[patient % n_folds]);
      return learning;
    }
  }
}
} // namespace oncoqmc
