#pragma once

#include <oncoqmc/planning/map_space.h>

namespace oncoqmc {
/// The numbers of a plan that may change.
struct Design {
  Vector doses, drugs; ///< The amounts of the fractions and drug doses that are still to come.
  Vector knots;        ///< Of their map, if it is free.
};

/// The plans that an optimisation may choose from. Methods are collective over the mesh's parts.
class PlanSpace {
public:
  /// Refuses limits that no plan can meet.
  explicit PlanSpace(const StudyInputs &inputs);

  TreatmentPlan plan(const Design &design) const;
  /// The given plan, as nearly as the space and the limits allow.
  Design start() const;
  /// The same with its doses, or a free map, scaled down until all limits hold.
  Design within_limits(Design design) const;
  Design scaled(Design design, double factor) const;

  /// What the fractions to come add to the BED: linear * sum(z) + quadratic * sum(z^2). With a free
  /// map, the BED is the mean over the mesh; else it is that where the map is highest.
  struct BedRates {
    double linear, quadratic;
  };
  BedRates bed_rates(const NodalValues &map) const;
  double bed(const TreatmentPlan &plan) const;
  /// Of a design with a free map, and its derivatives by the knots.
  std::pair<double, Vector> bed_by_knots(const Design &design) const;

  /// The limits on one fraction and on the sum of those to come, under this map.
  std::pair<double, double> dose_limits(const NodalValues &map) const;
  Vector knot_limits(const Design &design) const;
  NodalValues map(const Design &design) const;

  /// A phrase for each limit that a design reaches.
  std::vector<std::string> binding_limits(const Design &design) const;

  const StudyInputs &inputs;
  const OptimizationSettings &settings;
  const TreatmentPlan &given;
  bool varies_doses = false, varies_map = false, varies_drugs = false;
  double from_day;
  std::vector<std::size_t> fractions, drug_doses; ///< Those to come, as indices into the plan.
  double given_bed = 0, spent_bed = 0, drug_total = 0, drug_peak = 0;
  const MapSpace maps;

private:
  void read_variables();
  void read_protection();
  double peak(const NodalValues &values) const;

  struct Protection {
    std::string tissue;
    Vector room; ///< For each vertex, the Gy that it may still get; infinite outside the tissue.
  };
  std::vector<Protection> protections;
};
} // namespace oncoqmc
