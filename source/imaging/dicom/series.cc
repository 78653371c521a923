#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/dicom/dataset.h>
#include <oncoqmc/imaging/dicom/pixels.h>
#include <oncoqmc/imaging/dicom/readers.h>
#include <oncoqmc/imaging/dicom/slice_stack.h>
#include <oncoqmc/imaging/formats/isolated_reader.h>

namespace oncoqmc {
namespace {
/// The frames of a file: each value is slope * pixel + intercept, with those of its own frame.
struct StoredFrames {
  template <typename Archive>
  void serialize(Archive &archive, unsigned /*version*/)
  {
    archive &pixels &slopes &intercepts;
  }

  StoredPixels pixels;
  std::vector<double> slopes, intercepts;
};

StoredFrames read_frames(const DicomHeader &header)
{
  const DicomFile dicom(header.file, DicomFile::Extent::whole);
  const DicomItem data = dicom.data();
  if (data.text(DCM_ImageType).find("MOSAIC") != std::string::npos ||
      data.has(DCM_ModalityLUTSequence))
    throw InputError(header.file, "this is a mosaic of slices, or has a table for its values",
                     "Convert the series with dcm2niix");
  const std::size_t n_frames = header.places.corners.size();
  StoredFrames frames = {{data, header.places.n_columns * header.places.n_rows * n_frames}};
  const FrameGroups groups(data);
  for (std::size_t frame = 0; frame < n_frames; ++frame) {
    const DicomItem rescaling = groups.of(frame, DCM_PixelValueTransformationSequence);
    const auto read = [&](const DcmTagKey &tag, double if_absent) {
      return rescaling.has(tag) ? rescaling.numbers(tag, 1)[0] : if_absent;
    };
    double slope = read(DCM_RescaleSlope, 1), intercept = read(DCM_RescaleIntercept, 0);
    // A parametric map's rescaling is the identity, and its unit comes with this mapping.
    const DicomItem mapping = groups.of(frame, DCM_RealWorldValueMappingSequence);
    if (slope == 1 && intercept == 0) {
      slope = mapping.number(DCM_RealWorldValueSlope).value_or(1);
      intercept = mapping.number(DCM_RealWorldValueIntercept).value_or(0);
    }
    frames.slopes.push_back(slope == 0 ? 1 : slope);
    frames.intercepts.push_back(intercept);
  }
  return frames;
}

std::vector<StoredFrames> read_files(const DicomSelection &selection)
{
  return in_isolation<std::vector<StoredFrames>>(selection.name, [&] {
    std::vector<StoredFrames> files;
    for (const DicomHeader &header : selection.object.headers)
      files.push_back(read_frames(header));
    return files;
  });
}
} // namespace

Image read_series(const DicomSelection &selection)
{
  const SliceStack stack(selection.object, selection.name);
  const std::vector<StoredFrames> files = read_files(selection);
  Image image = {{stack.grid}, selection.name};
  const std::size_t slice_size = stack.grid.shape[0] * stack.grid.shape[1];
  image.values.reserve(slice_size * stack.slices.size());
  for (const SliceStack::Slice &slice : stack.slices) {
    const auto &[pixels, slopes, intercepts] = files[slice.file];
    const double slope = slopes[slice.frame], intercept = intercepts[slice.frame];
    for (std::size_t pixel = 0; pixel < slice_size; ++pixel)
      image.values.push_back(slope * pixels[slice.frame * slice_size + pixel] + intercept);
    if (!pixels.is_float && slope != 1)
      image.resolution = std::max(image.resolution, std::abs(slope));
  }
  if (stack.slices.size() > 1)
    space_frames_evenly(stack.heights(), image);
  return image;
}

Image read_dicom(const std::string &name)
{
  const DicomSelection selection(name);
  switch (selection.object->kind) {
  case DicomKind::image:
    return read_series(selection);
  case DicomKind::dose:
    return read_dose(selection);
  case DicomKind::structure_set:
    return read_structure_set(selection);
  case DicomKind::segmentation:
    return read_segmentation(selection);
  default:
    throw InputError(
        name,
        format("this DICOM object, of the modality {}, is no volume", selection.object->modality),
        "Name a series of slices, an RTSTRUCT, a SEG or an RTDOSE");
  }
}
} // namespace oncoqmc
