#pragma once

#include <oncoqmc/imaging/image.h>
#include <oncoqmc/mesh/mesh.h>

#include <optional>

namespace oncoqmc {
/// A number at each vertex. Where all are the same, one is stored.
class NodalValues {
public:
  explicit NodalValues(double uniform = 0) : values{uniform} {}
  explicit NodalValues(std::vector<double> nodal) : values(std::move(nodal)), step(1) {}

  double operator[](std::size_t vertex) const { return values[vertex * step]; }

  /// For kernels: the value at a vertex is `data()[vertex * stride()]`.
  const double *data() const { return values.data(); }
  std::size_t stride() const { return step; }

  bool is_uniform(double value) const { return step == 0 && values[0] == value; }

  /// The smallest and the largest value; +infinity and -infinity without vertices.
  std::pair<double, double> range() const;

  template <typename Function>
  NodalValues map(const Function &function) const
  {
    NodalValues result = *this;
    for (double &value : result.values)
      value = function(value);
    return result;
  }

  NodalValues operator*(const NodalValues &other) const;
  NodalValues operator+(const NodalValues &other) const;

private:
  template <typename Operation>
  NodalValues combine(const NodalValues &other, const Operation &operation) const;

  std::vector<double> values;
  std::size_t step = 0;
};

class Expression;
NodalValues interpolate(const Expression &formula, const Mesh &mesh, double time = 0);
NodalValues interpolate(const Image &image, const Mesh &mesh);

/// The grid of an input image, on which results can overlay it.
struct ScanGrid {
  VoxelGrid grid;
  int space_code;
};

/// Reads a list such as "1: 0.16, white matter: 10". `parameter` is blamed for a malformed one.
std::vector<std::pair<std::string, double>> parse_value_table(const std::string &text,
                                                              const std::string &parameter);
} // namespace oncoqmc
