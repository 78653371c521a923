#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/imaging/rigid_registration.h>
#include <oncoqmc/imaging/transform_file.h>
#include <oncoqmc/output/overlay.h>

namespace oncoqmc {
namespace {
void register_scans(const RegisterOptions &options)
{
  if (!ends_with(options.output, ".tfm") && !ends_with(options.output, ".txt"))
    throw InputError(options.output, "the transform is written as ITK's text",
                     "End the name in .tfm");
  const std::string picture = options.output + ".png";
  require_writable(options.output, options.overwrite, own_transform_start);
  require_writable(picture, true, "\x89PNG");

  const HeadScan moving(read_image(options.moving, options.placement));
  const HeadScan fixed(read_image(options.fixed, options.placement));
  const RigidRegistration found(moving, fixed);
  write_file(options.output, print_itk_transform(found.moving_to_fixed));
  write_file(picture, draw_overlay(moving, fixed, found.moving_to_fixed));

  logging::info(
      format("{} is {}.", options.moving, describe_move(found.moving_to_fixed, moving.centre)));
  logging::info(
      format("The mutual information is {:.3f} nats, on an overlap of {:.0f}%. A turn of 4 degrees "
             "loses {:.0f}% of it, and a second search ends {:.2f} mm away.",
             found.information, 100 * found.overlap, 100 * found.sharpness, found.scatter));
  if (const std::vector<std::string> doubts = found.doubts(); !doubts.empty())
    logging::warn(
        format("The registration has probably failed: {}. Check that both images show one "
               "patient's head, and look at {}.",
               join(doubts, "; "), picture));
  logging::info(
      format("Look at {}: magenta is fixed and green moving, before above and after below.\n"
             "Use it with: Images/Transforms = {}: {}",
             picture, options.moving, options.output));
}
} // namespace

void register_command(const RegisterOptions &options)
{
  on_first_rank(MPI_COMM_WORLD, [&] { register_scans(options); });
}
} // namespace oncoqmc
