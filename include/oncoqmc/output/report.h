#pragma once

#include <oncoqmc/output/pictures.h>
#include <oncoqmc/output/summary.h>

namespace oncoqmc {
/// One study in a report: the run itself, or one of the plans.
struct ReportedPlan {
  const StudyInputs *inputs;
  const Forecast *results; ///< Null if nothing was sampled.
  std::vector<View> views;
  std::vector<DrawnImage> images = {};
};

/// report.html: one page with its data, script and plotting library inside. The scripts in report/
/// draw it.
std::string print_report(const Summary &summary, const std::vector<ReportedPlan> &studies);

std::string print_cohort_report(const Summary &summary, const StudySettings &of_template);
} // namespace oncoqmc
