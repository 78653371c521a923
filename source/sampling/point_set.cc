#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/sampling/point_set.h>
#include <oncoqmc/sampling/random.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
std::uint32_t reverse_bits(std::uint32_t bits)
{
  std::uint32_t reversed = 0;
  for (unsigned i = 0; i < 32; ++i, bits >>= 1)
    reversed = reversed << 1 | (bits & 1);
  return reversed;
}
} // namespace

void SamplingSettings::declare(ParameterTable &table, const std::vector<std::string> &methods,
                               const std::string &their_meanings)
{
  table.section("Sampling", affects::forecast | affects::pairing, [&] {
    table.add_choice("Method", method, methods, their_meanings);
    table.add("Points", points, {1, 1 << 30},
              "Points for each shift, a power of two. With a Relative tolerance or Effective "
              "samples, the most allowed.");
    // A study can be extended, so no sample depends on how many there are.
    table.last_affects(affects::pairing | affects::search);
    table.add("Shifts", shifts, {1, 4096},
              "Independent random shifts, whose spread gives the error bar.");
    table.add("Seed", seed, Bounds::at_least(0), "Selects the shifts or the random points.");
    table.add_path("Generating vector", generating_vector, ParameterTable::PathKind::input_file,
                   "a file, the word tailored, or nothing",
                   "The lattice. Empty: the built-in one. A tailored one is built for this "
                   "study's fields.",
                   [](const std::string &text) { return fold(text) != "tailored"; });
    table.add("Tailoring rho", rho, {0, 1e12, true}, "",
              "The constant rho in the weights of a tailored lattice. Larger values stress "
              "interactions between terms.");
    table.add_choice("Transform", transform, {"auto", "none", "tent"},
                     "The tent transform x -> 1 - abs(2x - 1) speeds up lattice rules on smooth "
                     "problems. auto uses it with every lattice.");
    table.add_text(
        "Quantity", quantity, "the name of a quantity or of one of the Integrals", "",
        "What the Relative tolerance is about, and what the methods adapted and multilevel "
        "are tuned to.");
    table.add("Relative tolerance", relative_tolerance, {0, 1}, "",
              "Stop doubling the points once half the 95% interval of the Quantity is this "
              "fraction of its mean. 0: use all points.");
    table.last_affects(affects::pairing);
    table.add("Effective samples", effective_samples, {0, 1e12},
              "Stop doubling the points once so many samples are effective, and any Relative "
              "tolerance is met too. 0: ask for no such number.");
    table.last_affects(affects::pairing);
    table.add(
        "Save samples", saves_samples,
        "Whether run and calibrate write each sample's weight and parameter vector to y.csv.");
    table.last_affects(affects::nothing);
  });
}

void SamplingSettings::check() const
{
  if (!is_power_of_two(points)) {
    const auto below = std::uint64_t(1) << std::ilogb(static_cast<double>(points));
    throw InputError("Sampling/Points", format("{} is not a power of two", points),
                     format("Use {} or {}", below, 2 * below));
  }
  if (shifts < 2 && (is_lattice() || points < 2))
    throw InputError("Sampling/Shifts", "one shift gives no error bar",
                     "Use at least 2; 16 is usual");
}

bool SamplingSettings::is_tailored() const
{
  return is_lattice() && fold(generating_vector) == "tailored";
}

bool SamplingSettings::uses_tent() const
{
  return transform == Transform::tent || (transform == Transform::automatic && is_lattice());
}

Lattice load_lattice(const SamplingSettings &settings, std::size_t n_dimensions)
{
  const bool built_in = settings.generating_vector.empty();
  Lattice lattice = built_in ? built_in_lattice() : read_lattice(settings.generating_vector);
  const std::string name = built_in ? "the built-in lattice" : settings.generating_vector;
  if (lattice.components.size() < n_dimensions)
    throw InputError(
        "Sampling/Generating vector",
        format("the fields need {} dimensions, but {} has {}", n_dimensions, name,
               lattice.components.size()),
        "Use fewer Terms, or make a longer vector with \"oncoqmc lattice --dimensions\"");
  if (lattice.max_points > 0 && settings.points > lattice.max_points)
    throw InputError("Sampling/Points",
                     format("{} was built for at most {} points", name, lattice.max_points),
                     "Use more Shifts, or make a larger rule with \"oncoqmc lattice --points\"");
  const auto largest = *std::max_element(lattice.components.begin(), lattice.components.end());
  if (lattice.max_points == 0 && n_dimensions > 1 && settings.points > 8 * std::uint64_t(largest))
    logging::warn(name + " has only small components; it seems made for fewer points.");
  return lattice;
}

PointSet::PointSet(const SamplingSettings &settings, Lattice lattice, std::size_t n_dimensions)
    : settings(settings), lattice(std::move(lattice)), n_dimensions(n_dimensions),
      shifts(settings.shifts * n_dimensions)
{
  for (std::uint64_t r = 0; r < settings.shifts; ++r)
    uniform_numbers(settings.seed, RandomStream::shifts, r, shifts.data() + r * n_dimensions,
                    n_dimensions);
}

PointSet PointSet::with_points(std::uint64_t points) const
{
  SamplingSettings fixed = settings;
  fixed.points = points;
  fixed.relative_tolerance = 0;
  fixed.effective_samples = 0;
  return {fixed, lattice, n_dimensions};
}

PointSet PointSet::selected(std::vector<std::uint64_t> numbers) const
{
  PointSet some = *this;
  some.selection = std::move(numbers);
  return some;
}

void PointSet::point(std::uint64_t sample, double *coordinates) const
{
  if (settings.is_lattice()) {
    // The product wraps at 2^32, which takes the fractional part exactly.
    const std::uint32_t radical_inverse = reverse_bits(sample / settings.shifts);
    const double *shift = shifts.data() + sample % settings.shifts * n_dimensions;
    for (std::size_t j = 0; j < n_dimensions; ++j) {
      const double x = 0x1p-32 * (radical_inverse * lattice.components[j]) + shift[j];
      coordinates[j] = x < 1 ? x : x - 1;
    }
  } else
    uniform_numbers(settings.seed, RandomStream::monte_carlo, sample, coordinates, n_dimensions);

  if (settings.uses_tent())
    for (std::size_t j = 0; j < n_dimensions; ++j)
      coordinates[j] = 1 - std::abs(2 * coordinates[j] - 1);
}
} // namespace oncoqmc
