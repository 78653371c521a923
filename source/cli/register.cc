#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/imaging/common_frame.h>
#include <oncoqmc/imaging/dicom/selection.h>
#include <oncoqmc/imaging/mask_file.h>
#include <oncoqmc/imaging/rigid_registration.h>
#include <oncoqmc/imaging/transform_file.h>
#include <oncoqmc/output/overlay.h>

namespace oncoqmc {
namespace {
HeadScan read_head_scan(const std::string &file, const std::string &mask_file, const char *option,
                        Placement placement)
{
  const Image scan = read_image(file, placement);
  scan.require_one_volume();
  std::optional<VoxelMask> mask;
  if (!mask_file.empty())
    mask = read_mask_of(scan, file, mask_file, placement, option);
  return HeadScan(scan, mask);
}

std::optional<Affine> read_first_guess(const RegisterOptions &options)
{
  constexpr double most_scaling = 0.2; // Of the volume. An affine registration leaves a little.
  const std::string &file = options.first_guess;
  if (file.empty())
    return std::nullopt;
  require_input(file);
  const Affine guess =
      names_dicom(file)
          ? find_moves({{options.fixed}, {options.moving, file}}, "--initial").at(options.moving)
          : read_itk_transform(file);
  if (!(std::abs(guess.determinant() - 1) <= most_scaling))
    throw InputError("--initial", file + " mirrors or scales the scan",
                     "Give a transform that only turns and moves it");
  return guess;
}

std::string picture_of(const RegisterOptions &options)
{
  return options.output + ".png";
}

void require_transform_output(const RegisterOptions &options)
{
  if (!ends_with(options.output, ".tfm") && !ends_with(options.output, ".txt"))
    throw InputError(options.output, "the transform is written as ITK's text",
                     "End the name in .tfm");
  require_writable(options.output, options.overwrite, own_transform_start);
  require_writable(picture_of(options), true, "\x89PNG");
}
} // namespace

Affine register_command(const RegisterOptions &options)
{
  const bool writes = !options.output.empty();
  if (writes)
    require_transform_output(options);
  const std::string picture = writes ? picture_of(options) : "the picture that an output has";

  const std::optional<Affine> first_guess = read_first_guess(options);
  const HeadScan moving =
      read_head_scan(options.moving, options.moving_mask, "--moving-mask", options.placement);
  const HeadScan fixed =
      read_head_scan(options.fixed, options.fixed_mask, "--fixed-mask", options.placement);
  const RigidRegistration found(moving, fixed, first_guess);
  if (writes) {
    write_file(options.output, print_itk_transform(found.moving_to_fixed));
    write_file(picture, draw_overlay(moving, fixed, found.moving_to_fixed));
  }

  logging::info(
      format("{} is {}.", options.moving, describe_move(found.moving_to_fixed, moving.centre)));
  logging::info(
      format("The mutual information is {:.3f} nats, on an overlap of {:.0f}%. A turn of 4 degrees "
             "loses {:.0f}% of it, and a second search ends {:.2f} mm away.",
             found.information, 100 * found.overlap, 100 * found.sharpness, found.scatter));
  if (const std::vector<std::string> doubts = found.doubts(); !doubts.empty())
    logging::warn(
        format("The registration has probably failed: {}. Check that both images show one "
               "patient's head, and look at {}. A first guess with --initial, or a mask of the "
               "whole head with its skull, may help.",
               join(doubts, "; "), picture));
  if (writes)
    logging::info(
        format("Look at {}: magenta is fixed and green moving, before above and after below.\n"
               "Use it with: Images/Transforms = {}: {}",
               picture, options.moving, options.output));
  return found.moving_to_fixed;
}
} // namespace oncoqmc
