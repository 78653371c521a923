#include <oncoqmc/base/errors.h>
#include <oncoqmc/mesh/box.h>
#include <oncoqmc/mesh/coarsening.h>
#include <oncoqmc/mesh/repair.h>

#include <algorithm>

namespace oncoqmc {
Mesh coarsen(const Mesh &fine, double size)
{
  const BoundingBox bounds = fine.bounding_box();
  Box box{fine.dimension, bounds.extent()};
  box.simplices = true;
  double box_measure = 1;
  for (unsigned d = 0; d < fine.dimension; ++d) {
    box.cells[d] = static_cast<Index>(std::clamp(std::round(box.size[d] / size), 1.0, 1e6));
    box_measure *= box.size[d] / box.cells[d];
  }
  const auto box_at = [&](const Point &position) {
    std::size_t number = 0;
    for (unsigned d = fine.dimension; d-- > 0;)
      number = number * box.cells[d] +
               static_cast<std::size_t>(
                   std::clamp(position[d] / box.size[d] * box.cells[d], 0.0, box.cells[d] - 1.0));
    return number;
  };

  std::map<std::size_t, std::map<int, double>> contents;
  for (const Cell &cell : fine.cells)
    contents[box_at(fine.centre(cell) - bounds.low)][cell.tag] += fine.signed_measure(cell);
  Mesh coarse = make_part_of_box(box, [&](const Point &low, const Point &high) {
    const auto found = contents.find(box_at(0.5 * (low + high)));
    double filled = 0;
    for (const auto &entry : found == contents.end() ? std::map<int, double>() : found->second)
      filled += entry.second;
    return filled > box_measure / 3;
  });
  if (coarse.cells.empty())
    throw InputError("Sampling/Method", "the mesh is too thin to be coarsened", "Use adapted");
  for (Cell &cell : coarse.cells) {
    const auto &tissues = contents.at(box_at(coarse.centre(cell)));
    cell.tag = std::max_element(tissues.begin(), tissues.end(), [](const auto &a, const auto &b) {
                 return a.second < b.second;
               })->first;
  }
  for (Point &vertex : coarse.vertices)
    vertex = vertex + bounds.low;
  coarse.tag_names = fine.tag_names;
  coarse.to_world = fine.to_world;
  put_in_canonical_order(coarse);
  return coarse;
}
} // namespace oncoqmc
