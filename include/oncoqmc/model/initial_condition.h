#pragma once

#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/mesh/mesh_figures.h>
#include <oncoqmc/model/transfer.h>

namespace oncoqmc {
struct InitialConditionSettings {
  enum class Type { gaussian, function, image };

  Type type = Type::gaussian;
  std::vector<double> center;
  double amplitude = 0.8, width = 5;
  std::string function, image, labels;

  void declare(ParameterTable &table);
};

/// Where an image's tumour went. On a 2D mesh, all are integrals over its plane.
struct TumourAccount {
  double in_image, within_mesh, on_vertices;
};

struct InitialCondition {
  /// A Gaussian without a centre sits at the mean of the vertices. Collective over the mesh's
  /// parts.
  InitialCondition(const InitialConditionSettings &settings, const MeshFigures &figures,
                   ImageTransfer &images);

  NodalValues values;
  std::optional<TumourAccount> account; ///< For an image.
};
} // namespace oncoqmc
