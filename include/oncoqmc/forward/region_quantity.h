#pragma once

#include <oncoqmc/forward/quantity.h>
#include <oncoqmc/forward/region_measure.h>

namespace oncoqmc {
/// The measure of the region where u is at least the quantity's level.
class RegionQuantity : public Quantity {
public:
  std::unique_ptr<StateMeasure> make_measure(const Discretization &discretization,
                                             const Remnant &remnant) const override
  {
    return std::make_unique<Measure>(discretization, remnant);
  }

  std::vector<double> values(const SampleHistory &history) const override
  {
    return history.at_outputs(history.measured);
  }

private:
  class Measure : public StateMeasure {
  public:
    Measure(const Discretization &discretization, const Remnant &remnant)
        : mesh(discretization.part().mesh), remnant(remnant),
          region(mesh, remnant, discretization.simd)
    {
    }

    Lanes value(const Snapshot &now) override { return region(now.state, now.level); }

    Lanes add_derivatives(const Snapshot &now, const Lanes &factor,
                          const ByViews &derivatives) override
    {
      return add_region_derivatives(mesh, remnant, now.state, now.level, factor, derivatives);
    }

  private:
    const Mesh &mesh;
    const Remnant &remnant;
    RegionMeasure region;
  };
};
} // namespace oncoqmc
