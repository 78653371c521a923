#pragma once

#include <oncoqmc/inference/inverse_problem.h>
#include <oncoqmc/inference/trial.h>

#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace oncoqmc {
/// The fit to a patient's scans, as far as it has got: the posterior's mode, its curvature there,
/// and the proposal from which studies sample it.
struct Fit {
  /// What is under way. The numbers are stored in files.
  enum class Stage { fresh, on_coarse_mesh, on_own_mesh, at_mode, complete };

  /// A fit in format 1 has no trial, and its proposal has no Defence.
  bool may_lack_defence() const { return stage == Stage::complete && trial.n_samples == 0; }

  Stage stage = Stage::fresh;
  Vector mode;      ///< In the standard normal x.
  double noise = 0; ///< As it is given, or as it is estimated so far.
  double cost = 0;  ///< misfit + |x|^2 / 2, at the mode.
  unsigned iterations = 0;
  bool has_converged = false;
  LowRank hessian; ///< Of the misfit.
  Vector proposal; ///< The findings of the Proposal to sample from.
  Trial trial;     ///< Of that proposal, on the study's own mesh.
};

using SaveFit = std::function<void(const Fit &)>;

/// Takes a fit to its mode, and calls `save` after each step. With a `coarse` problem, the search
/// starts there, and that supplies the Hessians. Collective over the world.
void find_mode(Fit &fit, InverseProblem &problem, InverseProblem *coarse, const SaveFit &save);

/// Finds the Hessian's eigenvalues above `least` at the fit's present point. The search for them
/// begins with `first_guess` and the eigenvectors of the last point, which are nearly right.
void update_hessian(Fit &fit, InverseProblem &problem, const Vector &first_guess, double least);

/// A fit is stored with a `key`, which lists all that it depends on.
void write_fit(const std::string &file, const std::string &key, const Fit &fit);
/// Nothing if the file is absent, damaged or has another key.
std::optional<Fit> read_fit(const std::string &file, const std::string &key);
} // namespace oncoqmc
