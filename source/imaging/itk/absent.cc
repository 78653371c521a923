// Takes the place of the other files here, in a build without ITK.
#include <oncoqmc/base/errors.h>
#include <oncoqmc/imaging/itk/filters.h>
#include <oncoqmc/imaging/itk/mutual_information.h>
#include <oncoqmc/imaging/itk/transform_reader.h>

namespace oncoqmc {
namespace {
[[noreturn]] void refuse(const std::string &where, const std::string &other_way)
{
  throw InputError(where, "this OncoQMC was built without ITK",
                   "Install ITK 5 and build again, or " + other_way);
}

[[noreturn]] void refuse_tissues()
{
  refuse("tissues", "give the maps of FSL, SPM or ANTs as Mesh/Tissue maps");
}

[[noreturn]] void refuse_registration(const std::string &where = "register")
{
  refuse(where, "export a DICOM REG from the planning system");
}
} // namespace

Image estimate_shading(const Image & /*scan*/)
{
  refuse_tissues();
}

std::vector<double> find_thresholds(std::vector<double> /*intensities*/, unsigned /*n_classes*/)
{
  refuse_tissues();
}

Affine read_with_itk(const std::string &file, TransformFormat /*format*/)
{
  refuse_registration(file);
}

struct MutualInformation::Metric {};

MutualInformation::MutualInformation(const Image & /*sampled*/, const Image & /*other*/,
                                     const std::vector<Point> & /*points*/)
{
  refuse_registration();
}

MutualInformation::~MutualInformation() = default;

MutualInformation::Match MutualInformation::at(const Affine & /*map*/)
{
  refuse_registration();
}

MutualInformation::Match MutualInformation::climb(const Affine & /*start*/, double /*first_step*/,
                                                  double /*last_step*/)
{
  refuse_registration();
}
} // namespace oncoqmc
