#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/dicom/dataset.h>
#include <oncoqmc/imaging/dicom/registration.h>
#include <oncoqmc/imaging/formats/formats.h>
#include <oncoqmc/imaging/formats/isolated_reader.h>

namespace oncoqmc {
namespace {
/// The matrices of an item apply in their order. Each is 4 by 4, row by row, in LPS.
Affine read_matrices(const DicomItem &item)
{
  const auto matrices = item.first(DCM_MatrixRegistrationSequence).items(DCM_MatrixSequence);
  if (matrices.empty())
    throw InputError(item.file(), "a registration in it has no matrix", export_again);
  Affine product;
  for (const DicomItem &matrix : matrices) {
    const auto m = matrix.numbers(DCM_FrameOfReferenceTransformationMatrix, 16);
    if (std::abs(m[12]) + std::abs(m[13]) + std::abs(m[14]) + std::abs(m[15] - 1) > 1e-6)
      throw InputError(item.file(), "the last row of a matrix is not 0, 0, 0, 1", export_again);
    const Affine next = {{{{m[0], m[4], m[8]}, {m[1], m[5], m[9]}, {m[2], m[6], m[10]}}},
                         {m[3], m[7], m[11]}};
    product = next * product;
  }
  return swap_lps_and_ras(product);
}
} // namespace

DicomRegistration DicomRegistration::read(const std::string &file)
{
  return in_isolation<DicomRegistration>(file, [&] {
    const DicomFile dicom(file, DicomFile::Extent::whole);
    const DicomItem data = dicom.data();
    if (data.first(DCM_DeformableRegistrationSequence))
      throw InputError(file, "this registration is deformable",
                       "Export a rigid one, or the image as that system has deformed it");
    DicomRegistration registration = {data.text(DCM_FrameOfReferenceUID), {}};
    for (const DicomItem &item : data.items(DCM_RegistrationSequence)) {
      const Affine matrix = read_matrices(item);
      const auto [known, is_new] =
          registration.to_own_frame.emplace(item.text(DCM_FrameOfReferenceUID), matrix);
      if (!is_new && !have_one_grid({{2, 2, 2}, known->second}, {{2, 2, 2}, matrix}))
        throw InputError(file, "it moves some images within their own frame of reference",
                         "Make a transform with \"oncoqmc register\" instead");
    }
    registration.to_own_frame.emplace(registration.own_frame, Affine());
    if (registration.to_own_frame.size() < 2 || registration.to_own_frame.count("") > 0)
      throw InputError(file, "it does not name two frames of reference",
                       "Make a transform with \"oncoqmc register\" instead");
    return registration;
  });
}
} // namespace oncoqmc
