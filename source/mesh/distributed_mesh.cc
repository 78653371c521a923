#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/distributed_mesh.h>
#include <oncoqmc/mesh/mesh_messages.h>
#include <oncoqmc/mesh/mesh_piece.h>
#include <oncoqmc/mesh/topology.h>

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/numerics/rtree.h>

#include <algorithm>
#include <bitset>

namespace oncoqmc {
using namespace dealii;

namespace {
template <int dim>
std::vector<dealii::Point<dim>> to_deal_ii(const std::vector<Point> &positions)
{
  std::vector<dealii::Point<dim>> points(positions.size());
  for (std::size_t i = 0; i < positions.size(); ++i)
    for (unsigned d = 0; d < dim; ++d)
      points[i][d] = positions[i][d];
  return points;
}

template <int dim>
std::vector<CellData<dim>> to_deal_ii(const CellList &cells, const std::vector<int> &tags)
{
  std::vector<CellData<dim>> list;
  list.reserve(cells.size());
  for (const Cell &cell : cells) {
    CellData<dim> &data = list.emplace_back(cell.size());
    for (unsigned i = 0; i < cell.size(); ++i)
      data.vertices[lexicographic_corner(cell.shape, i)] = cell[i];
    data.material_id = std::lower_bound(tags.begin(), tags.end(), cell.tag) - tags.begin();
  }
  return list;
}

template <int dim>
CellShape shape_of(const CellAccessor<dim> &cell)
{
  const bool is_simplex = cell.reference_cell().is_simplex();
  if (dim == 2)
    return is_simplex ? CellShape::triangle : CellShape::quadrilateral;
  return is_simplex ? CellShape::tetrahedron : CellShape::hexahedron;
}

/// p4est seeks a cell's neighbours only if the cell lies at a face that its tree shares. So it
/// would miss a tree that touches another at just a corner or an edge, far from any shared face.
bool p4est_sees_all_contacts(const Mesh &trees, bool is_refined)
{
  using Corners = std::bitset<8>;
  const IndexLists cells = cells_at_vertices(trees);
  std::map<Index, Corners> contacts;
  for (Index c = 0; c < trees.cells.size(); ++c) {
    const Cell &cell = trees.cells[c];
    contacts.clear();
    for (unsigned corner = 0; corner < cell.size(); ++corner)
      for (const Index other : cells[cell[corner]])
        if (other != c)
          contacts[other].set(corner);
    for (const auto &contact : contacts) {
      const auto is_face_around = [&](const auto &entry) {
        const Corners &face = entry.second;
        return face.count() == cell.size() / 2 && (!is_refined || (contact.second & ~face).none());
      };
      if (std::none_of(contacts.begin(), contacts.end(), is_face_around))
        return false;
    }
  }
  return true;
}

/// Whether p4est can hold the mesh. Where it cannot refine the coarse one, the fine cells become
/// its trees. Collective.
bool prepare_forest(LoadedMesh &loaded, MPI_Comm world)
{
  bool is_possible = false;
  on_first_rank(world, [&] {
    if (loaded.figures.has_simplices)
      return;
    if (loaded.n_refinements > 0 && !p4est_sees_all_contacts(loaded.coarse, true))
      loaded.n_refinements = 0;
    is_possible = loaded.n_refinements > 0 || p4est_sees_all_contacts(loaded.mesh, false);
  });
  broadcast_bytes(&loaded.n_refinements, sizeof loaded.n_refinements, 0, world);
  return on_any_rank(is_possible, world);
}

/// A description's cell_infos take more memory than the triangulation itself, and deal.II copies
/// and sorts them. All that we need of them is the owners. So we leave them out, and set the owners
/// when deal.II is about to count its cells.
template <int dim>
class PieceTriangulation : public parallel::fullydistributed::Triangulation<dim> {
public:
  PieceTriangulation(MPI_Comm comm, std::vector<unsigned> owner)
      : parallel::fullydistributed::Triangulation<dim>(comm), owner(std::move(owner))
  {
  }

private:
  void update_number_cache() override
  {
    for (const auto &cell : this->active_cell_iterators())
      cell->set_subdomain_id(owner[cell->index()]);
    // NOLINTNEXTLINE(bugprone-parent-virtual-call): the parent's is private.
    parallel::TriangulationBase<dim>::update_number_cache();
    this->number_cache.number_of_global_coarse_cells = this->n_global_active_cells();
  }

  std::vector<unsigned> owner;
};
} // namespace

template <int dim>
DistributedMesh<dim>::DistributedMesh(LoadedMesh loaded, const ProcessGroups &groups)
    : is_forest(prepare_forest(loaded, groups.world))
{
  const MeshFigures &figures = loaded.figures;
  if (figures.n_cells < size_of(groups.group))
    throw InputError("Solver/Ranks per sample",
                     format("the mesh has only {} cells to share", figures.n_cells),
                     "Use fewer ranks for each sample");
  for (const auto &[tag, region] : figures.tissues)
    tags.push_back(tag);
  part.comm = groups.group;

  std::vector<Index> global_vertex;
  const std::vector<Point> all_vertices = is_forest ? loaded.mesh.vertices : std::vector<Point>();
  if (is_forest) {
    Mesh coarse = std::move(loaded.n_refinements > 0 ? loaded.coarse : loaded.mesh);
    loaded.mesh = {};
    broadcast_mesh(coarse, groups.world);
    create_forest(std::move(coarse), loaded.n_refinements);
  } else
    global_vertex = create_from_pieces(std::move(loaded.mesh), groups);

  distribute_dofs(figures);
  extract_part();
  if (is_forest)
    identify_vertices(all_vertices, groups);
  else
    for (Index &vertex : part.global_vertex)
      vertex = global_vertex[vertex];
}

template <int dim>
void DistributedMesh<dim>::create_forest(Mesh coarse, unsigned n_refinements)
{
  part.mesh = {dim, {}, {}, coarse.tag_names, coarse.to_world};
  std::vector<CellData<dim>> cells = to_deal_ii<dim>(coarse.cells, tags);
  coarse.cells = CellList();
  GridTools::consistently_order_cells(cells);
  triangulation = std::make_unique<parallel::distributed::Triangulation<dim>>(part.comm);
  triangulation->create_triangulation(to_deal_ii<dim>(coarse.vertices), cells, SubCellData());
  triangulation->refine_global(n_refinements);
}

template <int dim>
std::vector<Index> DistributedMesh<dim>::create_from_pieces(Mesh whole, const ProcessGroups &groups)
{
  MeshPiece piece = scatter_mesh(std::move(whole), groups);
  part.mesh = {dim, {}, {}, piece.mesh.tag_names, piece.mesh.to_world};

  TriangulationDescription::Description<dim, dim> description;
  description.comm = part.comm;
  description.settings = TriangulationDescription::Settings::default_setting;
  description.smoothing = Triangulation<dim>::none;
  description.coarse_cell_vertices = to_deal_ii<dim>(piece.mesh.vertices);
  description.coarse_cells = to_deal_ii<dim>(piece.mesh.cells, tags);
  description.coarse_cell_index_to_coarse_cell_id.assign(piece.global_cell.begin(),
                                                         piece.global_cell.end());
  piece.mesh = {}; // Memory peaks in the next call.

  triangulation = std::make_unique<PieceTriangulation<dim>>(part.comm, std::move(piece.owner));
  triangulation->create_triangulation(description);
  return std::move(piece.global_vertex);
}

template <int dim>
void DistributedMesh<dim>::distribute_dofs(const MeshFigures &figures)
{
  if (figures.has_simplices)
    elements.push_back(FE_SimplexP<dim>(1));
  if (figures.has_hypercubes)
    elements.push_back(FE_Q<dim>(1));
  dof_handler.reinit(*triangulation);
  if (elements.size() > 1)
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        cell->set_active_fe_index(cell->reference_cell().is_simplex() ? 0 : 1);
  dof_handler.distribute_dofs(elements);
  AssertDimension(dof_handler.n_dofs(), figures.n_vertices);
}

template <int dim>
void DistributedMesh<dim>::extract_part()
{
  const IndexSet &owned = dof_handler.locally_owned_dofs();
  part.mesh.cells.reserve(triangulation->n_locally_owned_active_cells());
  part.n_owned = owned.n_elements();
  part.global_vertex.resize(part.n_owned);
  part.mesh.vertices.resize(part.n_owned);
  dof_of_vertex.assign(owned.begin(), owned.end());

  constexpr Index unseen = ~Index(0);
  std::vector<Index> part_vertex(triangulation->n_vertices(), unseen);
  for (const auto &cell : dof_handler.active_cell_iterators()) {
    if (!cell->is_locally_owned())
      continue;
    Cell &local =
        part.mesh.cells.emplace_back(Cell{shape_of<dim>(*cell), tags[cell->material_id()]});
    for (const unsigned corner : cell->vertex_indices()) {
      const unsigned index = cell->vertex_index(corner);
      Index &vertex = part_vertex[index];
      if (vertex == unseen) {
        const auto dof = cell->vertex_dof_index(corner, 0, cell->active_fe_index());
        vertex = owned.is_element(dof) ? owned.index_within_set(dof) : dof_of_vertex.size();
        if (vertex == dof_of_vertex.size()) {
          dof_of_vertex.push_back(dof);
          part.global_vertex.emplace_back();
          part.mesh.vertices.emplace_back();
        }
        part.global_vertex[vertex] = index;
        for (unsigned d = 0; d < dim; ++d)
          part.mesh.vertices[vertex][d] = triangulation->get_vertices()[index][d];
      }
      local.corners[lexicographic_corner(local.shape, corner)] = vertex;
    }
  }
}

// p4est's refinement rounds differently from ours, so a vertex is the nearest one of the whole
// mesh, and takes that one's position.
template <int dim>
void DistributedMesh<dim>::identify_vertices(const std::vector<Point> &all,
                                             const ProcessGroups &groups)
{
  struct Match {
    Index vertex;
    Point position;
  };
  std::vector<Match> matches;
  groups.run_on_first([&] {
    const auto points = to_deal_ii<dim>(all);
    const auto tree = pack_rtree_of_indices(points);
    matches =
        ask_first_rank(part.mesh.vertices, part.comm, [&](const std::vector<Point> &positions) {
          std::vector<Match> found;
          for (const auto &point : to_deal_ii<dim>(positions)) {
            typename decltype(points)::size_type nearest = 0;
            tree.query(boost::geometry::index::nearest(point, 1), &nearest);
            found.push_back({static_cast<Index>(nearest), all[nearest]});
          }
          return found;
        });
  });
  broadcast(matches, 0, groups.peers);
  for (std::size_t i = 0; i < matches.size(); ++i) {
    part.global_vertex[i] = matches[i].vertex;
    part.mesh.vertices[i] = matches[i].position;
  }
}

template class DistributedMesh<2>;
template class DistributedMesh<3>;
} // namespace oncoqmc
