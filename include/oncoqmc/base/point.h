#pragma once

#include <array>
#include <cmath>

namespace oncoqmc {
/// A position in mm. Meshes in 2D leave the last coordinate at zero.
using Point = std::array<double, 3>;

constexpr double pi = 3.14159265358979323846;

inline Point operator+(const Point &a, const Point &b)
{
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}

inline Point operator-(const Point &a, const Point &b)
{
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}

inline Point operator*(double factor, const Point &a)
{
  return {factor * a[0], factor * a[1], factor * a[2]};
}

inline double dot(const Point &a, const Point &b)
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

inline Point cross(const Point &a, const Point &b)
{
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

inline double norm(const Point &a)
{
  return std::sqrt(dot(a, a));
}

inline Point unit_vector(const Point &a)
{
  return (1 / norm(a)) * a;
}

/// The map p -> origin + p[0] axes[0] + p[1] axes[1] + p[2] axes[2].
struct Affine {
  std::array<Point, 3> axes = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  Point origin = {};

  Point operator()(const Point &p) const { return origin + linear(p); }
  Point linear(const Point &p) const { return p[0] * axes[0] + p[1] * axes[1] + p[2] * axes[2]; }
  double determinant() const { return dot(axes[0], cross(axes[1], axes[2])); }

  Affine inverse() const
  {
    Affine result;
    const double scale = 1 / determinant();
    for (unsigned i = 0; i < 3; ++i) {
      const Point row = cross(axes[(i + 1) % 3], axes[(i + 2) % 3]);
      for (unsigned j = 0; j < 3; ++j)
        result.axes[j][i] = scale * row[j];
    }
    result.origin = -1 * result.linear(origin);
    return result;
  }
};

/// The map that applies `first`, and then `second`.
inline Affine operator*(const Affine &second, const Affine &first)
{
  const auto &[x, y, z] = first.axes;
  return {{second.linear(x), second.linear(y), second.linear(z)}, second(first.origin)};
}

struct BoundingBox {
  Point low = {HUGE_VAL, HUGE_VAL, HUGE_VAL}, high = {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};

  void include(const Point &p)
  {
    for (unsigned d = 0; d < 3; ++d) {
      low[d] = p[d] < low[d] ? p[d] : low[d];
      high[d] = p[d] > high[d] ? p[d] : high[d];
    }
  }

  Point extent() const { return high - low; }
};
} // namespace oncoqmc
