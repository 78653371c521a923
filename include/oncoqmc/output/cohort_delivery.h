#pragma once

#include <oncoqmc/cohort/cohort.h>
#include <oncoqmc/output/output_folder.h>
#include <oncoqmc/output/summary.h>

namespace oncoqmc {
/// Prints a cohort's results, writes its files unless `folder` is null, and returns its summary.
/// Collective over the world.
Summary deliver(const CohortResults &results, const OutputFolder *folder, MPI_Comm world);

} // namespace oncoqmc
