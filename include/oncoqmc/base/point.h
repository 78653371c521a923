#pragma once

#include <algorithm>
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
    const double scale = 1 / determinant();
    const Point x = scale * cross(axes[1], axes[2]), y = scale * cross(axes[2], axes[0]),
                z = scale * cross(axes[0], axes[1]); // The rows.
    Affine result = {{{{x[0], y[0], z[0]}, {x[1], y[1], z[1]}, {x[2], y[2], z[2]}}}};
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
    low = {std::min(low[0], p[0]), std::min(low[1], p[1]), std::min(low[2], p[2])};
    high = {std::max(high[0], p[0]), std::max(high[1], p[1]), std::max(high[2], p[2])};
  }

  Point extent() const { return high - low; }
};
} // namespace oncoqmc
