#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/dicom/new_object.h>
#include <oncoqmc/imaging/dicom/structures.h>
#include <oncoqmc/imaging/dicom/writers.h>
#include <oncoqmc/imaging/formats/formats.h>
#include <oncoqmc/imaging/formats/isolated_reader.h>

#include <dcmtk/dcmdata/dcitem.h>
#include <dcmtk/dcmdata/dcuid.h>

#include <algorithm>

namespace oncoqmc {
namespace {
bool is_axial(const Affine &to_world)
{
  for (unsigned d = 0; d < 3; ++d)
    if (norm(cross(unit_vector(to_world.axes[d]), Affine().axes[d])) > 1e-5)
      return false;
  return true;
}

/// Cubes as fine as the series, but of at least 1 mm, in the order of an axial scan.
VoxelGrid axial_grid_around(const VoxelGrid &series, const std::string &file)
{
  const auto &[x, y, z] = series.to_world.axes;
  const double side = std::max(std::min({norm(x), norm(y), norm(z)}), 1.0);
  const Affine to_world = {{{{-side, 0, 0}, {0, -side, 0}, {0, 0, side}}}, series.to_world.origin};
  BoundingBox corners;
  for (unsigned corner = 0; corner < 8; ++corner) {
    Point indices = {};
    for (unsigned d = 0; d < 3; ++d)
      indices[d] = (corner >> d & 1) == 0 ? -0.5 : static_cast<double>(series.shape[d]) - 0.5;
    corners.include(to_world.inverse()(series.to_world(indices)));
  }
  return extend_to({{1, 1, 1}, to_world}, corners, file);
}

VoxelGrid cut_to_dose(const VoxelGrid &grid, const Image &dose)
{
  const Affine to_indices = grid.to_world.inverse() * dose.grid.to_world;
  BoundingBox with_dose;
  for (std::size_t voxel = 0; voxel < dose.values.size(); ++voxel)
    if (dose.values[voxel] > 0)
      with_dose.include(to_indices(dose.grid.indices(voxel)));
  VoxelGrid cut = grid;
  Point first = {};
  for (unsigned d = 0; d < 3; ++d) {
    double reach = 1; // Of the interpolation, and a voxel without dose beyond it.
    for (const Point &axis : to_indices.axes)
      reach += std::abs(axis[d]);
    const auto end = static_cast<double>(grid.shape[d] - 1);
    first[d] = std::clamp(std::floor(with_dose.low[d] - reach), 0.0, end);
    const double last = std::clamp(std::ceil(with_dose.high[d] + reach), first[d], end);
    cut.shape[d] = static_cast<std::size_t>(last - first[d]) + 1;
  }
  cut.to_world.origin = grid.to_world(first);
  return cut;
}

void put_geometry(const NewItem &data, const VoxelGrid &grid)
{
  const auto &[axes, corner] = from_lps(grid.to_world); // The way back is the same.
  const Point along = unit_vector(axes[0]), down = unit_vector(axes[1]);
  std::vector<double> offsets;
  for (std::size_t frame = 0; frame < grid.shape[2]; ++frame)
    offsets.push_back(static_cast<double>(frame) * norm(axes[2]));
  data.put(DCM_Columns, grid.shape[0]);
  data.put(DCM_Rows, grid.shape[1]);
  data.put(DCM_NumberOfFrames, grid.shape[2]);
  data.put(DCM_ImagePositionPatient, std::vector{corner[0], corner[1], corner[2]});
  data.put(DCM_ImageOrientationPatient,
           std::vector{along[0], along[1], along[2], down[0], down[1], down[2]});
  data.put(DCM_PixelSpacing, std::vector{norm(axes[1]), norm(axes[0])});
  data.put(DCM_SliceThickness, std::vector{norm(axes[2])});
  data.put(DCM_GridFrameOffsetVector, offsets);
  data.item.putAndInsertTagKey(DCM_FrameIncrementPointer, DCM_GridFrameOffsetVector);
}

void put_pixels(const NewItem &data, const Image &dose)
{
  // Sixteen bits resolve 0.001 Gy in 65, and some programs fail on more. The step is as it is
  // written.
  const double step = to_number(format("{:.8g}", dose.range().second / 65'534)).value_or(1);
  std::vector<Uint16> pixels;
  for (const double value : dose.values)
    pixels.push_back(static_cast<Uint16>(std::lround(value / step)));
  data.put(DCM_SamplesPerPixel, "1");
  data.put(DCM_PhotometricInterpretation, "MONOCHROME2");
  data.put(DCM_BitsAllocated, "16");
  data.put(DCM_BitsStored, "16");
  data.put(DCM_HighBit, "15");
  data.put(DCM_PixelRepresentation, "0");
  data.put(DCM_DoseGridScaling, std::vector{step});
  data.item.putAndInsertUint16Array(DCM_PixelData, pixels.data(), pixels.size());
}
} // namespace

Image dose_on_series(const Image &dose, const SliceStack &series)
{
  constexpr std::size_t most_uncut = std::size_t(1) << 24;
  VoxelGrid grid =
      is_axial(series.grid.to_world) ? series.grid : axial_grid_around(series.grid, dose.file);
  if (grid.size() > most_uncut)
    grid = cut_to_dose(grid, dose);
  const ImageSampler sampler(dose);
  Image resampled = {{grid}, dose.file, 1, std::vector<double>(grid.size())};
  for (std::size_t voxel = 0; voxel < grid.size(); ++voxel)
    resampled.values[voxel] = sampler.linear(grid.to_world(grid.indices(voxel)));
  resampled.dose = dose.dose;
  return resampled;
}

std::string encode_dose(const Image &dose, const DicomObject &series)
{
  return bytes_from_isolation(series->file, [&] {
    const NewObject object(series.headers[0], "RTDOSE", UID_RTDoseStorage);
    const NewItem data = object.data();
    data.put(DCM_ContentDate, object.date);
    data.put(DCM_ContentTime, object.time);
    data.put(DCM_DoseUnits, "GY");
    data.put(DCM_DoseType, dose.dose && dose.dose->type == "EFFECTIVE" ? "EFFECTIVE" : "PHYSICAL");
    data.put(DCM_DoseComment, NewObject::research_mark);
    // A dose must name its plan. No beams make this one, so it must not pass for that of a real
    // plan.
    data.put(DCM_DoseSummationType, "PLAN");
    data.refer(DCM_ReferencedRTPlanSequence, UID_RTPlanStorage, NewObject::new_uid());
    put_geometry(data, dose.grid);
    put_pixels(data, dose);
    return object.bytes();
  });
}
} // namespace oncoqmc
