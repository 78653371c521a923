#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/mesh_figures.h>
#include <oncoqmc/mesh/sphere.h>
#include <oncoqmc/mesh/topology.h>

#include <algorithm>

namespace oncoqmc {
MeshFigures::MeshFigures(const Mesh &mesh)
    : dimension(mesh.dimension), n_vertices(mesh.vertices.size()), n_cells(mesh.cells.size()),
      box(mesh.bounding_box()), to_world(mesh.to_world), tissue_names(mesh.tag_names),
      geometry_hash(mesh.geometry_hash()),
      hash(hash_bytes(&mesh.to_world, sizeof mesh.to_world, geometry_hash))
{
  for (Index vertex = 0; vertex < n_vertices; ++vertex) {
    world_box.include(mesh.world_position(vertex));
    vertex_mean = vertex_mean + mesh.world_position(vertex);
  }
  vertex_mean = (1 / static_cast<double>(n_vertices)) * vertex_mean;
  if (is_sphere(mesh)) // Each vertex stands for a whole shell.
    vertex_mean = {};

  const std::array<double, 4> regular_measure = {std::sqrt(3.0) / 4, 0.5, 1 / std::sqrt(72.0),
                                                 1 / std::sqrt(27.0)};
  const std::vector<Index> piece_of = label_pieces(mesh);
  pieces.resize(1 + *std::max_element(piece_of.begin(), piece_of.end()));
  long double total = 0;
  for (std::size_t c = 0; c < n_cells; ++c) {
    const Cell &cell = mesh.cells[c];
    const double size = mesh.signed_measure(cell), diameter = mesh.diameter(cell);
    const double quality =
        size / regular_measure[static_cast<unsigned>(cell.shape)] / std::pow(diameter, dimension);
    total += size;
    (is_simplex(cell.shape) ? has_simplices : has_hypercubes) = true;
    smallest_diameter = std::min(smallest_diameter, diameter);
    largest_diameter = std::max(largest_diameter, diameter);
    worst_quality = std::min(worst_quality, quality);
    mean_quality += quality / static_cast<double>(n_cells);
    for (Region *region : {&pieces[piece_of[c]], &tissues[cell.tag]}) {
      ++region->n_cells;
      region->measure += size;
    }
    hash = hash_bytes(&cell.tag, sizeof cell.tag, hash);
  }
  measure = static_cast<double>(total);
  std::sort(pieces.begin(), pieces.end(),
            [](const Region &a, const Region &b) { return a.measure > b.measure; });
}

std::string MeshFigures::headline() const
{
  if (is_sphere(*this))
    return format("Mesh: a sphere of radius {:g} mm in {} shells, {:.10g} {}", box.high[0], n_cells,
                  measure, unit());
  return format("Mesh: {}D, {} vertices, {} cells, {:.10g} {}", dimension, n_vertices, n_cells,
                measure, unit());
}

std::vector<std::string> MeshFigures::describe() const
{
  if (is_sphere(*this))
    return {format("shells: {:.3g} mm thick", box.high[0] / static_cast<double>(n_cells))};
  std::vector<std::string> ranges;
  for (unsigned d = 0; d < 3; ++d)
    ranges.push_back(
        format("{} from {:.5g} to {:.5g}", "xyz"[d], world_box.low[d], world_box.high[d]));
  std::vector<std::string> lines = {
      format("extent: {} mm", join(ranges)),
      format("cell diameter: {:.3g} to {:.3g} mm", smallest_diameter, largest_diameter),
      format("cell quality (1 is regular): mean {:.2f}, worst {:.2g}", mean_quality, worst_quality),
      format("pieces: {}", pieces.size())};
  if (pieces.size() > 1)
    lines.back() += format("; the largest has {:.4g}% of the measure, and no tumour passes "
                           "between them",
                           100 * pieces[0].measure / measure);
  for (const auto &[tag, region] : tissues) {
    const auto name = tissue_names.find(tag);
    lines.push_back(
        format("tissue {}{}: {} cells, {:.7g} {}", tag,
               name == tissue_names.end() || name->second.empty() ? "" : " " + quote(name->second),
               region.n_cells, region.measure, unit()));
    if (lines.size() > 50) {
      lines.back() = format("... {} tissues in all", tissues.size());
      break;
    }
  }
  return lines;
}
} // namespace oncoqmc
