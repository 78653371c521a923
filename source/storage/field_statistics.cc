#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/sums.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/storage/field_statistics.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
__extension__ using Wide = __int128;
constexpr int digit_bits = 28;
constexpr std::int64_t digit_base = 1 << digit_bits;

std::int64_t to_count(double weight)
{
  return std::llround(weight * digit_base);
}

std::pair<Wide, Wide> sum_and_squares(const std::int64_t *row)
{
  return {row[0] + Wide(row[1]) * digit_base,
          row[2] + (row[3] + Wide(row[4]) * digit_base) * digit_base};
}

/// Those of its values, and of their squares.
std::array<double, 2> sums_of_species(const std::int64_t *words)
{
  return {reproducible_sum::value(words),
          reproducible_sum::value(words + reproducible_sum::n_words)};
}

FieldMaps empty_maps(const std::vector<std::string> &species)
{
  FieldMaps maps;
  for (const std::string &name : species)
    maps.species.push_back({name});
  return maps;
}

/// Of so many samples without weights, in units of the resolution.
std::pair<double, double> mean_and_deviation(const std::int64_t *digits, std::uint64_t n_samples)
{
  const auto n = static_cast<double>(n_samples);
  const auto [sum, squares] = sum_and_squares(digits);
  // Centring on a whole number near the mean, still in integers, avoids any cancellation.
  const Wide centre = sum / Wide(n_samples), rest = sum - centre * Wide(n_samples);
  const double spread = static_cast<double>(squares - centre * (sum + rest)) -
                        std::pow(static_cast<double>(rest), 2) / n;
  return {static_cast<double>(sum) / n, std::sqrt(std::max(spread, 0.0) / (n - 1))};
}

/// Adds the samples of one pack to the digits of a sum and a sum of squares.
class PackAdder {
public:
  PackAdder(const std::vector<FieldStatistics::Sample> &samples, double resolution)
      : n_samples(samples.size()), has_weights(samples[0].weight.has_value()),
        resolution(resolution)
  {
    for (unsigned lane = 0; lane < n_samples; ++lane) {
      weight[lane] = samples[lane].weight.value_or(1);
      root[lane] = std::sqrt(weight[lane]);
      counts[lane] = has_weights ? to_count(weight[lane]) : 1;
      heaviest = std::max(heaviest, weight[lane]);
    }
  }

  /// Whether values add nothing to the sums, and stay below a limit.
  bool is_negligible(const Lanes &values, double limit) const
  {
    const double negligible = std::min(limit, resolution / 2 / heaviest);
    return std::all_of(values.begin(), values.end(),
                       [&](double value) { return std::abs(value) < negligible; });
  }

  void add(const Lanes &values, std::int64_t *digits) const
  {
    constexpr double largest_units = 0x1p60;
    std::int64_t sum = 0;
    Wide squares = 0;
    for (unsigned lane = 0; lane < n_samples; ++lane) {
      const double value = values[lane];
      if (!(std::abs(value) * std::max(weight[lane], 1.0) < largest_units * resolution))
        throw Failure(format("u reaches {:.3g} at the end time, which is too much for its maps.\n  "
                             "Limit its growth, or count it in larger units.",
                             value));
      const std::int64_t rounded = to_units(root[lane] * value);
      sum += has_weights ? to_units(weight[lane] * value) : rounded;
      squares += Wide(rounded) * rounded;
    }
    digits[0] += sum & (digit_base - 1);
    digits[1] += sum >> digit_bits;
    digits[2] += static_cast<std::int64_t>(squares & (digit_base - 1));
    digits[3] += static_cast<std::int64_t>(squares >> digit_bits & (digit_base - 1));
    digits[4] += static_cast<std::int64_t>(squares >> 2 * digit_bits);
  }

  void add_species(const Lanes &values, std::int64_t *words) const
  {
    const Lanes weighted = weight * values;
    reproducible_sum::add(weighted, words);
    reproducible_sum::add(weighted * values, words + reproducible_sum::n_words);
  }

  std::array<std::int64_t, n_lanes> counts = {}; ///< What each adds to a count above the threshold.

private:
  std::int64_t to_units(double value) const
  {
    return static_cast<std::int64_t>(value / resolution + std::copysign(0.5, value));
  }

  unsigned n_samples;
  bool has_weights;
  double resolution, heaviest = 1;
  Lanes weight = {}, root = {};
};
} // namespace

FieldStatistics::FieldStatistics(std::size_t n_vertices, std::uint64_t n_shifts, double threshold,
                                 const Equations *equations)
    : n_vertices(n_vertices), n_shifts(n_shifts), threshold(threshold),
      species(equations ? equations->species : std::vector<std::string>()),
      resolution(0x1p-40 * (equations ? equations->unit_of_tumor() : 1))
{
}

void FieldStatistics::add(const Views &state, const std::vector<Sample> &samples)
{
  make_rows();
  const PackAdder adder(samples, resolution);
  const LaneVector &u = state[view_of_tumor];
  Lanes low = Lanes::all(smallest), high = Lanes::all(largest);
  for (std::size_t vertex = 0; vertex < u.size(); ++vertex) {
    const Lanes &values = u[vertex];
    low = in_each_lane([](double a, double b) { return std::min(a, b); }, low, values);
    high = in_each_lane([](double a, double b) { return std::max(a, b); }, high, values);
    if (adder.is_negligible(values, threshold))
      continue;
    std::int64_t *row = &rows[vertex * row_length()];
    adder.add(values, row);
    for (unsigned lane = 0; lane < samples.size(); ++lane)
      if (values[lane] >= threshold)
        row[n_digits + samples[lane].shift] += adder.counts[lane];
  }
  smallest = *std::min_element(low.data(), low.data() + samples.size());
  largest = *std::max_element(high.data(), high.data() + samples.size());

  for (unsigned s = 0; s < species.size(); ++s) {
    const LaneVector &values = state[view_of_species(s)];
    for (std::size_t vertex = 0; vertex < values.size(); ++vertex)
      if (!(values[vertex] == Lanes{}))
        adder.add_species(values[vertex], &rows[vertex * row_length() + first_of_species(s)]);
  }
}

// Afterwards the rows of all ranks can be added word by word, for only the first keeps the places.
void FieldStatistics::align_sums_of_species(MPI_Comm peers)
{
  make_rows();
  for (std::size_t first = first_of_species(0); first < row_length();
       first += reproducible_sum::n_words) {
    std::vector<std::int64_t> places(n_vertices);
    for (std::size_t vertex = 0; vertex < n_vertices; ++vertex)
      places[vertex] = rows[vertex * row_length() + first];
    MPI_Allreduce(MPI_IN_PLACE, places.data(), static_cast<int>(n_vertices), MPI_INT64_T, MPI_MAX,
                  peers);
    const bool keeps_places = rank_in(peers) == 0;
    for (std::size_t vertex = 0; vertex < n_vertices; ++vertex) {
      std::int64_t *words = &rows[vertex * row_length() + first];
      reproducible_sum::raise_to(places[vertex], words);
      words[0] = keeps_places ? words[0] : 0;
    }
  }
}

void FieldStatistics::merge(MPI_Comm peers)
{
  constexpr std::size_t piece = 1 << 19; // MPI takes buffers as large as what it reduces.
  const bool is_first = rank_in(peers) == 0;
  if (!species.empty())
    align_sums_of_species(peers);
  const bool others_have_rows = on_any_rank(!is_first && !rows.empty(), peers);
  if (is_first || others_have_rows)
    make_rows();
  if (!others_have_rows)
    return;
  for (std::size_t done = 0; done < rows.size(); done += piece) {
    std::int64_t *own = &rows[done];
    const std::size_t count = std::min(piece, rows.size() - done);
    const auto is_zero = [](std::int64_t word) { return word == 0; };
    if (on_any_rank(!is_first && !std::all_of(own, own + count, is_zero), peers))
      MPI_Reduce(is_first ? MPI_IN_PLACE : own, is_first ? own : nullptr, static_cast<int>(count),
                 MPI_INT64_T, MPI_SUM, 0, peers);
  }
  if (!is_first)
    drop_rows();
}

FieldMaps FieldStatistics::maps(std::uint64_t n_samples, bool independent) const
{
  FieldMaps maps = empty_maps(species);
  const auto n = static_cast<double>(n_samples), shifts = static_cast<double>(n_shifts);
  for (const std::int64_t *row = rows.data(); row != rows.data() + rows.size();
       row += row_length()) {
    const auto [mean, deviation] = mean_and_deviation(row, n_samples);
    maps.mean.push_back(resolution * mean);
    maps.standard_deviation.push_back(resolution * deviation);
    for (std::size_t s = 0; s < species.size(); ++s) {
      const auto [sum, squares] = sums_of_species(row + first_of_species(s));
      maps.species[s].mean.push_back(sum / n);
      maps.species[s].standard_deviation.push_back(
          std::sqrt(std::max(squares - sum * sum / n, 0.0) / (n - 1)));
    }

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

std::vector<double> FieldStatistics::weigh_shifts(const std::vector<double> &weights) const
{
  std::vector<double> shift_weights(n_shifts);
  for (std::size_t sample = 0; sample < weights.size(); ++sample)
    shift_weights[sample % n_shifts] += static_cast<double>(to_count(weights[sample])) / digit_base;
  return shift_weights;
}

MapSums FieldStatistics::sums(std::vector<double> shift_weights) const
{
  MapSums result{std::move(shift_weights), {}, species};
  result.rows.reserve(rows.size() / row_length() * result.row_length());
  for (const std::int64_t *row = rows.data(); row != rows.data() + rows.size();
       row += row_length()) {
    const auto [sum, squares] = sum_and_squares(row);
    result.rows.push_back(resolution * static_cast<double>(sum));
    result.rows.push_back(resolution * resolution * static_cast<double>(squares));
    for (std::size_t r = 0; r < n_shifts; ++r)
      result.rows.push_back(static_cast<double>(row[n_digits + r]) / digit_base);
    for (std::size_t s = 0; s < species.size(); ++s)
      for (const double own : sums_of_species(row + first_of_species(s)))
        result.rows.push_back(own);
  }
  return result;
}

FieldMaps MapSums::maps() const
{
  const double total = sum_of(shift_weights);
  const auto shifts = static_cast<double>(shift_weights.size());
  FieldMaps maps = empty_maps(species);
  const std::size_t end_of_counts = 2 + shift_weights.size();
  for (const double *row = rows.data(); row != rows.data() + rows.size(); row += row_length()) {
    const auto describe = [&](auto &target, const double *sums) {
      const double mean = sums[0] / total;
      target.mean.push_back(mean);
      target.standard_deviation.push_back(std::sqrt(std::max(sums[1] / total - mean * mean, 0.0)));
    };
    describe(maps, row);
    for (std::size_t s = 0; s < species.size(); ++s)
      describe(maps.species[s], row + end_of_counts + 2 * s);

    const double p = std::accumulate(row + 2, row + end_of_counts, 0.0) / total;
    double scatter = 0;
    for (std::size_t r = 0; r < shift_weights.size(); ++r)
      scatter += std::pow((row[2 + r] - p * shift_weights[r]) * shifts / total, 2);
    maps.exceedance.push_back(std::clamp(p, 0.0, 1.0));
    maps.exceedance_error.push_back(std::sqrt(scatter / (shifts * std::max(shifts - 1, 1.0))));
  }
  return maps;
}
} // namespace oncoqmc
