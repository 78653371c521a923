#include <oncoqmc/base/blas.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/memory_files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/records/anisotropy.h>
#include <oncoqmc/records/tensor_image.h>

#include <algorithm>
#include <filesystem>

namespace oncoqmc {
namespace {
using Layout = AnisotropySettings::Layout;
using Matrix = TensorImage::Matrix;
constexpr const char *key = "Diffusion/Tensor";

/// `directions` are the mesh's axes in the tensor's own.
std::optional<Affine> normalized_power(const Matrix &tensor, const Matrix &directions,
                                       unsigned dimension, double power)
{
  const Affine whole = {tensor};
  if (!(tensor[0][0] > 0 && tensor[0][0] * tensor[1][1] > tensor[0][1] * tensor[0][1] &&
        whole.determinant() > 0))
    return std::nullopt;
  std::array<double, 9> vectors = {};
  Point values = {};
  for (unsigned i = 0; i < dimension; ++i)
    for (unsigned j = 0; j < dimension; ++j)
      vectors[3 * i + j] = dot(directions[i], whole.linear(directions[j]));
  if (LAPACKE_dsyev(LAPACK_COL_MAJOR, 'V', 'U', blas(dimension), vectors.data(), 3,
                    values.data()) != 0 ||
      !(values[0] > 0))
    return std::nullopt;
  double trace = 0;
  for (unsigned k = 0; k < dimension; ++k)
    trace += values[k] = std::pow(values[k] / values[dimension - 1], power);
  Affine result = {Matrix{}};
  for (unsigned k = 0; k < dimension; ++k) {
    const Point vector = {vectors[3 * k], vectors[3 * k + 1], vectors[3 * k + 2]};
    for (unsigned i = 0; i < 3; ++i)
      result.axes[i] = result.axes[i] + dimension * values[k] / trace * vector[i] * vector;
  }
  return result;
}
} // namespace

void AnisotropySettings::declare(ParameterTable &table)
{
  table.add_path("Tensor", tensor, ParameterTable::PathKind::directory,
                 "an image, a prefix, or nothing",
                 "Diffusion tensors, which direct the spread: an image of matrices or of six "
                 "components, or the "
                 "prefix of dtifit's L1 to L3 and V1 to V3.");
  table.add_choice("Tensor layout", layout,
                   {"auto", "fsl", "mrtrix", "scanner axes", "voxel axes", "fsl axes"},
                   "fsl is xx, xy, xz, yy, yz, zz in FSL's voxel axes, and mrtrix is xx, yy, zz, "
                   "xy, xz, yz in the scanner's. auto serves dtifit's prefix, and a header that "
                   "says both. The other three give the axes of a NIfTI image of matrices.");
  table.add("Anisotropy", power, {0, 100}, "",
            "The power of the tensor. 0 is isotropic. The mean diffusivity stays the coefficient.");
}

std::vector<std::string> AnisotropySettings::files() const
{
  std::error_code ignored;
  if (tensor.empty() || std::filesystem::is_regular_file(system_path(tensor), ignored))
    return std::vector<std::string>(tensor.empty() ? 0 : 1, tensor);
  std::vector<std::string> list;
  for (const char *name : {"L1", "L2", "L3", "V1", "V2", "V3"}) {
    const std::string stem = tensor + (ends_with(tensor, "_") ? "" : "_") + name + ".nii";
    list.push_back(std::filesystem::exists(stem, ignored) ? stem : stem + ".gz");
    if (!std::filesystem::exists(list.back(), ignored))
      throw InputError(key, format("there is neither {} nor {}", tensor, list.back()),
                       "Name an image of six components, or the prefix of dtifit's files");
  }
  return list;
}

Anisotropy::Anisotropy(const AnisotropySettings &settings, const ImageSettings &reading,
                       unsigned dimension, const Affine &plane, MPI_Comm comm)
{
  if (settings.tensor.empty() && (settings.power != 1 || settings.layout != Layout::automatic))
    logging::warn("Diffusion/Anisotropy and Tensor layout are unused, since there is no Tensor.");
  if (settings.tensor.empty())
    return;
  Voxels voxels;
  on_first_rank(comm, [&] { voxels = read(settings, reading, dimension, plane); });
  broadcast_bytes(&grid, sizeof grid, 0, comm);
  broadcast_bytes(&to_indices, sizeof to_indices, 0, comm);
  tensor_of_voxel = SharedVector<Index>::from_first_rank(std::move(voxels.tensor_of_voxel), comm);
  tensors = SharedVector<Affine>::from_first_rank(std::move(voxels.tensors), comm);
}

Anisotropy::Voxels Anisotropy::read(const AnisotropySettings &settings,
                                    const ImageSettings &reading, unsigned dimension,
                                    const Affine &plane)
{
  const TensorImage image(settings, reading);
  grid = image.grid();
  const Affine from_world = grid.to_world.inverse();
  Matrix directions = {};
  for (unsigned d = 0; d < 3; ++d) {
    to_indices.axes[d] = from_world.linear(plane.axes[d]);
    for (unsigned i = 0; i < 3; ++i)
      directions[d][i] = dot(plane.axes[d], image.axes[i]);
    if (image.is_planar() && d < dimension && std::abs(directions[d][2]) > 1e-3)
      throw InputError(key,
                       settings.tensor + " has 2 by 2 tensors, but the mesh leaves their plane",
                       "Give 3 by 3 tensors, or a 2D mesh in that plane");
  }
  to_indices.origin = from_world(plane.origin);

  std::size_t n_filled = 0;
  Voxels voxels = {std::vector<Index>(grid.size(), none), {}};
  for (std::size_t voxel = 0; voxel < grid.size(); ++voxel) {
    const Matrix tensor = image.at(voxel);
    n_filled += tensor != Matrix{} ? 1 : 0;
    if (const auto direction = normalized_power(tensor, directions, dimension, settings.power)) {
      voxels.tensor_of_voxel[voxel] = voxels.tensors.size();
      voxels.tensors.push_back(*direction);
    }
  }
  if (2 * voxels.tensors.size() < n_filled || n_filled == 0)
    throw InputError("Diffusion/Tensor layout",
                     format("in this layout, only {} of the {} tensors of {} are positive definite",
                            voxels.tensors.size(), n_filled, settings.tensor),
                     "Check which program wrote the file");
  return voxels;
}

const Affine *Anisotropy::at(const Point &centre) const
{
  if (tensors.empty())
    return nullptr;
  const std::optional<std::size_t> voxel = grid.voxel_at(to_indices(centre));
  return voxel && tensor_of_voxel[*voxel] != none ? &tensors[tensor_of_voxel[*voxel]] : nullptr;
}
} // namespace oncoqmc
