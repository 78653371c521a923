#pragma once

#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/model/nodal_values.h>

namespace oncoqmc {
struct InitialConditionSettings {
  enum class Type { gaussian, function, image };

  Type type = Type::gaussian;
  std::vector<double> center;
  double amplitude = 0.8, width = 5;
  std::string function, image, labels;

  void declare(ParameterTable &table);
};

struct InitialCondition {
  /// A Gaussian without a centre sits at `default_center`, in the world.
  InitialCondition(const InitialConditionSettings &settings, const Mesh &mesh,
                   const Point &default_center);

  NodalValues values;
  double intended_peak = 0; ///< A mesh on which u0 stays far below this misses the tumour.
  std::optional<ScanGrid> scan;
};
} // namespace oncoqmc
