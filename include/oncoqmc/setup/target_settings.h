#pragma once

#include <oncoqmc/base/parameter_table.h>

namespace oncoqmc {
struct TargetSettings {
  void declare(ParameterTable &table);

  double margin = 15, brain_shift = 3, model_weight = 0.5, infiltration_level = 0.01;
  std::string core_labels, brain_mask, recurrence, recurrence_labels;
};
} // namespace oncoqmc
