#pragma once

#include <oncoqmc/base/expression.h>
#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/model/nodal_values.h>

namespace oncoqmc {
struct CoefficientSettings {
  std::string nominal_value, tissue_factors;

  void declare(ParameterTable &table, const std::string &unit);
};

/// The known part of the diffusion or the proliferation: a nominal value at each vertex and time,
/// and a factor in each cell.
class Coefficient {
public:
  /// Checks the nominal value on `mesh` at all `times`.
  Coefficient(const CoefficientSettings &settings, const std::string &section, const Mesh &mesh,
              const std::vector<double> &times);

  bool depends_on_time() const { return formula.depends_on_time(); }

  /// The reference lasts until the next call.
  const NodalValues &nominal(double time) const;

  double tissue_factor(int tag) const;

  /// The range of the nominal value over the mesh and all times.
  double smallest = HUGE_VAL, largest = 0;

private:
  const Mesh &mesh;
  Expression formula;
  std::map<int, double> factors;
  std::map<double, NodalValues> stored;
  mutable NodalValues latest;
};
} // namespace oncoqmc
