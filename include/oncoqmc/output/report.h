#pragma once

#include <oncoqmc/output/pictures.h>
#include <oncoqmc/output/summary.h>

namespace oncoqmc {
/// One study in a report: the run itself, or one of the plans.
struct ReportedStudy {
  const StudyInputs *inputs;
  const StudyResults *results;
  std::vector<Picture> pictures;
};

/// report.html: one page with its data, script and plotting library inside. report.js draws it.
std::string print_report(const Summary &summary, const std::vector<ReportedStudy> &studies);
} // namespace oncoqmc
