#include <oncoqmc/base/parallel.h>
#include <oncoqmc/study/field_statistics.h>

#include <algorithm>

namespace oncoqmc {
namespace {
__extension__ using Wide = __int128;
constexpr double resolution = 0x1p-40;
constexpr int digit_bits = 28;
constexpr std::int64_t digit_base = 1 << digit_bits;
} // namespace

FieldStatistics::FieldStatistics(std::size_t n_vertices, std::uint64_t n_shifts, double threshold)
    : rows(n_vertices * (n_digits + n_shifts)), n_shifts(n_shifts), threshold(threshold)
{
}

void FieldStatistics::add(const LaneVector &u, std::uint64_t first_sample, unsigned n_samples)
{
  std::array<std::size_t, n_lanes> counter = {};
  for (unsigned lane = 0; lane < n_lanes; ++lane)
    counter[lane] = n_digits + (first_sample + lane) % n_shifts;
  Lanes low = Lanes::all(smallest), high = Lanes::all(largest);

  std::int64_t *row = rows.data();
  for (const Lanes &values : u) {
    std::int64_t sum = 0;
    Wide squares = 0;
    for (unsigned lane = 0; lane < n_samples; ++lane) {
      const double value = values[lane];
      const auto rounded =
          static_cast<std::int64_t>(value / resolution + std::copysign(0.5, value));
      sum += rounded;
      squares += Wide(rounded) * rounded;
      if (value >= threshold)
        ++row[counter[lane]];
      low[lane] = std::min(low[lane], value);
      high[lane] = std::max(high[lane], value);
    }
    row[0] += sum & (digit_base - 1);
    row[1] += sum >> digit_bits;
    row[2] += static_cast<std::int64_t>(squares & (digit_base - 1));
    row[3] += static_cast<std::int64_t>(squares >> digit_bits & (digit_base - 1));
    row[4] += static_cast<std::int64_t>(squares >> 2 * digit_bits);
    row += row_length();
  }
  smallest = *std::min_element(low.begin(), low.end());
  largest = *std::max_element(high.begin(), high.end());
}

void FieldStatistics::merge(MPI_Comm peers)
{
  const bool first = rank_in(peers) == 0;
  MPI_Reduce(first ? MPI_IN_PLACE : rows.data(), first ? rows.data() : nullptr,
             static_cast<int>(rows.size()), MPI_INT64_T, MPI_SUM, 0, peers);
  if (!first)
    std::fill(rows.begin(), rows.end(), 0);
}

FieldMaps FieldStatistics::maps(std::uint64_t n_samples, bool independent) const
{
  FieldMaps maps;
  const auto n = static_cast<double>(n_samples), shifts = static_cast<double>(n_shifts);
  for (const std::int64_t *row = rows.data(); row != rows.data() + rows.size();
       row += row_length()) {
    const Wide sum = row[0] + Wide(row[1]) * digit_base;
    const Wide squares = row[2] + (row[3] + Wide(row[4]) * digit_base) * digit_base;
    // Centring on a whole number near the mean, still in integers, avoids any cancellation.
    const Wide centre = sum / Wide(n_samples), rest = sum - centre * Wide(n_samples);
    const double spread = static_cast<double>(squares - centre * (sum + rest)) -
                          std::pow(static_cast<double>(rest), 2) / n;
    maps.mean.push_back(resolution * static_cast<double>(sum) / n);
    maps.standard_deviation.push_back(resolution * std::sqrt(std::max(spread, 0.0) / (n - 1)));

    double count = 0, scatter = 0;
    for (std::size_t r = 0; r < n_shifts; ++r)
      count += static_cast<double>(row[n_digits + r]);
    const double p = count / n;
    for (std::size_t r = 0; r < n_shifts; ++r)
      scatter += std::pow(static_cast<double>(row[n_digits + r]) * shifts / n - p, 2);
    maps.exceedance.push_back(p);
    maps.exceedance_error.push_back(
        std::sqrt(independent ? p * (1 - p) / (n - 1) : scatter / (shifts * (shifts - 1))));
  }
  return maps;
}
} // namespace oncoqmc
