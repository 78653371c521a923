#pragma once

#include <oncoqmc/forward/forward_model.h>
#include <oncoqmc/model/course_figures.h>
#include <oncoqmc/setup/settings.h>

namespace oncoqmc {
/// All that a parameter file names, read and checked, and spread over the world. What is left to
/// compute before a solve is the fields' basis.
struct StudyInputs {
  /// Shares the discretization of `similar` if that is the same. Collective over the world.
  static StudyInputs read(const StudySettings &settings, MPI_Comm world,
                          const StudyInputs *similar = nullptr);

  /// On a mesh that need not be the one that the settings name. Collective over the world.
  static StudyInputs read(const StudySettings &settings,
                          const std::shared_ptr<const Discretization> &discretization);

  const ProcessGroups &groups() const { return *discretization->groups; }

  /// The tissue that is left at the end time.
  const Remnant &final_remnant() const
  {
    return discretization->remnant_at(scenario.moments.back());
  }

  QuantityList quantities() const { return {settings.prior, *model}; }

  /// The place there of Sampling/Quantity.
  std::size_t main_quantity() const
  {
    return quantities().index_of(settings.sampling.quantity, "Sampling/Quantity");
  }

  double cost() const { return cost_of_a_solve(*discretization, scenario, settings.solver); }

  // All of these are collective over the world.

  /// Refuses coefficients that another scenario or prior would make invalid.
  void check(const Scenario &other_scenario, const PriorSettings &prior) const;

  FieldBasis make_fields(const PriorSettings &prior,
                         const FieldBasis *on_other_mesh = nullptr) const
  {
    return {prior, discretization->domain(), discretization->simd, on_other_mesh};
  }

  /// Refuses a lattice that cannot serve so many `copies` of the parameter vector.
  void check_sampling(unsigned copies = 1) const;

  /// For the samples of a study.
  ForwardModel make_forward_model(FieldBasis fields) const;
  ForwardModel make_forward_model() const
  {
    return make_forward_model(make_fields(settings.prior));
  }

  /// These have no sampling error for the solver's to hide behind.
  ForwardModel make_model_for_single_solves(const PriorSettings &prior) const
  {
    return {discretization, model, make_fields(prior), settings.solver};
  }

  StudySettings settings;
  std::shared_ptr<const Discretization> discretization;
  std::shared_ptr<const Model> model;
  Scenario scenario;                  ///< Its output times are those of the forecast.
  std::shared_ptr<const Scans> scans; ///< Null without any.
  PlanFigures plan_figures;
  std::optional<ScanGrid> scan; ///< The grid for NIfTI maps, if there are to be any.
};
} // namespace oncoqmc
