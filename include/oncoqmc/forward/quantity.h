#pragma once

#include <oncoqmc/base/registry.h>
#include <oncoqmc/fields/visibility.h>
#include <oncoqmc/forward/functional.h>
#include <oncoqmc/model/scenario.h>
#include <oncoqmc/solver/discretization.h>

namespace oncoqmc {
/// What one sample has left for a quantity to be computed from.
struct SampleHistory {
  /// A series over the moments, at one of the scenario's outputs.
  static double at(const Output &output, const std::vector<double> &series)
  {
    double sum = 0;
    for (const auto &[moment, weight] : output.shares)
      sum += weight * series[moment];
    return sum;
  }

  /// The same at each of them.
  std::vector<double> at_outputs(const std::vector<double> &series) const
  {
    std::vector<double> list;
    for (const Output &output : scenario.outputs)
      list.push_back(at(output, series));
    return list;
  }

  const Scenario &scenario;
  double tolerance;             ///< Of the solver.
  std::vector<double> totals;   ///< The integral of u at each moment.
  std::vector<double> measured; ///< The quantity's own measure, at the moments that outputs need.
};

/// One moment of a pack's samples.
struct Snapshot {
  const Views &state;
  double time;
  Lanes level = {}; ///< From which u counts as tumour.
};

/// A part's share of a number from one state.
class StateMeasure {
public:
  virtual ~StateMeasure() = default;

  virtual Lanes value(const Snapshot &now) = 0;

  /// Adds `factor` times its derivatives by the nodal values, and returns `factor` times that by
  /// the level.
  virtual Lanes add_derivatives(const Snapshot &now, const Lanes &factor,
                                const ByViews &derivatives) = 0;
};

/// A quantity of interest. Each is one file in source/forward/quantities, and then shows in every
/// table, checkpoint and report. It has a value at each output time.
class Quantity {
public:
  enum class Unit { measure, days, none };

  virtual ~Quantity() = default;

  /// For a quantity that needs more of a state than its integral.
  virtual std::unique_ptr<StateMeasure> make_measure(const Discretization & /*discretization*/,
                                                     const Remnant & /*remnant*/) const
  {
    return nullptr;
  }

  /// If so, its level is not the threshold, but the value of u that a new scan would show as the
  /// threshold; and only a study with Visibility has the quantity.
  virtual bool is_shown_by_scan() const { return false; }

  /// The shift between the threshold and its level at a time.
  Shift shift_at(double time, const Visibility &visibility) const
  {
    return is_shown_by_scan() ? visibility.of_new_scan(time) : Shift();
  }

  /// At each output time.
  virtual std::vector<double> values(const SampleHistory & /*history*/) const { return {}; }

  /// A quantity that follows from another's value names that one, and has no values of its own.
  virtual std::string derived_from() const { return ""; }
  virtual double derive(double other, double /*domain_measure*/) const { return other; }

  /// Whether a value at a time shows that the tumour has grown. The margin keeps round-off out.
  virtual bool shows_growth(double value, double initial, double /*time*/) const
  {
    return value > initial + 1e-9 * std::abs(initial);
  }

  virtual bool is_worse_when_larger() const { return true; }

  /// Whether a plan can be optimised for it. That takes the functional below.
  virtual bool can_be_minimised() const { return false; }

  /// The value at the end time with its derivative; null if it has none.
  virtual std::unique_ptr<Functional> make_functional(const Discretization & /*discretization*/,
                                                      const Scenario & /*scenario*/) const
  {
    return nullptr;
  }
};

struct QuantityEntry {
  /// `measure` is how the mesh's unit of area or volume is written.
  std::string unit_name(const std::string &measure) const
  {
    return unit == Quantity::Unit::measure ? measure : unit == Quantity::Unit::days ? "days" : "";
  }

  std::string name;
  std::array<std::string, 2> titles; ///< For people, in 2D and in 3D.
  Quantity::Unit unit;
  int position;
  std::shared_ptr<const Quantity> quantity;
  bool is_integral = false; ///< Whether the user has typed it.
};

/// Those that are built in. A study has a QuantityList.
using Quantities = Registry<QuantityEntry>;

/// The paper's G, which comes first in every table.
constexpr std::size_t total_cellularity = 0;

/// The position in the registry that puts a quantity which a scan shows after all others.
constexpr int position_of_shown = 1'000'000;
} // namespace oncoqmc
