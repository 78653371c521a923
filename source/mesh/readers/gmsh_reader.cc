#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/regex.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/readers/readers.h>
#include <oncoqmc/mesh/readers/scanner.h>

#include <algorithm>
#include <climits>
#include <set>
#include <unordered_map>

namespace oncoqmc {
// The Gmsh library does not read users' files. It runs some as scripts, trusts their sizes, and
// merges the physical tags of format 2.2 cells that share an elementary tag, as meshio's often do.
namespace {
using Type = ElementType;

const std::map<long long, ElementType> &element_types()
{
  static const std::map<long long, ElementType> types = {
      {15, {Type::point_or_line, 1}},  {1, {Type::point_or_line, 2}},
      {8, {Type::point_or_line, 3}},   {26, {Type::point_or_line, 4}},
      {27, {Type::point_or_line, 5}},  {28, {Type::point_or_line, 6}},
      {2, {Type::triangle, 3}},        {9, {Type::triangle, 6}},
      {20, {Type::triangle, 9}},       {21, {Type::triangle, 10}},
      {23, {Type::triangle, 15}},      {25, {Type::triangle, 21}},
      {3, {Type::quadrilateral, 4}},   {16, {Type::quadrilateral, 8}},
      {10, {Type::quadrilateral, 9}},  {36, {Type::quadrilateral, 16}},
      {37, {Type::quadrilateral, 25}}, {4, {Type::tetrahedron, 4}},
      {11, {Type::tetrahedron, 10}},   {29, {Type::tetrahedron, 20}},
      {30, {Type::tetrahedron, 35}},   {5, {Type::hexahedron, 8}},
      {17, {Type::hexahedron, 20}},    {12, {Type::hexahedron, 27}},
      {92, {Type::hexahedron, 64}}};
  return types;
}

class GmshReader {
public:
  GmshReader(std::string_view bytes, const std::string &file)
      : in(bytes, file, "Gmsh"), imported(file, "Gmsh")
  {
  }

  ImportedMesh read()
  {
    while (!in.at_end()) {
      const std::string section(in.word());
      if (section[0] != '$' || starts_with(section, "$End"))
        in.refuse(quote(section) + " stands where a section should start");
      in.line();
      if (read_section(section))
        in.expect("$End" + section.substr(1));
      else
        in.skip_past("$End" + section.substr(1));
    }
    if (!has_elements)
      in.refuse("the file has no $Elements section");
    require_all_partitions();
    if (largest_node > static_cast<long long>(node_index.size()))
      imported.notes.emplace_back("closed the gaps in the node numbers");
    return std::move(imported);
  }

private:
  enum class Version { none, v2, v40, v41 };

  bool read_section(const std::string &section)
  {
    if (version == Version::none && section != "$MeshFormat")
      return false;
    if (section == "$MeshFormat")
      read_format();
    else if (section == "$PhysicalNames")
      read_names();
    else if (section == "$Entities" || section == "$PartitionedEntities")
      read_entities(section != "$Entities");
    else if (section == "$Nodes" || section == "$ParametricNodes")
      version == Version::v2 ? read_nodes_v2(section != "$Nodes") : read_nodes_v4();
    else if (section == "$Elements") {
      version == Version::v2 ? read_elements_v2() : read_elements_v4();
      has_elements = true;
    } else
      return false;
    return true;
  }

  void read_format()
  {
    const double number = in.real();
    is_binary = in.integer() != 0;
    wide_sizes = in.integer() == 8;
    version = number == 4.1 ? Version::v41 : number == 4 ? Version::v40 : Version::v2;
    if ((version == Version::v2 && !(number >= 2 && number < 3)) ||
        (version == Version::v40 && is_binary))
      throw InputError(
          imported.file,
          format("{} Gmsh format {} is not supported", is_binary ? "binary" : "ASCII", number),
          format("Convert it with: gmsh \"{}\" -save -format msh41 -o mesh.msh", imported.file));
    imported.format_name = format("Gmsh {:.1f} {}", number, is_binary ? "binary" : "ASCII");
    if (is_binary) {
      in.line();
      const auto one = in.binary<std::uint32_t>(false);
      swapped = one == 1U << 24;
      if (one != 1 && !swapped)
        in.refuse("the byte-order mark is damaged");
    }
  }

  long long integer() { return is_binary ? in.binary<std::int32_t>(swapped) : in.integer(); }
  double real() { return is_binary ? in.binary<double>(swapped) : in.real(); }

  /// A number that format 4.1 stores as a size_t.
  long long size()
  {
    return is_binary && version == Version::v41 && wide_sizes ? in.binary<std::int64_t>(swapped)
                                                              : integer();
  }

  std::vector<long long> integer_list()
  {
    std::vector<long long> list;
    for (auto n = in.count(size()); n > 0; --n)
      list.push_back(integer());
    return list;
  }

  void read_names()
  {
    for (auto n = in.count(in.integer()); n > 0; --n) {
      const auto dimension = static_cast<unsigned>(in.integer());
      const auto tag = static_cast<int>(in.integer());
      imported.names[{dimension, tag}] = replace_all(in.line(), "\"", "");
    }
  }

  void read_entities(bool partitioned)
  {
    if (partitioned) {
      n_partitions = size();
      for (auto n = 2 * in.count(size()); n > 0; --n) // Ghost entities.
        integer();
    }
    const std::array<long long, 4> counts = {size(), size(), size(), size()};
    for (long long dimension = 0; dimension < 4; ++dimension)
      for (auto n = in.count(counts[dimension]); n > 0; --n) {
        const long long entity = integer();
        if (partitioned) { // The parent's dimension and tag, and the partitions.
          integer();
          integer();
          partitions_of[{dimension, entity}] = integer_list();
        }
        for (int i = dimension == 0 && version == Version::v41 ? 3 : 6; i > 0; --i)
          real();
        physical_tags[{dimension, entity}] = integer_list();
        if (dimension > 0)
          integer_list();
      }
  }

  void add_node(long long number, long long n_parameters)
  {
    if (!node_index.emplace(number, imported.mesh.vertices.size()).second)
      in.refuse(format("node {} is listed twice", number));
    largest_node = std::max(largest_node, number);
    imported.mesh.vertices.push_back({real(), real(), real()});
    for (; n_parameters > 0; --n_parameters)
      real();
  }

  /// Format 2 has its counts in ASCII, even in a binary file.
  std::size_t count_v2()
  {
    const long long count = in.integer();
    in.line();
    return in.count(count);
  }

  void read_nodes_v2(bool parametric)
  {
    for (auto n = count_v2(); n > 0; --n) {
      add_node(integer(), 0);
      if (!parametric)
        continue;
      // The dimension and tag of the node's entity, and its parameters on a curve or surface.
      const long long dimension = integer();
      integer();
      for (long long left = dimension < 3 ? dimension : 0; left > 0; --left)
        real();
    }
  }

  /// Calls `read_block(dimension, entity, detail, count)` for each block of a format 4 section.
  template <typename Function>
  void for_each_block(const Function &read_block)
  {
    const std::size_t n_blocks = in.count(size()), claimed = in.count(size());
    if (version == Version::v41) { // The range of the numbers.
      size();
      size();
    }
    std::size_t found = 0;
    for (std::size_t block = 0; block < n_blocks; ++block) {
      long long dimension = integer(), entity = integer();
      if (version == Version::v40)
        std::swap(dimension, entity);
      const long long detail = integer();
      const std::size_t count = in.count(size());
      read_block(dimension, entity, detail, count);
      found += count;
    }
    if (found != claimed)
      in.refuse(format("the section announces {} items but lists {}", claimed, found));
  }

  void read_nodes_v4()
  {
    for_each_block([&](long long dimension, long long, long long parametric, std::size_t count) {
      std::vector<long long> numbers;
      while (version == Version::v41 && numbers.size() < count)
        numbers.push_back(size());
      for (std::size_t i = 0; i < count; ++i)
        add_node(numbers.empty() ? size() : numbers[i], parametric != 0 ? dimension : 0);
    });
  }

  void read_element(long long code, const std::vector<long long> &tags)
  {
    const auto known = element_types().find(code);
    const Type type = known == element_types().end() ? Type{Type::unsupported, 0} : known->second;
    for (unsigned i = 0; i < type.n_nodes; ++i) {
      const long long number = size();
      const auto node = node_index.find(number);
      if (node == node_index.end())
        in.refuse(format("an element uses node {}, which the file does not have", number));
      nodes[i] = node->second;
    }
    if (tags.empty())
      imported.add_element(type, nodes.data());
    for (const long long tag : tags) // A negative tag only reverses the orientation.
      imported.add_element(type, nodes.data(), std::abs(tag));
  }

  void read_elements_v2()
  {
    // A binary file gives the type and the number of tags once for a run of elements.
    long long code = 0, n_tags = 0;
    std::size_t left_in_run = 0;
    std::vector<long long> physical;
    for (auto n = count_v2(); n > 0; --n, --left_in_run) {
      if (is_binary && left_in_run == 0) {
        code = integer();
        left_in_run = in.count(integer());
        n_tags = integer();
      }
      integer();
      if (!is_binary) {
        code = integer();
        n_tags = integer();
      }
      physical.clear();
      // The tags: physical, elementary, the number of partitions, the owner, then ghosts' negated.
      for (std::size_t i = 0, count = in.count(n_tags); i < count; ++i) {
        const long long tag = integer();
        if (i == 0)
          physical.push_back(tag);
        if (i == 3 && tag > 0)
          partitions_found.insert(tag);
        if (i >= 3)
          n_partitions = std::max(n_partitions, std::abs(tag));
      }
      read_element(code, physical);
    }
  }

  void read_elements_v4()
  {
    for_each_block([&](long long dimension, long long entity, long long code, std::size_t count) {
      const auto &tags = physical_tags[{dimension, entity}];
      if (tags.size() > 64)
        in.refuse("an entity is in more than 64 physical groups");
      if (const auto &owners = partitions_of[{dimension, entity}]; owners.size() == 1 && count > 0)
        partitions_found.insert(owners[0]);
      for (; count > 0; --count) {
        size();
        read_element(code, tags);
      }
    });
  }

  /// Gmsh can save each partition as NAME_1.msh, NAME_2.msh and so on. Format 2 does not say how
  /// many there are, so only its name tells the first from a whole mesh.
  void require_all_partitions() const
  {
    static const Regex first_part(R"(_0*1(\.msh\d*)?$)");
    const auto n_found = static_cast<long long>(partitions_found.size());
    const bool is_first =
        version == Version::v2 && n_found == 1 && std::regex_search(imported.file, first_part);
    if ((n_found == 1 && n_partitions > 1) || is_first)
      throw InputError(imported.file, "this is only one part of a split mesh",
                       "Save the whole mesh from Gmsh, with Mesh.PartitionSplitMeshFiles = 0");
    if (n_found > 0 && n_found < n_partitions)
      logging::warn(format("{} has cells of only {} of its {} partitions.", imported.file, n_found,
                           n_partitions));
  }

  Scanner in;
  ImportedMesh imported;
  Version version = Version::none;
  bool is_binary = false, swapped = false, wide_sizes = true, has_elements = false;
  std::map<std::pair<long long, long long>, std::vector<long long>> physical_tags, partitions_of;
  std::set<long long> partitions_found;
  std::unordered_map<long long, Index> node_index;
  long long largest_node = 0, n_partitions = 0;
  std::array<long long, 64> nodes = {};
};
} // namespace

ImportedMesh read_gmsh(std::string_view bytes, const std::string &file)
{
  return GmshReader(bytes, file).read();
}
} // namespace oncoqmc
