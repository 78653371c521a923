#pragma once

#include <oncoqmc/planning/optimizer.h>
#include <oncoqmc/planning/plan_space.h>

namespace oncoqmc {
/// The part of a design that one search changes, as the vector x that an optimiser works on.
///
/// Each entry is a ratio, so the search takes the same steps whatever the units of doses, maps and
/// drugs are. And the entries are chosen so that the many limits on single sessions and knots
/// become plain bounds, which leaves only a few constraints. Methods are collective over the mesh's
/// parts.
class Variables {
public:
  using DesignFunction = std::function<Outcome(const Design &)>;

  /// `start` must be within the limits, and have a free map just if `freedom` includes the map.
  Variables(const PlanSpace &space, Freedom freedom, Design start);

  /// To minimise `risk` within the limits. It refers to this object.
  Problem problem(const DesignFunction &risk) const;
  Design design_at(const Vector &x) const;

private:
  /// A run of entries of x.
  struct Block {
    std::size_t first = 0, size = 0;
  };
  Block append(const Vector &values, double upper_bound);
  void add_doses();
  void add_knots();
  void add_ceilings();
  Vector knot_ceilings(const Vector &x, double total_dose) const;

  /// A function of the design as one of x, by the chain rule.
  SmoothFunction in_terms_of_x(const DesignFunction &function) const;
  Vector gradient_by_x(const Vector &x, const Design &design, const Design &slopes) const;
  std::vector<SmoothFunction> constraints() const;
  SmoothFunction ceiling_constraint(std::size_t ceiling) const;

  const PlanSpace &space;
  Freedom freedom;
  Design start;
  Vector start_x, upper, typical;
  Block doses, drugs, knots, ceilings;
  double dose_unit = 1;

  /// A knot's entry is its share of its ceiling. Mostly that is fixed.
  Vector fixed_ceilings;
  /// But in a protected tissue it falls as the doses rise, if those vary too. It is then
  /// c * room / (sum of the doses), with an entry c <= 1 of its own that lets it keep the largest
  /// dose.
  struct MovingCeiling {
    double room;
    std::vector<std::size_t> knots;
  };
  std::vector<MovingCeiling> moving_ceilings;
};
} // namespace oncoqmc
