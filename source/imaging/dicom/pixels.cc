#include <oncoqmc/imaging/dicom/dataset.h>
#include <oncoqmc/imaging/dicom/pixels.h>
#include <oncoqmc/imaging/formats/formats.h>

#include <dcmtk/dcmdata/dcdatset.h>
#include <dcmtk/dcmdata/dcelem.h>
#include <dcmtk/dcmdata/dcrledrg.h>
#include <gdcmImageReader.h>

namespace oncoqmc {
namespace {
[[noreturn]] void refuse_coding(const std::string &file)
{
  throw InputError(file, "the pixels are damaged, or coded in a way that is not known here",
                   "Export it uncompressed, in little-endian order");
}

/// JPEG of all kinds. DCMTK has no decoder for JPEG 2000, which many archives use.
std::string decode_with_gdcm(const std::string &file, std::size_t size)
{
  gdcm::ImageReader reader;
  reader.SetFileName(file.c_str());
  if (!reader.Read() || reader.GetImage().GetBufferLength() != size)
    refuse_coding(file);
  std::string bytes(size, '\0');
  if (!reader.GetImage().GetBuffer(bytes.data()))
    refuse_coding(file);
  return bytes;
}

std::string read_plain(const DicomItem &data, const DcmTagKey &tag, std::size_t size)
{
  DcmElement *element = nullptr;
  data.raw().findAndGetElement(tag, element);
  if (!element || element->getLength() != size + size % 2) // Elements are padded to an even size.
    refuse_damaged_image(data.file());
  std::string bytes(size, '\0');
  if (element->getPartialValue(bytes.data(), 0, size, nullptr, EBO_LittleEndian).bad())
    refuse_damaged_image(data.file());
  return bytes;
}
} // namespace

StoredPixels::StoredPixels(const DicomItem &data, std::size_t count)
    : bits_allocated(data.integer(DCM_BitsAllocated)),
      bits_stored(data.integer(DCM_BitsStored, bits_allocated)),
      high_bit(data.integer(DCM_HighBit, bits_stored - 1)),
      is_signed(data.integer(DCM_PixelRepresentation) == 1),
      is_float(data.has(DCM_FloatPixelData) || data.has(DCM_DoubleFloatPixelData))
{
  auto &dataset = dynamic_cast<DcmDataset &>(data.raw());
  const E_TransferSyntax syntax = dataset.getOriginalXfer();
  const bool has_known_size =
      bits_allocated == 32 || (is_float && bits_allocated == 64) ||
      (!is_float && (bits_allocated == 1 || bits_allocated == 8 || bits_allocated == 16));
  // Writers disagree on the order of the two halves of a big-endian 32-bit pixel.
  if (!has_known_size || (bits_allocated == 32 && syntax == EXS_BigEndianExplicit))
    refuse_coding(data.file());
  if (bits_stored < 1 || high_bit + 1 < bits_stored || high_bit >= bits_allocated) {
    bits_stored = bits_allocated;
    high_bit = bits_allocated - 1;
  }

  const std::size_t size = (count * bits_allocated + 7) / 8;
  DcmRLEDecoderRegistration::registerCodecs();
  if (is_float)
    bytes = read_plain(data, bits_allocated == 32 ? DCM_FloatPixelData : DCM_DoubleFloatPixelData,
                       size);
  else if (DcmXfer(syntax).isEncapsulated() && syntax != EXS_RLELossless)
    bytes = decode_with_gdcm(data.file(), size);
  else if (dataset.chooseRepresentation(EXS_LittleEndianExplicit, nullptr).good())
    bytes = read_plain(data, DCM_PixelData, size);
  else
    refuse_coding(data.file());
}

double StoredPixels::operator[](std::size_t pixel) const
{
  const char *at = &bytes[pixel * bits_allocated / 8];
  if (is_float)
    return bits_allocated == 32 ? from_bytes<float>(at) : from_bytes<double>(at);
  if (bits_allocated == 1)
    return from_bytes<std::uint8_t>(at) >> pixel % 8 & 1;
  const std::int64_t word = bits_allocated == 8    ? from_bytes<std::uint8_t>(at)
                            : bits_allocated == 16 ? from_bytes<std::uint16_t>(at)
                                                   : from_bytes<std::uint32_t>(at);
  // The bits beside the stored ones may hold an overlay, or anything.
  const std::int64_t n_values = std::int64_t(1) << bits_stored;
  const std::int64_t value = word >> (high_bit + 1 - bits_stored) & (n_values - 1);
  return static_cast<double>(is_signed && 2 * value >= n_values ? value - n_values : value);
}
} // namespace oncoqmc
