#pragma once

#include <oncoqmc/records/days.h>

namespace oncoqmc {
struct OptimizationSettings {
  enum class Risk { mean, worst };
  enum class SearchMesh { own, coarse };

  std::string variables = "doses", quantity = "total_cellularity", protected_tissues, structures;
  Risk risk = Risk::mean;
  SearchMesh search_mesh = SearchMesh::own;
  double largest_dose = 5, alpha_over_beta = 3, from_day = 0, smoothing_length = 10;

  std::vector<double> largest_course_dose; ///< One number, or none.

  void declare(ParameterTable &table)
  {
    table.section("Optimization", affects::search, [&] {
      table.add_text("Variables", variables,
                     "any of doses, dose map and chemotherapy, separated by commas", "",
                     "What optimize may change.");
      table.add_text("Quantity", quantity,
                     "total_cellularity, mean_cellularity or one of the Integrals", "",
                     "What is minimised.");
      table.add_choice("Risk", risk, {"mean", "worst"},
                       "The quantity's mean, or the mean of its largest 5%.");
      table.add("Largest dose", largest_dose, {0, 1e3, true}, "Gy",
                "No place gets more at a time.");
      table.add(
          "Largest course dose", largest_course_dose, {0, 1e4, true}, "Gy",
          "No place gets more over the whole course, past fractions included. Empty: no limit.");
      table.add(
          "Healthy tissue alpha over beta", alpha_over_beta, Bounds::positive(), "Gy",
          "For the biologically effective dose (BED), which may not exceed the given plan's.");
      table.add_text("Protected tissues", protected_tissues, "pairs such as brain stem: 54", "Gy",
                     "The most that any place in a tissue may get over the course.");
      table.add_path(
          "Structures", structures, ParameterTable::PathKind::input_file, "an image, or nothing",
          "An RTSTRUCT or another segmentation, whose structures may be Protected tissues "
          "beside the mesh's own.");
      declare_day(table, "From day", from_day, Bounds::at_least(0),
                  "Earlier doses were given, and stay; so do those before the last fitted scan.");
      table.add(
          "Smoothing length", smoothing_length, Bounds::at_least(0), "mm",
          "The distance between the knots of a free dose map. 0 leaves it as rough as the mesh.");
      table.add_choice("Search mesh", search_mesh, {"own", "coarse"},
                       "coarse takes most steps on larger cells, and corrects them on the study's "
                       "own. It is several times faster on a large mesh.");
    });
  }
};
} // namespace oncoqmc
