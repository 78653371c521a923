#pragma once

#include <oncoqmc/model/scenario.h>

#include <mpi.h>

namespace oncoqmc {
/// Doses within half an hour, in days, count as given at one time.
constexpr double length_of_a_session = 1.0 / 48;

/// One therapy's course as it was understood. Amounts hold where its map is highest.
struct CourseFigures {
  /// Collective over the parts of the mesh.
  CourseFigures(const std::vector<Dose> &doses, const NodalValues &map,
                const std::optional<TreatmentPlan::Change> &later, MPI_Comm comm);

  std::size_t count;
  double total = 0, largest = 0, first_day = 0, last_day = 0;
  bool has_map;
};

struct PlanFigures {
  /// Warns of doses that no clinic gives, and of those that have no effect. Collective likewise.
  PlanFigures(const Scenario &scenario, MPI_Comm comm);

  /// Lines for the user.
  std::vector<std::string> describe() const;

  CourseFigures radiotherapy, chemotherapy;
  std::optional<Date> start;
  bool is_start_private;
};
} // namespace oncoqmc
