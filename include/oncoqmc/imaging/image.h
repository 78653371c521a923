#pragma once

#include <oncoqmc/base/grids.h>

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace oncoqmc {
/// A regular grid of voxels in world coordinates.
///
/// A file may store the same voxels with its axes in any order, and each in either direction. No
/// result may depend on that. So whatever must choose between voxels does so as if the image were
/// stored as RAS: a point on a face belongs to the voxel towards +x, +y or +z.
struct VoxelGrid {
  /// A point that is so close to a face, in voxels, lies on it. Headers have single precision,
  /// which places the faces no better.
  static constexpr double face_tolerance = 5e-5;
  static constexpr Point face_tolerances = {face_tolerance, face_tolerance, face_tolerance};

  std::array<std::size_t, 3> shape = {1, 1, 1};
  Affine to_world; ///< From voxel indices to mm.

  std::size_t size() const { return shape[0] * shape[1] * shape[2]; }

  /// Whether an index grows with the world's coordinate to which its axis is nearest.
  bool runs_forward(unsigned axis) const;
  /// The axes that are nearest to x, y and z.
  std::array<unsigned, 3> axes_in_ras_order() const;
  /// Calls `visit` with each voxel's position in storage, in the order that RAS would store them.
  void for_each_in_ras_order(const std::function<void(std::size_t)> &visit) const;

  /// Whether some voxel indices lie within a voxel.
  bool contains(const Point &indices) const { return voxel_at(indices).has_value(); }
  /// The position in storage of the voxel within which they lie.
  std::optional<std::size_t> voxel_at(const Point &indices,
                                      const Point &tolerances = face_tolerances) const
  {
    std::size_t voxel = 0;
    for (unsigned d = 3; d-- > 0;) {
      const auto size = static_cast<std::ptrdiff_t>(shape[d]);
      if (!(indices[d] > -1 && indices[d] < static_cast<double>(size)))
        return std::nullopt;
      // Face n lies between the voxels n - 1 and n. The sum is positive, so the cast rounds down.
      const auto nearest_face = static_cast<std::ptrdiff_t>(indices[d] + 1);
      const double beyond = indices[d] - (static_cast<double>(nearest_face) - 0.5);
      const bool is_before = std::abs(beyond) <= tolerances[d] ? !runs_forward(d) : beyond < 0;
      const std::ptrdiff_t index = nearest_face - static_cast<int>(is_before);
      if (index < 0 || index >= size)
        return std::nullopt;
      voxel = voxel * shape[d] + index;
    }
    return voxel;
  }

  /// The voxels whose centres lie within `reach` of a box of voxel indices, along each axis.
  GridBlock near(const BoundingBox &indices, const Point &reach) const;
  GridBlock touched_by(const BoundingBox &indices) const
  {
    return near(indices, Point{0.5, 0.5, 0.5} + face_tolerances);
  }

  /// The indices of the voxel at a position in storage, where the first index runs fastest.
  Point indices(std::size_t voxel) const
  {
    const std::size_t row = voxel / shape[0], layer = row / shape[1];
    return {static_cast<double>(voxel % shape[0]), static_cast<double>(row % shape[1]),
            static_cast<double>(layer)};
  }
};

/// Whether two grids have the same voxels, to a tenth of a millimetre.
bool have_one_grid(const VoxelGrid &a, const VoxelGrid &b);

/// What a NIfTI header says about the voxels' place. Viewers differ in what they believe of it, so
/// only a map that repeats all of it overlays its scan in each of them.
struct NiftiGeometry {
  int qform_code = 0, sform_code = 0, space_unit = 0;
  std::array<double, 4> pixdim = {1, 1, 1, 1};
  Point quaternion = {}, offset = {};
  std::array<std::array<double, 4>, 3> sform = {};
};

/// The grid of an input image, on which results can overlay it.
struct ScanGrid {
  VoxelGrid grid; ///< In RAS mm: x runs to the right, y to the front and z up.
  std::optional<NiftiGeometry> nifti;
};

/// A named region of a 3D Slicer segmentation: the voxels of one volume that have a label.
struct Segment {
  std::string name;
  std::size_t layer;
  long long label;
};

/// Voxels that follow each other in storage.
struct VoxelRun {
  std::size_t first, end;
};

/// A region of an RTSTRUCT or a DICOM SEG. Dozens of them may overlap, so each lists its voxels.
struct Structure {
  std::vector<VoxelRun> voxels;
  std::vector<VoxelRun> touched; ///< All that it covers any part of.
  // Of the contours themselves, and so right for a structure that is thinner than a voxel:
  double n_voxels = 0;
  Point centre = {}; ///< In voxel indices.
};

/// The terms in which a DICOM file describes its dose, such as GY, PHYSICAL and PLAN.
struct DoseRecord {
  std::string units, type, summation;
};

/// What a header says about the matrix that each voxel holds, with an entry in each volume.
struct MatrixForm {
  /// All are listed row by row.
  enum class Entries { upper_triangle, lower_triangle, all };

  Entries entries = Entries::all;
  unsigned size = 3;
  bool has_mask = false; ///< A first volume is at least 1/2 where the matrix is valid.
  bool has_axes = false; ///< NRRD tells the axes that the entries refer to; NIfTI does not.
  std::array<Point, 3> axes = {}; ///< In RAS.
};

/// Voxels and their place. Nothing else is kept of a header, since it may identify a patient.
struct Image : ScanGrid {
  std::string file;
  std::size_t n_volumes = 1;
  std::vector<double> values; ///< With the header's scaling applied.
  std::vector<bool> missing;  ///< The voxels that were NaN and are now 0; empty if none was.
  double resolution = 0;      ///< The step between values, if they were stored as scaled integers.
  std::vector<Segment> segments;
  /// None, or one for each segment. The values are then mere labels, or 1 for a single one.
  std::vector<Structure> structures;
  std::optional<DoseRecord> dose;
  std::optional<MatrixForm> matrix_form;

  std::pair<double, double> range() const;
  double voxel_volume() const { return std::abs(grid.to_world.determinant()); }

  /// The value of a block of voxels, if they all have the same. Beyond the image it is 0.
  std::optional<double> value_throughout(const GridBlock &voxels) const;

  /// The sum of value times volume, and the centre that is weighted so.
  std::pair<double, Point> integral_and_centre() const;

  /// The indices of the structures.
  std::vector<std::size_t> largest_structures_first() const;

  /// Refuses an image of several volumes or structures.
  void require_one_volume() const;
};

/// Looks up an image's values at world positions. Outside its voxels an image is zero.
class ImageSampler {
public:
  /// Refuses an image of several volumes.
  explicit ImageSampler(const Image &image);

  /// For points that are scattered over a mesh, which `frame` takes to the world. They come close
  /// to a voxel's face only by chance, and so get no tolerance, unless the plane of a 2D mesh is
  /// parallel to that face.
  static ImageSampler for_scattered_points(const Image &image, const Affine &frame,
                                           unsigned dimension);

  /// Whether the nearest voxel exists, and is not missing.
  bool covers(const Point &position) const;
  double nearest(const Point &position) const;
  double linear(const Point &position) const;

private:
  std::optional<std::size_t> voxel_at(const Point &position) const
  {
    return image.grid.voxel_at(to_indices(position), tolerances);
  }

  const Image &image;
  Affine to_indices;
  Point tolerances = VoxelGrid::face_tolerances;
};
} // namespace oncoqmc
