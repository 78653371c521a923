#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/readers/readers.h>
#include <oncoqmc/mesh/readers/xinclude.h>

#include <algorithm>
#include <filesystem>

namespace oncoqmc {
namespace {
constexpr unsigned deepest_nesting = 8;

/// The XPath of "xpointer(PATH)" or "element(/1/2)"; without a pointer, that of the root.
std::string to_xpath(const std::string &pointer)
{
  const std::size_t open = pointer.find('(');
  if (open == std::string::npos)
    return pointer.empty() ? "/*" : pointer;
  std::string inside = pointer.substr(open + 1, pointer.rfind(')') - open - 1);
  if (!starts_with(pointer, "element"))
    return inside;
  std::string path;
  for (const auto &step : split(inside, '/'))
    path += step.empty() ? "" : format("/*[{}]", step);
  return path;
}

/// Counts the bytes that a copy of a node takes.
struct Weigher : pugi::xml_tree_walker {
  bool for_each(pugi::xml_node &node) override
  {
    bytes += 64 + std::string_view(node.value()).size();
    return true;
  }
  std::size_t bytes = 64;
};

class Includer {
public:
  Includer(const ImportedMesh &source, std::size_t size)
      : source(source), room(4 * size + (32 << 20))
  {
  }

  void load(pugi::xml_document &document, std::string_view bytes, const std::string &file,
            unsigned depth)
  {
    if (const auto parsed = document.load_buffer(bytes.data(), bytes.size()); !parsed)
      ImportedMesh(file, "XDMF")
          .refuse(format("the XML is damaged at byte {}: {}", parsed.offset, parsed.description()));
    // The steps in the middle of a time series are never read.
    for (const auto &series : document.select_nodes("//Grid[@CollectionType='Temporal']"))
      for (const auto &step : series.node().select_nodes(
               "Grid[position() > 1 and position() < last()]/*[local-name()='include']"))
        step.node().set_name("skipped");
    // A fallback's own includes would be freed with it, before their turn.
    for (const auto &entry : document.select_nodes("//*[local-name()='include']//*"))
      entry.node().set_name("fallback");

    for (;; ++depth) {
      const auto includes = document.select_nodes("//*[local-name()='include']");
      if (includes.empty())
        return;
      if (depth >= deepest_nesting)
        source.refuse("the XIncludes run in a circle");
      for (const auto &include : includes)
        insert_target(include.node(), document, file, depth);
      for (const auto &include : includes)
        include.parent().remove_child(include.node());
    }
  }

private:
  void insert_target(const pugi::xml_node &include, const pugi::xml_document &document,
                     const std::string &file, unsigned depth)
  {
    const std::string link = include.attribute("href").as_string();
    const std::string other = link.empty() ? file : companion_file(file, link);
    const bool is_local = link.empty() || is_same_file(other, file);
    if (!is_local && others.count(other) == 0) {
      const std::string bytes = read_bytes(other, max_mesh_file_size);
      room += 4 * bytes.size();
      load(others[other], bytes, other, depth + 1);
      make_paths_absolute(others[other], other);
    }

    pugi::xpath_node_set targets;
    try {
      targets = (is_local ? document : others[other])
                    .select_nodes(to_xpath(include.attribute("xpointer").as_string()).c_str());
    } catch (const pugi::xpath_exception &) {
      source.refuse("an XInclude's pointer is malformed");
    }
    if (targets.empty())
      source.refuse("an XInclude points to nothing");
    // A pointer such as /Xdmf/Domain/Grid/Geometry also finds the copies of earlier includes.
    std::vector<std::string_view> seen;
    for (const auto &target : targets) {
      const std::string_view name = target.node().name();
      if (name != "Grid" && name != "Attribute" && std::count(seen.begin(), seen.end(), name) > 0)
        continue;
      seen.push_back(name);
      Weigher weigher;
      target.node().traverse(weigher);
      if (weigher.bytes > room)
        source.refuse("the XIncludes copy far more than the file holds");
      room -= weigher.bytes;
      include.parent().insert_copy_before(target.node(), include);
    }
  }

  static void make_paths_absolute(pugi::xml_document &document, const std::string &file)
  {
    const auto folder = std::filesystem::absolute(file).parent_path();
    for (const auto &item : document.select_nodes("//DataItem[@Format='HDF']"))
      item.node().text() = (folder / trim(item.node().child_value())).c_str();
  }

  const ImportedMesh &source;
  std::size_t room;
  std::map<std::string, pugi::xml_document> others;
};
} // namespace

void load_with_includes(pugi::xml_document &document, std::string_view bytes,
                        const ImportedMesh &source)
{
  Includer(source, bytes.size()).load(document, bytes, source.file, 0);
}
} // namespace oncoqmc
