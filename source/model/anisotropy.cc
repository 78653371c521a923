#include <oncoqmc/base/blas.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/model/anisotropy.h>

#include <algorithm>
#include <filesystem>

namespace oncoqmc {
namespace {
using Layout = AnisotropySettings::Layout;
using Matrix = std::array<Point, 3>;
constexpr const char *key = "Diffusion/Tensor";

/// FSL's directions refer to the voxel axes as if the image were stored left-handed, so the first
/// axis of a right-handed one is reversed.
Matrix fsl_axes(const Affine &to_world)
{
  Matrix axes = to_world.axes;
  for (Point &axis : axes)
    axis = (1 / norm(axis)) * axis;
  axes[0] = (to_world.determinant() > 0 ? -1 : 1) * axes[0];
  return axes;
}

Matrix from_components(const Image &image, std::size_t voxel, Layout layout)
{
  const auto c = [&](unsigned volume) { return image.values[volume * image.grid.size() + voxel]; };
  if (layout == Layout::fsl)
    return {{{c(0), c(1), c(2)}, {c(1), c(3), c(4)}, {c(2), c(4), c(5)}}};
  return {{{c(0), c(3), c(4)}, {c(3), c(1), c(5)}, {c(4), c(5), c(2)}}};
}

Matrix from_eigenpairs(const std::vector<Image> &images, std::size_t voxel)
{
  Matrix sum = {};
  const std::size_t size = images[0].grid.size();
  for (unsigned k = 0; k < 3; ++k) {
    const std::vector<double> &entries = images[3 + k].values;
    const Point vector = {entries[voxel], entries[size + voxel], entries[2 * size + voxel]};
    for (unsigned i = 0; i < 3; ++i)
      sum[i] = sum[i] + images[k].values[voxel] * vector[i] * vector;
  }
  return sum;
}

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

std::vector<Image> read_images(const AnisotropySettings &settings, Placement placement)
{
  const std::vector<std::string> files = settings.files();
  if (settings.layout == (files.size() == 1 ? Layout::automatic : Layout::mrtrix))
    throw InputError("Diffusion/Tensor layout",
                     files.size() == 1
                         ? files[0] + " does not say in which order and axes its components are"
                         : "these are dtifit's files",
                     "Set fsl for the output of dtifit, or mrtrix for that of dwi2tensor");
  std::vector<Image> images;
  for (const std::string &file : files) {
    const Image &image = images.emplace_back(read_image(file, placement));
    const std::size_t wanted = files.size() == 1 ? 6 : images.size() > 3 ? 3 : 1;
    if (image.n_volumes != wanted || image.grid.shape != images[0].grid.shape)
      throw InputError(key,
                       format("{} has {} volumes, not {}, or another grid than the rest", file,
                              image.n_volumes, wanted),
                       "Name an image of six components, or the prefix of dtifit's files");
  }
  return images;
}
} // namespace

void AnisotropySettings::declare(ParameterTable &table)
{
  table.add_path("Tensor", tensor, ParameterTable::PathKind::directory,
                 "an image, a prefix, or nothing",
                 "Diffusion tensors, which direct the spread: an image of six components, or the "
                 "prefix of dtifit's L1 to L3 and V1 to V3.");
  table.add_choice("Tensor layout", layout, {"auto", "fsl", "mrtrix"},
                   "fsl is xx, xy, xz, yy, yz, zz in FSL's voxel axes, and mrtrix is xx, yy, zz, "
                   "xy, xz, yz in the scanner's. auto serves only dtifit's prefix.");
  table.add("Anisotropy", power, {0, 100}, "",
            "The power of the tensor. 0 is isotropic. The mean diffusivity stays the coefficient.");
}

std::vector<std::string> AnisotropySettings::files() const
{
  std::error_code ignored;
  if (tensor.empty() || std::filesystem::is_regular_file(tensor, ignored))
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

Anisotropy::Anisotropy(const AnisotropySettings &settings, Placement placement, unsigned dimension,
                       const Affine &plane)
{
  if (settings.tensor.empty() && (settings.power != 1 || settings.layout != Layout::automatic))
    logging::warn("Diffusion/Anisotropy and Tensor layout are unused, since there is no Tensor.");
  if (settings.tensor.empty())
    return;
  const std::vector<Image> images = read_images(settings, placement);
  grid = images[0].grid;
  const Affine from_world = grid.to_world.inverse(),
               to_own_axes =
                   settings.layout == Layout::mrtrix ? Affine() : Affine{fsl_axes(grid.to_world)};
  Matrix directions = {};
  for (unsigned d = 0; d < 3; ++d) {
    to_indices.axes[d] = from_world.linear(plane.axes[d]);
    for (unsigned i = 0; i < 3; ++i)
      directions[d][i] = dot(plane.axes[d], to_own_axes.axes[i]);
  }
  to_indices.origin = from_world(plane.origin);

  std::size_t n_filled = 0;
  tensor_of_voxel.assign(grid.size(), none);
  for (std::size_t voxel = 0; voxel < grid.size(); ++voxel) {
    const Matrix tensor = images.size() == 1 ? from_components(images[0], voxel, settings.layout)
                                             : from_eigenpairs(images, voxel);
    n_filled += tensor != Matrix{} ? 1 : 0;
    if (const auto direction = normalized_power(tensor, directions, dimension, settings.power)) {
      tensor_of_voxel[voxel] = tensors.size();
      tensors.push_back(*direction);
    }
  }
  if (2 * tensors.size() < n_filled || n_filled == 0)
    throw InputError("Diffusion/Tensor layout",
                     format("in this layout, only {} of the {} tensors of {} are positive definite",
                            tensors.size(), n_filled, settings.tensor),
                     "Check which program wrote the file");
}

const Affine *Anisotropy::at(const Point &centre) const
{
  if (tensors.empty())
    return nullptr;
  const Point indices = to_indices(centre);
  std::size_t voxel = 0;
  for (unsigned d = 3; d-- > 0;) {
    // A centre between two voxels takes the one towards +x, +y and +z, however they are stored.
    const double nudge =
        1e-7 * (to_indices.axes[0][d] + to_indices.axes[1][d] / 3 + to_indices.axes[2][d] / 10);
    const double index = std::floor(indices[d] + 0.5 + nudge);
    if (index < 0 || index >= static_cast<double>(grid.shape[d]))
      return nullptr;
    voxel = voxel * grid.shape[d] + static_cast<std::size_t>(index);
  }
  return tensor_of_voxel[voxel] == none ? nullptr : &tensors[tensor_of_voxel[voxel]];
}
} // namespace oncoqmc
