#include <oncoqmc/planning/variables.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
/// The constraint that `amount` is at most `limit`.
Outcome excess_over(double limit, const Outcome &amount)
{
  return Outcome{amount.value / limit - 1,
                 {times(1 / limit, amount.slopes.doses), times(1 / limit, amount.slopes.drugs),
                  times(1 / limit, amount.slopes.knots)}};
}

/// The sum of one kind of a design's numbers.
Outcome total_of(Vector Design::*kind, const Design &design)
{
  Outcome total = {
      sum_of(design.*kind),
      {Vector(design.doses.size()), Vector(design.drugs.size()), Vector(design.knots.size())}};
  (total.slopes.*kind).assign((design.*kind).size(), 1);
  return total;
}

/// The sum of the doses, as a divisor. A trial step may set all of them to zero.
double positive_total(const Design &design, double unit)
{
  return std::max(sum_of(design.doses), 1e-9 * unit);
}
} // namespace

Variables::Variables(const PlanSpace &space, Freedom freedom, Design start_design)
    : space(space), freedom(freedom), start(std::move(start_design))
{
  if (freedom.doses)
    add_doses();
  if (freedom.drugs)
    drugs = append(times(1 / space.drug.largest_given, start.drugs), 1);
  if (freedom.map && freedom.doses)
    add_ceilings();
  if (freedom.map)
    add_knots();
}

Variables::Block Variables::append(const Vector &values, double upper_bound)
{
  const Block block = {start_x.size(), values.size()};
  start_x.insert(start_x.end(), values.begin(), values.end());
  upper.resize(start_x.size(), upper_bound);
  typical.resize(start_x.size(), largest_of(values) > 0 ? largest_of(values) : upper_bound);
  return block;
}

void Variables::add_doses()
{
  const Vector &given = space.radiation.given_totals;
  const double mean_given = sum_of(given) / static_cast<double>(given.size());
  if (!freedom.map) {
    dose_unit = mean_given / 2; // In a usual plan, 1 Gy.
    const double most = std::min(space.most_for_a_session(), space.most_for_all_sessions());
    doses = append(times(1 / dose_unit, start.doses), most / dose_unit);
    return;
  }
  // Only the product of a dose and a knot matters. So we may bound each dose by any unit, and each
  // knot by the largest dose over that unit: this loses no plan. The unit gives both equal
  // headroom.
  const double dose = largest_of(start.doses), knot = largest_of(start.knots);
  dose_unit = dose * knot > 0 ? std::sqrt(space.settings.largest_dose * dose / knot) : mean_given;
  doses = append(times(1 / dose_unit, start.doses), 1);
}

void Variables::add_ceilings()
{
  // A knot that reaches several tissues belongs to the one with the least room.
  std::vector<Protection> tightest_first = space.protections;
  std::stable_sort(tightest_first.begin(), tightest_first.end(),
                   [](const Protection &a, const Protection &b) { return a.room < b.room; });
  // A tissue with this much room is kept by the largest dose alone.
  const double ample = space.settings.largest_dose * static_cast<double>(doses.size);
  const double room_in_use =
      space.settings.largest_dose / dose_unit * positive_total(start, dose_unit);
  std::vector<bool> is_taken(start.knots.size());
  Vector shares;
  for (const Protection &protection : tightest_first) {
    if (protection.room >= ample)
      break;
    MovingCeiling &ceiling = moving_ceilings.emplace_back(MovingCeiling{protection.room, {}});
    for (std::size_t knot = 0; knot < is_taken.size(); ++knot)
      if (protection.is_reached_by_knot[knot] && !is_taken[knot]) {
        is_taken[knot] = true;
        ceiling.knots.push_back(knot);
      }
    shares.push_back(protection.room > room_in_use ? room_in_use / protection.room : 1);
  }
  ceilings = append(shares, 1);
}

void Variables::add_knots()
{
  fixed_ceilings = freedom.doses
                       ? Vector(start.knots.size(), space.settings.largest_dose / dose_unit)
                       : space.knot_limits(start.doses);
  const Vector most = knot_ceilings(start_x, positive_total(start, dose_unit));
  Vector shares(most.size());
  for (std::size_t knot = 0; knot < most.size(); ++knot)
    shares[knot] = most[knot] > 0 ? start.knots[knot] / most[knot] : 0;
  knots = append(shares, 1);
  // A change of a knot is measured against the whole map, however low or high its own ceiling is.
  const double highest = largest_of(start.knots);
  for (std::size_t knot = 0; knot < most.size(); ++knot)
    typical[knots.first + knot] = highest > 0 && most[knot] > highest ? highest / most[knot] : 1;
}

Vector Variables::knot_ceilings(const Vector &x, double total_dose) const
{
  Vector most = fixed_ceilings;
  for (std::size_t c = 0; c < ceilings.size; ++c)
    for (const std::size_t knot : moving_ceilings[c].knots)
      most[knot] = x[ceilings.first + c] * moving_ceilings[c].room / total_dose;
  return most;
}

Design Variables::design_at(const Vector &x) const
{
  Design design = start;
  for (std::size_t session = 0; session < doses.size; ++session)
    design.doses[session] = x[doses.first + session] * dose_unit;
  for (std::size_t session = 0; session < drugs.size; ++session)
    design.drugs[session] = x[drugs.first + session] * space.drug.largest_given;
  const Vector most = knot_ceilings(x, positive_total(design, dose_unit));
  for (std::size_t knot = 0; knot < knots.size; ++knot)
    design.knots[knot] = x[knots.first + knot] * most[knot];
  return design;
}

// Under a moving ceiling, knot = x_knot * c * room / total dose. So a slope by that knot reaches
// three kinds of entries: x_knot and c by their cofactors, and every dose by -knot / total dose.
Vector Variables::gradient_by_x(const Vector &x, const Design &design, const Design &slopes) const
{
  const double total_dose = positive_total(design, dose_unit);
  const Vector most = knot_ceilings(x, total_dose);
  Vector gradient(x.size());
  for (std::size_t knot = 0; knot < knots.size; ++knot)
    gradient[knots.first + knot] = slopes.knots[knot] * most[knot];

  double by_total_dose = 0; // Through the knots under moving ceilings.
  for (std::size_t c = 0; c < ceilings.size; ++c)
    for (const std::size_t knot : moving_ceilings[c].knots) {
      gradient[ceilings.first + c] +=
          slopes.knots[knot] * x[knots.first + knot] * moving_ceilings[c].room / total_dose;
      by_total_dose -= slopes.knots[knot] * design.knots[knot] / total_dose;
    }
  for (std::size_t session = 0; session < doses.size; ++session)
    gradient[doses.first + session] = (slopes.doses[session] + by_total_dose) * dose_unit;
  for (std::size_t session = 0; session < drugs.size; ++session)
    gradient[drugs.first + session] = slopes.drugs[session] * space.drug.largest_given;
  return gradient;
}

SmoothFunction Variables::in_terms_of_x(const DesignFunction &function) const
{
  return [this, function](const Vector &x) {
    const Design design = design_at(x);
    const Outcome outcome = function(design);
    return Tangent{outcome.value, gradient_by_x(x, design, outcome.slopes)};
  };
}

// A moving ceiling must stay below the fixed one. In the entries of x that is linear:
// c * room / (largest dose) <= sum of the doses' entries.
SmoothFunction Variables::ceiling_constraint(std::size_t ceiling) const
{
  const double size = positive_total(start, dose_unit) / dose_unit;
  Vector gradient(start_x.size());
  std::fill_n(&gradient[doses.first], doses.size, -1 / size);
  gradient[ceilings.first + ceiling] =
      moving_ceilings[ceiling].room / space.settings.largest_dose / size;
  return [gradient](const Vector &x) { return Tangent{inner(gradient, x), gradient}; };
}

std::vector<SmoothFunction> Variables::constraints() const
{
  std::vector<SmoothFunction> all;
  if (freedom.radiation())
    all.push_back(in_terms_of_x([this](const Design &design) {
      return excess_over(space.bed_room, space.bed_to_come(design));
    }));
  // A limit of 0 is kept by the bounds.
  if (const double most = space.most_for_all_sessions();
      freedom.doses && !freedom.map && most > 0 && std::isfinite(most))
    all.push_back(in_terms_of_x([most](const Design &design) {
      return excess_over(most, total_of(&Design::doses, design));
    }));
  if (freedom.drugs)
    all.push_back(in_terms_of_x([most = sum_of(space.drug.given_totals)](const Design &design) {
      return excess_over(most, total_of(&Design::drugs, design));
    }));
  for (std::size_t ceiling = 0; ceiling < ceilings.size; ++ceiling)
    all.push_back(ceiling_constraint(ceiling));
  return all;
}

Problem Variables::problem(const DesignFunction &risk) const
{
  return {in_terms_of_x(risk), constraints(), start_x, upper, typical};
}
} // namespace oncoqmc
