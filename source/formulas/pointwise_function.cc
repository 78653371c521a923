#include <oncoqmc/formulas/differentiation.h>
#include <oncoqmc/formulas/pointwise_function.h>

#include <algorithm>
#include <set>

namespace oncoqmc {
PointwiseFunction::PointwiseFunction(Formulas formulas,
                                     const std::function<bool(unsigned symbol)> &varies, Simd simd)
    : outputs(std::move(formulas)), simd(simd)
{
  std::set<unsigned> found;
  for (const Formula &node : list_nodes(outputs))
    if (node.op() == Operator::variable)
      found.insert(node.variable().symbol);
  symbols.assign(found.begin(), found.end());
  std::copy_if(symbols.begin(), symbols.end(), std::back_inserter(varying), varies);
}

Program &PointwiseFunction::values()
{
  return of_values ? *of_values : of_values.emplace(outputs, simd);
}

Program &PointwiseFunction::tangent()
{
  const auto change = [&](unsigned symbol) {
    const bool varies = std::binary_search(varying.begin(), varying.end(), symbol);
    return varies ? Formula(Variable{symbol, Variable::Role::change}) : 0;
  };
  return of_tangent ? *of_tangent : of_tangent.emplace(change_of(outputs, change), simd);
}

Program &PointwiseFunction::transpose()
{
  if (of_transpose)
    return *of_transpose;
  Formulas weights;
  for (unsigned k = 0; k < outputs.size(); ++k)
    weights.emplace_back(Variable{k, Variable::Role::weight});
  return of_transpose.emplace(gradient(outputs, weights, varying), simd);
}
} // namespace oncoqmc
