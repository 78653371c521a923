#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/formats/formats.h>
#include <oncoqmc/imaging/formats/isolated_reader.h>

#include <dcmtk/dcmdata/dcdeftag.h>
#include <dcmtk/dcmdata/dcfilefo.h>
#include <dcmtk/dcmdata/dcrledrg.h>
#include <dcmtk/dcmdata/dcvr.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr const char *export_again = "Export the dose again from the planning system";

/// The RT Dose object of DICOM PS3.3, C.8.8.3, as DCMTK parses it.
class DoseReader {
public:
  explicit DoseReader(const std::string &file) : file(file)
  {
    // A program without a dictionary passes elements on with the value representation UN (PS3.5,
    // 6.2.2). The switch is global, but this is a process of its own.
    dcmEnableUnknownVRConversion.set(OFTrue);
    if (dicom.loadFile(file.c_str()).bad())
      refuse_damaged_image(file);
  }

  Image read()
  {
    if (text(DCM_Modality) != "RTDOSE")
      throw InputError(file, "this DICOM file is no RTDOSE",
                       "Convert a series of slices with dcm2niix, and contours with 3D Slicer");
    const double n_frames =
        text(DCM_NumberOfFrames).empty() ? 1 : numbers(DCM_NumberOfFrames, 1)[0];
    Image image =
        empty_image(file, {numbers(DCM_Columns, 1)[0], numbers(DCM_Rows, 1)[0], n_frames});
    image.dose = {
        term(DCM_DoseUnits, "GY, CGY, RELATIVE"), term(DCM_DoseType, "PHYSICAL, EFFECTIVE, ERROR"),
        term(DCM_DoseSummationType, "PLAN, MULTI_PLAN, PLAN_OVERVIEW, RECORD, FRACTION, BEAM, "
                                    "BRACHY, FRACTION_SESSION, BEAM_SESSION, "
                                    "BRACHY_SESSION, CONTROL_POINT")};
    read_values(image);
    place(image);
    return image;
  }

private:
  DcmDataset &data() { return *dicom.getDataset(); }

  std::string text(const DcmTagKey &tag)
  {
    OFString value;
    data().findAndGetOFStringArray(tag, value);
    return trim(value.c_str());
  }

  /// Only terms of the standard are kept, since any other text might name the patient.
  std::string term(const DcmTagKey &tag, const std::string &known)
  {
    for (const auto &candidate : split(known, ','))
      if (lower_case(candidate) == lower_case(text(tag)))
        return candidate;
    return "unknown";
  }

  std::vector<double> numbers(const DcmTagKey &tag, std::size_t count)
  {
    const auto words = split(text(tag), '\\');
    std::vector<double> values;
    for (const auto &word : words)
      if (const auto number = to_number(word))
        values.push_back(*number);
    if (values.size() != count || words.size() != count)
      throw InputError(file,
                       format("{} does not hold {} number(s)", DcmTag(tag).getTagName(), count),
                       export_again);
    return values;
  }

  void read_values(Image &image)
  {
    const double bits = numbers(DCM_BitsAllocated, 1)[0];
    const bool is_signed = text(DCM_PixelRepresentation) == "1";
    const NumberType type =
        bits == 16 ? (is_signed ? number_type<std::int16_t> : number_type<std::uint16_t>)
                   : (is_signed ? number_type<std::int32_t> : number_type<std::uint32_t>);
    // Writers disagree on the order of the two halves of a big-endian 32-bit pixel.
    const bool in_doubt = bits == 32 && data().getOriginalXfer() == EXS_BigEndianExplicit;
    DcmRLEDecoderRegistration::registerCodecs();
    if ((bits != 16 && bits != 32) || in_doubt ||
        data().chooseRepresentation(EXS_LittleEndianExplicit, nullptr).bad())
      throw InputError(file, "the pixels are damaged, or not plain or run-length coded integers",
                       "Export the dose uncompressed, in little-endian order");
    const Uint16 *words = nullptr;
    unsigned long n_words = 0;
    data().findAndGetUint16Array(DCM_PixelData, words, &n_words);
    if (!words || 2 * n_words != image.grid.size() * type.size)
      refuse_damaged_image(file);
    image.values = type.decode_all({reinterpret_cast<const char *>(words), 2 * n_words}, false);

    double scale = numbers(DCM_DoseGridScaling, 1)[0];
    if (image.dose->units == "CGY") {
      scale /= 100;
      image.dose->units = "GY";
    }
    for (double &value : image.values)
      value *= scale;
    if (to_number(text(DCM_RescaleSlope)).value_or(1) != 1 ||
        to_number(text(DCM_RescaleIntercept)).value_or(0) != 0)
      logging::warn(file + ": RescaleSlope and RescaleIntercept are no part of an RT Dose, and are "
                           "ignored; DoseGridScaling alone gives the dose.");
  }

  void place(Image &image)
  {
    const auto corner = numbers(DCM_ImagePositionPatient, 3);
    const auto cosines = numbers(DCM_ImageOrientationPatient, 6);
    const auto spacing = numbers(DCM_PixelSpacing, 2); // Between rows, then between columns.
    const Point along = {cosines[0], cosines[1], cosines[2]},
                down = {cosines[3], cosines[4], cosines[5]};
    const Point normal = cross(along, down);

    // Offsets count from the first frame; or if the first is not 0, they are z coordinates.
    const std::size_t n_frames = image.grid.shape[2];
    double step = std::abs(to_number(text(DCM_SliceThickness)).value_or(1));
    if (n_frames > 1) {
      const auto offsets = numbers(DCM_GridFrameOffsetVector, n_frames);
      if (offsets[0] != 0 && (std::abs(offsets[0] - corner[2]) > 0.01 || normal[2] < 0.9999))
        throw InputError(file, "the frames' offsets start neither at 0 nor at the first frame's z",
                         export_again);
      step = space_frames_evenly(offsets, image);
    }
    image.grid.to_world = from_lps({{spacing[1] * along, spacing[0] * down, step * normal},
                                    {corner[0], corner[1], corner[2]}});
  }

  /// Returns the distance between frames, after interpolating those that are unevenly spaced.
  double space_frames_evenly(const std::vector<double> &offsets, Image &image) const
  {
    const double span = offsets.back() - offsets[0],
                 step = span / static_cast<double>(offsets.size() - 1);
    double narrowest = 1, unevenness = 0;
    for (std::size_t k = 1; k < offsets.size(); ++k) {
      narrowest = std::min(narrowest, (offsets[k] - offsets[k - 1]) / span);
      unevenness =
          std::max(unevenness, std::abs((offsets[k] - offsets[0]) / step - static_cast<double>(k)));
    }
    if (span == 0 || !(narrowest > 1e-4))
      throw InputError(file, "the frames' offsets do not run one way", export_again);
    if (unevenness < 0.05)
      return step;

    const double n_gaps = std::ceil(1 / narrowest - 1e-6);
    const auto [nx, ny, nz] = image.grid.shape;
    image.grid =
        empty_image(file, {static_cast<double>(nx), static_cast<double>(ny), n_gaps + 1}).grid;
    const std::vector<double> frames = std::exchange(image.values, {});
    for (std::size_t frame = 0, k = 0; frame < image.grid.shape[2]; ++frame) {
      const double offset = offsets[0] + span * static_cast<double>(frame) / n_gaps;
      while (k + 2 < nz && (offset - offsets[k + 1]) / span > 0)
        ++k;
      const double upper =
          std::clamp((offset - offsets[k]) / (offsets[k + 1] - offsets[k]), 0.0, 1.0);
      for (std::size_t i = k * nx * ny; i < (k + 1) * nx * ny; ++i)
        image.values.push_back((1 - upper) * frames[i] + upper * frames[i + nx * ny]);
    }
    logging::warn(format("{}: the frames are unevenly spaced, and are interpolated to {:.3g} mm.",
                         file, std::abs(span / n_gaps)));
    return span / n_gaps;
  }

  std::string file;
  DcmFileFormat dicom;
};
} // namespace

Image read_rtdose(const std::string &file)
{
  return read_in_isolation(file, [&] { return DoseReader(file).read(); });
}
} // namespace oncoqmc
