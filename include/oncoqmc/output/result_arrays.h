#pragma once

#include <oncoqmc/output/maps.h>

namespace oncoqmc {
/// The maps and samples of a study for a caller of the library, on all the study's ranks. It
/// outlives the study and MPI. Images can be large, so each is made when it is asked for.
class ResultArrays {
public:
  // Both are collective over the inputs' world.
  void keep(const StudyInputs &inputs, const MapSet &maps);
  /// The first rank has the maps, which it shows to the function that it gets.
  using ShowMaps = std::function<void(const std::function<void(const VoxelMap &)> &)>;
  void keep(const StudyInputs &inputs, const ShowMaps &show_maps);

  std::vector<std::string> names_of_images() const;
  std::vector<std::string> names_of_fields() const;

  // Both throw std::out_of_range for another name.
  VoxelMap image(const std::string &name) const;
  /// At the vertices of the whole mesh.
  const std::vector<double> &field(const std::string &name) const { return fields.at(name).values; }

  std::shared_ptr<const WeightedSamples> samples; ///< Null for most studies.

private:
  struct Field {
    std::vector<double> values;
    Remnant remnant; ///< With only its cavities.
  };

  struct KeptImage {
    VoxelGrid grid;
    std::vector<float> values;
  };

  Mesh mesh;
  std::optional<VoxelGrid> grid; ///< For the fields' images. The sphere has none.
  std::map<std::string, Field> fields;
  std::map<std::string, KeptImage> voxel_maps;
};
} // namespace oncoqmc
