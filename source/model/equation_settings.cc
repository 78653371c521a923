#include <oncoqmc/base/text.h>
#include <oncoqmc/model/equations.h>

namespace oncoqmc {
void EquationSettings::declare(ParameterTable &table)
{
  constexpr const char *for_each = "a formula for each species, separated by semicolons";
  table.section("Equations", [&] {
    table.add_text("Species", species,
                   format("at most {} names, separated by commas", most_species), "",
                   "What grows, moves and dies. Empty: the Fisher-KPP equation, and of the rest of "
                   "this subsection only Maps may be set, for Integrals.");
    table.last_affects(affects::prior);
    table.add_text(
        "Tumor", tumor, "a formula", "",
        "u, which scans, quantities, maps and plans see. Empty: the sum of the species.");
    table.add_text("Parameters", parameters, "pairs such as death: 0.1, uptake: 0.15", "",
                   "Numbers that the formulas may name.");
    table.add_text("Spreads", spreads, "pairs such as uptake: 0.3", "",
                   "Multiplies a parameter by exp(spread * y), with y standard normal.");
    table.last_affects(affects::prior);
    table.add_named_files("Maps", maps, "pairs such as perfusion: cbv.nii.gz",
                          "Images that the formulas may name.");
    table.add_text("Definitions", definitions, "pairs such as room: 1 - u, separated by semicolons",
                   "", "Formulas that later ones may name.");
    table.add_text("Reactions", reactions, for_each, "1/day",
                   "How fast each species grows at a place. Empty: 0 for each.");
    table.add_text("Diffusivities", diffusivities, for_each, "mm^2/day",
                   "Diffusion's Tissue factors, Tissue spreads and Tensor act on those that name "
                   "a. Empty: a for "
                   "each.");
    table.add_text("Initial values", initial_values, for_each, "",
                   "They may name u0, which Initial condition gives. Empty: u0 for the first "
                   "species, and 0 for the others.");
    table.add_text("Radiosensitivities", radiosensitivities, for_each, "",
                   "Each multiplies alpha and beta for its species. Empty: 1 for each.");
    table.add_text("Chemosensitivities", chemosensitivities, for_each, "",
                   "Each multiplies the Efficacy for its species. Empty: 1 for each.");
    table.add_text("Killed become", killed_become, "pairs such as live: dying", "",
                   "What treatment kills of the first species is added to the second. What it "
                   "kills of any other vanishes.");
  });
}

std::vector<std::string> EquationSettings::map_files() const
{
  std::vector<std::string> files;
  for (const ParameterTable::NamedFile &map : maps)
    files.push_back(map.file);
  return files;
}
} // namespace oncoqmc
