#pragma once

#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/base/shared_memory.h>
#include <oncoqmc/imaging/image_file.h>
#include <oncoqmc/mesh/mesh_figures.h>

namespace oncoqmc {
struct AnisotropySettings {
  /// `fsl` and `mrtrix` give the entries' order and axes; the last three give the axes alone.
  enum class Layout { automatic, fsl, mrtrix, scanner_axes, voxel_axes, fsl_axes };

  std::string tensor;
  Layout layout = Layout::automatic;
  double power = 1;

  /// Declares the entries, but not their subsection.
  void declare(ParameterTable &table);
  /// The tensor image; or dtifit's L1, L2, L3, V1, V2 and V3; or none.
  std::vector<std::string> files() const;
};

/// The direction of diffusion, d T^r / trace(T^r), from a diffusion tensor image T. A 2D mesh takes
/// the part of T in its plane. Where T is missing or not positive definite, diffusion is isotropic.
class Anisotropy {
public:
  /// Isotropic everywhere.
  Anisotropy() = default;

  /// `plane` takes the mesh's coordinates to the world's. The first rank of `comm` reads the image,
  /// and each node keeps one copy. Collective.
  Anisotropy(const AnisotropySettings &settings, const ImageSettings &reading, unsigned dimension,
             const Affine &plane, MPI_Comm comm);

  bool is_isotropic() const { return tensors.empty(); }
  /// The tensor of a cell with this centre, in the mesh's coordinates; null where it is the
  /// identity.
  const Affine *at(const Point &centre) const;

private:
  struct Voxels {
    std::vector<Index> tensor_of_voxel;
    std::vector<Affine> tensors;
  };
  /// Also sets the grid and the way to its indices.
  Voxels read(const AnisotropySettings &settings, const ImageSettings &reading, unsigned dimension,
              const Affine &plane);

  static constexpr Index none = ~Index(0);
  VoxelGrid grid;
  Affine to_indices;
  SharedVector<Index> tensor_of_voxel;
  SharedVector<Affine> tensors;
};
} // namespace oncoqmc
