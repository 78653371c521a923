#include <oncoqmc/mesh/level_set.h>
#include <oncoqmc/mesh/simplices.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// A value at each corner of a simplex. A triangle leaves the last unused.
using SimplexValues = std::array<double, 4>;

/// The share of a simplex in which a linear function is not negative.
///
/// The function's zero cuts each edge from a high corner to a low one. A corner that is alone on
/// its side is the tip of a smaller simplex, whose share is the product of the cuts. Two corners of
/// a tetrahedron against two make a wedge, which is three tetrahedra.
class SimplexCut {
public:
  SimplexCut(const SimplexValues &values, unsigned n_values) : values(values)
  {
    for (unsigned corner = 0; corner < n_values; ++corner)
      if (values[corner] >= 0)
        high[n_high++] = corner;
      else
        low[n_low++] = corner;
  }

  double share() const
  {
    if (n_high == 0 || n_low == 0)
      return n_low == 0 ? 1 : 0;
    if (is_wedge()) {
      const auto [p, q, r, s] = wedge_cuts();
      return p * q + r * q * (1 - p) + r * s * (1 - q);
    }
    double tip = 1;
    for (unsigned edge = 0; edge < n_tip_edges(); ++edge)
      tip *= cut(tip_corner(), base_corner(edge));
    return n_high == 1 ? tip : 1 - tip;
  }

  /// The derivatives of the share by the values.
  SimplexValues slopes() const
  {
    SimplexValues result = {};
    if (n_high == 0 || n_low == 0)
      return result;
    if (is_wedge()) {
      const auto [p, q, r, s] = wedge_cuts();
      add_slopes_of_cut(high[0], low[0], q * (1 - r), result);
      add_slopes_of_cut(high[0], low[1], p + r * (1 - p - s), result);
      add_slopes_of_cut(high[1], low[0], q * (1 - p) + s * (1 - q), result);
      add_slopes_of_cut(high[1], low[1], r * (1 - q), result);
      return result;
    }
    for (unsigned edge = 0; edge < n_tip_edges(); ++edge) {
      double by_cut = n_high == 1 ? 1 : -1;
      for (unsigned other = 0; other < n_tip_edges(); ++other)
        if (other != edge)
          by_cut *= cut(tip_corner(), base_corner(other));
      add_slopes_of_cut(tip_corner(), base_corner(edge), by_cut, result);
    }
    return result;
  }

private:
  bool is_wedge() const { return n_high == 2 && n_low == 2; }
  unsigned n_tip_edges() const { return n_high + n_low - 1; }
  unsigned tip_corner() const { return n_high == 1 ? high[0] : low[0]; }
  unsigned base_corner(unsigned edge) const { return n_high == 1 ? low[edge] : high[edge]; }

  /// The zero lies this far along the edge between two corners.
  double cut(unsigned from, unsigned to) const
  {
    return values[from] / (values[from] - values[to]);
  }

  std::array<double, 4> wedge_cuts() const
  {
    return {cut(high[0], low[0]), cut(high[0], low[1]), cut(high[1], low[0]), cut(high[1], low[1])};
  }

  void add_slopes_of_cut(unsigned from, unsigned to, double factor, SimplexValues &slopes) const
  {
    const double fall = values[from] - values[to];
    slopes[from] += factor * (1 - cut(from, to)) / fall;
    slopes[to] += factor * cut(from, to) / fall;
  }

  SimplexValues values;
  std::array<unsigned, 4> high = {}, low = {};
  unsigned n_high = 0, n_low = 0;
};

/// The cell with its corners' own numbers for vertices.
Cell numbered_locally(const Cell &cell)
{
  return {cell.shape, cell.tag, {0, 1, 2, 3, 4, 5, 6, 7}};
}

SimplexCut cut_of(const Simplex &simplex, const Cell &cell, const CornerValues &values)
{
  const unsigned n_values = dimension_of(cell.shape) + 1;
  const Cell local = numbered_locally(cell);
  SimplexValues own = {};
  for (unsigned i = 0; i < n_values; ++i)
    own[i] = mean_over(simplex[i], local, [&](Index corner) { return values[corner]; });
  return {own, n_values};
}

/// How many simplices make up the square or cube that their edges span.
double simplices_in_a_cube(const Mesh &mesh)
{
  return mesh.dimension == 2 ? 2 : 6;
}
} // namespace

double measure_above_zero(const Mesh &mesh, const Cell &cell, double measure,
                          const CornerValues &values)
{
  if (is_simplex(cell.shape))
    return measure * SimplexCut({values[0], values[1], values[2], values[3]}, cell.size()).share();
  double sum = 0;
  for (const Simplex &simplex : simplices_of(cell.shape))
    if (const double share = cut_of(simplex, cell, values).share(); share != 0)
      sum += simplex_map(mesh, cell, simplex).determinant() * share;
  return sum / simplices_in_a_cube(mesh);
}

CornerValues differentiate_measure_above_zero(const Mesh &mesh, const Cell &cell, double measure,
                                              const CornerValues &values)
{
  CornerValues derivatives = {};
  for (const Simplex &simplex : simplices_of(cell.shape)) {
    const SimplexValues slopes = cut_of(simplex, cell, values).slopes();
    if (slopes == SimplexValues{})
      continue;
    const double own_measure =
        is_simplex(cell.shape)
            ? measure
            : simplex_map(mesh, cell, simplex).determinant() / simplices_in_a_cube(mesh);
    // Each value of the simplex is the mean over a set of the cell's corners.
    for (unsigned i = 0; i <= mesh.dimension; ++i)
      for (unsigned corner = 0; corner < cell.size(); ++corner)
        if ((simplex[i] >> corner & 1) != 0)
          derivatives[corner] += own_measure * slopes[i] / __builtin_popcount(simplex[i]);
  }
  return derivatives;
}

double measure_at_least(double level, const std::vector<double> &values, const Mesh &mesh,
                        const std::vector<bool> &is_removed)
{
  const auto is_above = [&](Index vertex) { return values[vertex] >= level; };
  double sum = 0;
  for (std::size_t c = 0; c < mesh.cells.size(); ++c) {
    const Cell &cell = mesh.cells[c];
    if (std::none_of(cell.begin(), cell.end(), is_above) || (!is_removed.empty() && is_removed[c]))
      continue;
    CornerValues excess = {};
    std::transform(cell.begin(), cell.end(), excess.begin(),
                   [&](Index vertex) { return values[vertex] - level; });
    const double measure = mesh.signed_measure(cell);
    sum += std::all_of(cell.begin(), cell.end(), is_above)
               ? measure
               : measure_above_zero(mesh, cell, measure, excess);
  }
  return sum;
}
} // namespace oncoqmc
