#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/imported_mesh.h>

#include <algorithm>
#include <climits>

namespace oncoqmc {
namespace {
/// How surely an array's name says that it holds tissue tags; negative if it surely does not.
int likelihood(const std::string &name)
{
  const auto mentions = [&, lower = lower_case(name)](std::initializer_list<const char *> words) {
    return std::any_of(words.begin(), words.end(),
                       [&](const char *word) { return lower.find(word) != std::string::npos; });
  };
  if (mentions({"geometrical", "dim_tags", "partition", "rank", "ghost", "original", "manifold"}))
    return -1;
  if (mentions({"physical", "tissue", "medit:ref", "material"}))
    return 2;
  return mentions({"tag", "label", "domain", "region", "marker", "entityids", "ref"}) ? 1 : 0;
}

bool is_tag(double value)
{
  return value == std::floor(value) && std::abs(value) <= INT_MAX;
}
} // namespace

ImportedMesh::ImportedMesh(std::string file, std::string format_name)
    : file(std::move(file)), format_name(std::move(format_name))
{
}

void ImportedMesh::refuse(const std::string &cause) const
{
  throw InputError(file, cause,
                   "Check that the file is complete, or export it again as " + format_name);
}

long long ImportedMesh::whole(double number) const
{
  if (!(number == std::floor(number) && std::abs(number) < 0x1p53))
    refuse(format("{} stands where a whole number belongs", number));
  return static_cast<long long>(number);
}

unsigned ImportedMesh::top_dimension() const
{
  return std::any_of(mesh.cells.begin(), mesh.cells.end(),
                     [](const Cell &cell) { return dimension_of(cell.shape) == 3; })
             ? 3
             : 2;
}

void ImportedMesh::add_element(ElementType type, const long long *nodes, long long tag)
{
  if (type.family == ElementType::unsupported)
    throw InputError(file, "the mesh has prisms, pyramids, polygons or other unsupported cells",
                     "Split them into simplices, for example with ParaView's Tetrahedralize");
  if (++n_elements > max_cells)
    throw InputError(file, format("the mesh has more than {} elements", max_cells), "Coarsen it");
  if (type.family == ElementType::point_or_line)
    return;
  if (!is_tag(static_cast<double>(tag)))
    refuse(format("the tag {} is out of range", tag));
  Cell cell{static_cast<CellShape>(type.family), static_cast<int>(tag)};
  for (unsigned i = 0; i < cell.size(); ++i)
    cell.corners[i] = nodes[i] < 0 || nodes[i] > UINT_MAX ? UINT_MAX : nodes[i];
  n_higher_order += type.n_nodes > cell.size() ? 1 : 0;
  mesh.cells.push_back(cell);
  element_of_cell.push_back(n_elements - 1);
}

std::optional<CellArray> ImportedMesh::match(const ImportedMesh &other,
                                             const CellArray &array) const
{
  if (other.top_dimension() != top_dimension() || array.values.size() != other.n_elements)
    return std::nullopt;
  std::map<std::array<Index, 8>, double> values;
  for (std::size_t c = 0; c < other.mesh.cells.size(); ++c)
    values[other.mesh.cells[c].key()] = array.values[other.element_of_cell[c]];
  CellArray matched{array.name, std::vector<double>(n_elements)};
  for (std::size_t c = 0; c < mesh.cells.size(); ++c)
    if (auto entry = values.extract(mesh.cells[c].key()))
      matched.values[element_of_cell[c]] = entry.mapped();
  if (!values.empty())
    refuse(format("the array {} belongs to cells that the mesh does not have", quote(array.name)));
  return other.mesh.cells.empty() ? std::nullopt : std::optional(matched);
}

void ImportedMesh::choose_corner_order()
{
  // The diagonals of a convex face span more than two of its sides do.
  const auto is_twisted = [&](const Cell &cell) {
    if (*std::max_element(cell.begin(), cell.end()) >= mesh.vertices.size())
      return false;
    const auto chord = [&](unsigned a, unsigned b) {
      return mesh.vertices[cell[b]] - mesh.vertices[cell[a]];
    };
    return norm(cross(chord(0, 2), chord(1, 3))) < norm(cross(chord(0, 3), chord(1, 2)));
  };
  std::ptrdiff_t votes = 0;
  for (const Cell &cell : mesh.cells)
    votes += is_simplex(cell.shape) ? 0 : is_twisted(cell) ? 1 : -1;
  if (votes <= 0)
    return;
  for (Cell &cell : mesh.cells)
    for (unsigned i = 2; i < cell.size() && !is_simplex(cell.shape); i += 4)
      std::swap(cell.corners[i], cell.corners[i + 1]);
  notes.emplace_back("took the cells' corners as listed row by row");
}

void ImportedMesh::mark_space(const std::string &mark)
{
  const std::string name = fold(mark);
  if (name != "lps" && name != "ras")
    return;
  if (!space.empty() && space != name)
    throw InputError(file, "the file is marked as both LPS and RAS",
                     "Save it again from 3D Slicer");
  space = name;
}

void ImportedMesh::choose_tags(const std::vector<CellArray> &arrays, const std::string &wanted)
{
  std::vector<std::string> candidates;
  const CellArray *chosen = nullptr;
  for (const CellArray &array : arrays) {
    if (array.values.size() != n_elements ||
        !std::all_of(array.values.begin(), array.values.end(), is_tag)) {
      if (likelihood(array.name) > 0 && wanted.empty())
        logging::warn(format("{}: the array {} does not hold one whole number for each cell, so it "
                             "gives no tissues.",
                             file, quote(array.name)));
      continue;
    }
    candidates.push_back(array.name);
    if (wanted.empty() ? likelihood(array.name) > (chosen ? likelihood(chosen->name) : -1)
                       : array.name == wanted)
      chosen = &array;
  }
  if (!chosen && !wanted.empty())
    throw InputError("Mesh/Tag array",
                     format("{} has no whole-number array {}", file, quote(wanted)),
                     candidates.empty() ? "Leave it empty" : "Choose from: " + join(candidates));
  if (!chosen)
    return;
  for (const CellArray &array : arrays)
    if (wanted.empty() && likelihood(array.name) == likelihood(chosen->name) &&
        array.name != chosen->name && array.values != chosen->values &&
        std::count(candidates.begin(), candidates.end(), array.name) > 0)
      logging::warn(format("{}: the tissues come from the array {}, but {} is as likely. Mesh/Tag "
                           "array chooses.",
                           file, quote(chosen->name), quote(array.name)));
  for (std::size_t c = 0; c < mesh.cells.size(); ++c)
    mesh.cells[c].tag = static_cast<int>(chosen->values[element_of_cell[c]]);
  notes.push_back(format("took the tissue tags from the array {}{}", quote(chosen->name),
                         candidates.size() > 1 ? " (Mesh/Tag array selects another)" : ""));
}
} // namespace oncoqmc
