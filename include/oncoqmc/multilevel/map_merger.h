#pragma once

#include <oncoqmc/solver/discretization.h>
#include <oncoqmc/storage/field_statistics.h>

namespace oncoqmc {
/// Adds up the sums behind the maps over meshes that get ever finer. What it holds is interpolated
/// from each mesh to the next. A level's sums enter one term positively and the next negatively, so
/// the error of that interpolation cancels in the mean. Collective over the parts of the meshes.
class MapMerger {
public:
  explicit MapMerger(std::uint64_t n_shifts) : sums{std::vector<double>(n_shifts), {}} {}

  void add(const std::shared_ptr<const Discretization> &on_mesh, double factor,
           const MapSums &more);

  /// Adds all that another holds. Its mesh must be no finer than this one's.
  void add(MapMerger other);

  FieldMaps maps() const { return sums.maps(); }

private:
  void move_to(const std::shared_ptr<const Discretization> &finer);

  std::shared_ptr<const Discretization> mesh; ///< Null while there are no sums.
  MapSums sums;
};
} // namespace oncoqmc
