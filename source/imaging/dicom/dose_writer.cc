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
VoxelGrid without_tilt(const SliceStack &series, const std::string &file)
{
  VoxelGrid straight = series.grid;
  straight.to_world.axes[2] = dot(straight.to_world.axes[2], series.normal) * series.normal;
  const Affine to_indices = straight.to_world.inverse() * series.grid.to_world;
  const Point last = series.grid.indices(series.grid.size() - 1);
  BoundingBox of_last_slice;
  of_last_slice.include(to_indices({0, 0, last[2]}));
  of_last_slice.include(to_indices(last));
  return extend_to(straight, of_last_slice, file);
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
  // A power of ten is exact as text. Some programs take the pixels as signed, so 10^9 is the top.
  const double step = std::pow(10, std::ceil(std::log10(dose.range().second)) - 9);
  std::vector<Uint16> halves;
  for (const double value : dose.values) {
    const auto pixel = static_cast<std::uint32_t>(std::llround(value / step));
    halves.insert(halves.end(), {static_cast<Uint16>(pixel), static_cast<Uint16>(pixel >> 16)});
  }
  data.put(DCM_SamplesPerPixel, "1");
  data.put(DCM_PhotometricInterpretation, "MONOCHROME2");
  data.put(DCM_BitsAllocated, "32");
  data.put(DCM_BitsStored, "32");
  data.put(DCM_HighBit, "31");
  data.put(DCM_PixelRepresentation, "0");
  data.put(DCM_DoseGridScaling, std::vector{step});
  data.item.putAndInsertUint16Array(DCM_PixelData, halves.data(), halves.size());
}
} // namespace

Image dose_on_series(const Image &dose, const SliceStack &series)
{
  constexpr std::size_t most_uncut = std::size_t(1) << 24;
  VoxelGrid grid = without_tilt(series, dose.file);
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
