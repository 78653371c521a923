#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

namespace oncoqmc {
/// What a plan achieves if all its radiation to come is scaled down.
struct TradeOff {
  struct Sample {
    double bed, risk;
  };
  using FunctionOfFactor = std::function<double(double factor)>;

  /// Evaluates the risk at a few factors from 1 to 0, and at two more where it crosses
  /// `given_risk`.
  /// It tries these first, whatever the risks are.
  static constexpr std::array first_factors = {1.0, 0.9, 0.75, 0.5, 0.25, 0.0};

  TradeOff(const FunctionOfFactor &bed, const FunctionOfFactor &risk, double given_risk);

  std::vector<Sample> curve;       ///< By rising BED.
  std::optional<double> least_bed; ///< At which the plan does as well as the given one, if it does.
};
} // namespace oncoqmc
