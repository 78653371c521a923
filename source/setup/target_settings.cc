#include <oncoqmc/setup/target_settings.h>

namespace oncoqmc {
void TargetSettings::declare(ParameterTable &table)
{
  constexpr auto input_file = ParameterTable::PathKind::input_file;
  constexpr const char *list_of_labels = "labels, ranges or segments, separated by commas";
  table.section("Target", affects::target, [&] {
    table.add("Margin", margin, {0, 100}, "mm",
              "The standard volume is all of the brain mask within this distance of the core. The "
              "target is as large.");
    table.add_text("Core labels", core_labels, list_of_labels, "",
                   "Those of Initial condition/Image that make up the core. Empty: those of the "
                   "highest level.");
    table.add_path("Brain mask", brain_mask, input_file, "an image, or nothing",
                   "Its voxels above 0 may belong to a volume. Empty: all that the image of the "
                   "tissues labels, fluid included; or else the mesh.");
    table.add_path("Recurrence", recurrence, input_file, "an image, or nothing",
                   "A later segmentation in the frame of the first. Both volumes are scored on it, "
                   "and neither depends on it.");
    table.add_text("Recurrence labels", recurrence_labels, list_of_labels, "",
                   "Those that count as recurrence. Empty: all but 0.");
    table.add("Brain shift", brain_shift, {0, 30}, "mm",
              "The deviation, along each axis, of how far the tissue moves after the surgery.");
    table.add("Model weight", model_weight, {0, 1}, "",
              "The model's part in the score. The rest goes to the distance from the core, so 0 "
              "gives the standard volume.");
    table.add(
        "Infiltration level", infiltration_level, {0, 1, true}, "",
        "Tissue counts as infiltrated where u is at least this. The volumes do not depend on it.");
  });
}
} // namespace oncoqmc
