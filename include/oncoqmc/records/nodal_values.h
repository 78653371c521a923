#pragma once

#include <oncoqmc/base/simd.h>

#include <boost/align/aligned_allocator.hpp>

#include <algorithm>
#include <cmath>
#include <memory>
#include <type_traits>

namespace oncoqmc {
/// A value at each vertex. Where all are the same, one is stored. The values never change, so
/// copies share them.
template <typename T>
class Nodal {
public:
  /// Lanes must not straddle cache lines: that would cost the kernels a twentieth.
  using Values =
      std::conditional_t<sizeof(T) == sizeof(Lanes),
                         std::vector<T, boost::alignment::aligned_allocator<T, sizeof(Lanes)>>,
                         std::vector<T>>;

  explicit Nodal(const T &uniform = {}) : uniform(uniform) {}
  explicit Nodal(Values values) : nodal(std::make_shared<const Values>(std::move(values))) {}

  const T &operator[](std::size_t vertex) const { return nodal ? (*nodal)[vertex] : uniform; }

  /// For kernels: the value at a vertex is `data()[vertex * stride()]`.
  const T *data() const { return nodal ? nodal->data() : &uniform; }
  std::size_t stride() const { return nodal ? 1 : 0; }

  bool is_uniform() const { return !nodal; }
  bool is_uniform(const T &value) const { return !nodal && uniform == value; }

  /// The value at each of so many vertices.
  Values list(std::size_t n_vertices) const { return nodal ? *nodal : Values(n_vertices, uniform); }

  /// The smallest and the largest value; +infinity and -infinity without vertices.
  std::pair<double, double> range() const
  {
    if (!nodal)
      return {uniform, uniform};
    if (nodal->empty())
      return {HUGE_VAL, -HUGE_VAL};
    const auto [low, high] = std::minmax_element(nodal->begin(), nodal->end());
    return {*low, *high};
  }

  template <typename Function>
  auto map(const Function &function) const
  {
    return combine(*this, [&](const T &value, const T &) { return function(value); });
  }

  template <typename Other, typename Function>
  auto combine(const Nodal<Other> &other, const Function &function) const
  {
    using Result = decltype(function(uniform, other.uniform));
    if (is_uniform() && other.is_uniform())
      return Nodal<Result>(function(uniform, other.uniform));
    const std::size_t size = nodal ? nodal->size() : other.nodal->size();
    typename Nodal<Result>::Values results;
    results.reserve(size);
    const T *first = data();
    const Other *second = other.data();
    for (std::size_t i = 0, step = stride(), other_step = other.stride(); i < size; ++i)
      results.push_back(function(first[i * step], second[i * other_step]));
    return Nodal<Result>(std::move(results));
  }

  Nodal operator*(const Nodal &other) const { return unless_neutral(1, other, std::multiplies()); }
  Nodal operator+(const Nodal &other) const { return unless_neutral(0, other, std::plus()); }

private:
  template <typename Other>
  friend class Nodal;

  /// Many factors are 1 and many terms 0, and those need no pass over the vertices.
  template <typename Operation>
  Nodal unless_neutral(double neutral, const Nodal &other, const Operation &operation) const
  {
    if (is_uniform_number(neutral))
      return other;
    return other.is_uniform_number(neutral) ? *this : combine(other, operation);
  }

  bool is_uniform_number(double number) const
  {
    if constexpr (std::is_same_v<T, double>)
      return is_uniform(number);
    else
      return is_uniform(T::all(number));
  }

  T uniform = {};
  std::shared_ptr<const Values> nodal;
};

using NodalValues = Nodal<double>;

/// The same for each sample of a pack.
using NodalLanes = Nodal<Lanes>;

inline NodalLanes everywhere(double value)
{
  return NodalLanes(Lanes::all(value));
}
} // namespace oncoqmc
