#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/cell_quadrature.h>
#include <oncoqmc/mesh/distributed_mesh.h>
#include <oncoqmc/mesh/topology.h>

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria_description.h>

namespace oncoqmc {
using namespace dealii;

namespace {
/// Each cell's rank: equal shares that are compact in space.
std::vector<unsigned> partition(const Mesh &mesh, std::size_t n_ranks)
{
  std::vector<Point> centres;
  centres.reserve(mesh.cells.size());
  for (const Cell &cell : mesh.cells)
    centres.push_back(mesh.centre(cell));
  std::vector<Index> order = index_range(centres.size());
  sort_by_bisection(order, centres, (order.size() + n_ranks - 1) / n_ranks);
  std::vector<unsigned> owner(order.size());
  for (std::size_t i = 0; i < order.size(); ++i)
    owner[order[i]] = i * n_ranks / order.size();
  return owner;
}

template <int dim>
dealii::Point<dim> to_deal_ii(const Point &position)
{
  dealii::Point<dim> point;
  for (unsigned d = 0; d < dim; ++d)
    point[d] = position[d];
  return point;
}

template <int dim>
Point from_deal_ii(const dealii::Point<dim> &point)
{
  Point position = {};
  for (unsigned d = 0; d < dim; ++d)
    position[d] = point[d];
  return position;
}
template <int dim>
CellShape shape_of(const ReferenceCell &reference)
{
  if (dim == 2)
    return reference.is_simplex() ? CellShape::triangle : CellShape::quadrilateral;
  return reference.is_simplex() ? CellShape::tetrahedron : CellShape::hexahedron;
}
} // namespace

template <int dim>
void DistributedMesh<dim>::create_forest(const Box &box, MPI_Comm comm)
{
  std::vector<unsigned> coarse_cells(box.cells.begin(), box.cells.begin() + dim);
  unsigned n_refinements = 0;
  for (;
       std::all_of(coarse_cells.begin(), coarse_cells.end(), [](unsigned n) { return n % 2 == 0; });
       ++n_refinements)
    for (unsigned &n : coarse_cells)
      n /= 2;
  triangulation = std::make_unique<parallel::distributed::Triangulation<dim>>(comm);
  GridGenerator::subdivided_hyper_rectangle(*triangulation, coarse_cells, dealii::Point<dim>(),
                                            to_deal_ii<dim>(box.size));
  triangulation->refine_global(n_refinements);
}

template <int dim>
typename DistributedMesh<dim>::Origin DistributedMesh<dim>::create_from_cells(Mesh &whole,
                                                                              MPI_Comm comm)
{
  const std::vector<unsigned> owner = partition(whole, size_of(comm));
  const unsigned rank = rank_in(comm);
  std::vector<bool> touched(whole.vertices.size());
  for (std::size_t c = 0; c < whole.cells.size(); ++c)
    if (owner[c] == rank)
      for (const Index vertex : whole.cells[c])
        touched[vertex] = true;

  // The rank gets its own cells, and as ghosts those that share a vertex with them.
  TriangulationDescription::Description<dim, dim> description;
  description.comm = comm;
  description.settings = TriangulationDescription::Settings::default_setting;
  description.smoothing = Triangulation<dim>::none;
  description.cell_infos.resize(1);
  Origin origin;
  std::vector<Index> local_vertex(whole.vertices.size(), numbers::invalid_unsigned_int);
  for (Index c = 0; c < whole.cells.size(); ++c) {
    const Cell &cell = whole.cells[c];
    if (std::none_of(cell.begin(), cell.end(), [&](Index vertex) { return touched[vertex]; }))
      continue;
    auto &corners = description.coarse_cells.emplace_back(cell.size()).vertices;
    for (unsigned i = 0; i < cell.size(); ++i) {
      if (local_vertex[cell[i]] == numbers::invalid_unsigned_int) {
        local_vertex[cell[i]] = origin.global_vertex.size();
        origin.global_vertex.push_back(cell[i]);
        description.coarse_cell_vertices.push_back(to_deal_ii<dim>(whole.vertices[cell[i]]));
      }
      corners[lexicographic_corner(cell.shape, i)] = local_vertex[cell[i]];
    }
    origin.tags.push_back(cell.tag);
    description.coarse_cell_index_to_coarse_cell_id.push_back(c);
    auto &info = description.cell_infos[0].emplace_back();
    info.id = CellId(c, {}).template to_binary<dim>();
    info.subdomain_id = info.level_subdomain_id = owner[c];
    info.manifold_id = numbers::flat_manifold_id;
    info.manifold_line_ids.fill(numbers::flat_manifold_id);
    info.manifold_quad_ids.fill(numbers::flat_manifold_id);
  }
  whole = {};
  triangulation = std::make_unique<parallel::fullydistributed::Triangulation<dim>>(comm);
  triangulation->create_triangulation(description);
  return origin;
}

template <int dim>
void DistributedMesh<dim>::choose_elements(const Mesh &whole)
{
  const auto has_simplex = [](const Cell &cell) { return is_simplex(cell.shape); };
  if (std::any_of(whole.cells.begin(), whole.cells.end(), has_simplex))
    elements.push_back(FE_SimplexP<dim>(1));
  if (!std::all_of(whole.cells.begin(), whole.cells.end(), has_simplex))
    elements.push_back(FE_Q<dim>(1));
}

template <int dim>
void DistributedMesh<dim>::distribute_dofs()
{
  dof_handler.reinit(*triangulation);
  if (elements.size() > 1)
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        cell->set_active_fe_index(cell->reference_cell().is_simplex() ? 0 : 1);
  dof_handler.distribute_dofs(elements);
}

template <int dim>
DistributedMesh<dim>::DistributedMesh(Mesh whole, const std::optional<Box> &box, MPI_Comm comm)
{
  if (whole.cells.size() < size_of(comm))
    throw InputError("Solver/Ranks per sample",
                     format("the mesh has only {} cells to share", whole.cells.size()),
                     "Use fewer ranks for each sample");
  const bool is_forest = box && !box->simplices;
  part.mesh = {dim, {}, {}, whole.tag_names, whole.to_world};
  choose_elements(whole);
  Origin origin;
  if (is_forest) {
    whole = {};
    create_forest(*box, comm);
  } else
    origin = create_from_cells(whole, comm);
  distribute_dofs();

  const IndexSet &owned = dof_handler.locally_owned_dofs();
  part.mesh.cells.reserve(triangulation->n_locally_owned_active_cells());
  part.n_owned = owned.n_elements();
  part.global_vertex.resize(part.n_owned);
  part.mesh.vertices.resize(part.n_owned);
  for (const auto dof : owned)
    dof_of_vertex.push_back(dof);

  std::map<types::global_dof_index, Index> ghosts;
  std::vector<types::global_dof_index> dofs;
  for (const auto &cell : dof_handler.active_cell_iterators()) {
    if (!cell->is_locally_owned())
      continue;
    Cell local{shape_of<dim>(cell->reference_cell()), is_forest ? 0 : origin.tags[cell->index()]};
    dofs.resize(local.size());
    cell->get_dof_indices(dofs);
    for (unsigned i = 0; i < local.size(); ++i) {
      const unsigned corner = lexicographic_corner(local.shape, i);
      const auto dof = dofs[corner];
      const Index vertex = owned.is_element(dof)
                               ? owned.index_within_set(dof)
                               : ghosts.try_emplace(dof, dof_of_vertex.size()).first->second;
      if (vertex == dof_of_vertex.size()) {
        dof_of_vertex.push_back(dof);
        part.global_vertex.emplace_back();
        part.mesh.vertices.emplace_back();
      }
      const Point position = from_deal_ii(cell->vertex(corner));
      const Index global =
          is_forest ? box->vertex_at(position) : origin.global_vertex[cell->vertex_index(corner)];
      part.global_vertex[vertex] = global;
      part.mesh.vertices[vertex] = is_forest ? box->position_of(global) : position;
      local.corners[i] = vertex;
    }
    part.mesh.cells.push_back(local);
  }
}

template class DistributedMesh<2>;
template class DistributedMesh<3>;
} // namespace oncoqmc
