#pragma once

#include "support.h"

#include <map>

namespace oncoqmc {
/// Puts "Equations/" before each assignment.
inline Settings equations(Settings assignments)
{
  for (std::string &assignment : assignments)
    assignment.insert(0, "Equations/");
  return assignments;
}

inline const Settings typed_logistic =
    equations({"Species=cells", "Reactions=kappa * cells * (1 - cells)"});

/// A model on the `slab`, with values from an independent solver that is exact in time. All are
/// integrals on day 70.
struct ReferenceModel {
  /// The sample at which `total` and `gradient` hold.
  std::vector<double> sample() const
  {
    std::vector<double> y = {0.7, -1.1, 0.4, 0.5, -0.8};
    y.resize(gradient.size());
    return y;
  }

  Settings settings;
  std::vector<double> species_at_zero;
  double total;
  std::vector<double> gradient;
};

inline const std::map<std::string, ReferenceModel> reference_models = {
    {"logistic", {typed_logistic, {497.790}, 256.751, {26.70, 155.37, -90.26}}},
    {"gompertz",
     {equations({"Species=n", "Reactions=0.4 * kappa * n * log(1.001 / (max(n, 0) + 0.001))"}),
      {597.039},
      298.029,
      {35.43, 184.86, -75.66}}},
    {"allee",
     {equations({"Species=n", "Parameters=least: 0.1", "Spreads=least: 0.3",
                 "Reactions=4 * kappa * n * (1 - n) * (n - least)"}),
      {235.335},
      93.486,
      {-19.31, 86.49, -82.60, -42.92}}},
    {"crowding",
     {typed_logistic +
          equations({"Parameters=p: 6", "Spreads=p: 0.3", "Diffusivities=a * (0.2 + p * cells)"}),
      {496.821},
      266.099,
      {27.89, 162.64, -96.49, 13.66}}},
    {"delayed death",
     {equations({"Species=n, doomed", "Parameters=c: 0.03", "Spreads=c: 0.5",
                 "Reactions=kappa * n * (1 - u); -c * doomed", "Radiosensitivities=1; 0",
                 "Killed become=n: doomed"}),
      {396.756, 63.312},
      246.085,
      {27.16, 130.72, -84.64, -11.97}}},
    {"resistance",
     {equations({"Species=s, r", "Parameters=f: 0.05, g: 0.2", "Spreads=f: 0.6, g: 0.4",
                 "Reactions=kappa * s * (1 - u); 0.8 * kappa * r * (1 - u)",
                 "Initial values=(1 - f) * u0; f * u0", "Radiosensitivities=1; g"}),
      {467.497, 30.733},
      264.727,
      {27.75, 154.41, -83.29, 4.74, -1.52}}},
    {"necrosis",
     {equations({"Species=n, dead, food", "Tumor=n + dead", "Parameters=eaten: 0.15",
                 "Spreads=eaten: 0.3", "Definitions=loss: 0.1 * n / (1 + exp(20 * food - 10))",
                 "Reactions=kappa * food * n * (1 - u) - loss; loss; -eaten * food * n",
                 "Diffusivities=a; 0; 1", "Initial values=u0; 0; 1", "Radiosensitivities=1; 0; 0"}),
      {106.281, 95.900, 2336.649},
      112.938,
      {7.33, 44.48, -31.76, -8.10}}}};

inline double integral_of_species(const Solution &solution, std::size_t s)
{
  return solution.table.final_column(solution.table.of_species(s))[0];
}
} // namespace oncoqmc
