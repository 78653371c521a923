#include <oncoqmc/base/encoding.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/threads.h>
#include <oncoqmc/output/vtu.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
std::string file_text(const std::string &type, const std::string &attributes,
                      const std::string &body)
{
  const char *order = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "LittleEndian" : "BigEndian";
  return format(
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"{0}\" version=\"1.0\" byte_order=\"{1}\" "
      "header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n<{0}{2}>\n{3}</{0}>\n"
      "</VTKFile>\n",
      type, order, attributes, body);
}

std::string array_attributes(const std::string &type, const std::string &name)
{
  return format(R"(type="{}" Name="{}"{})", type, name,
                name == "Points" ? R"( NumberOfComponents="3")" : "");
}

template <typename T>
std::string data_array(const std::string &type, const std::string &name,
                       const std::vector<T> &values)
{
  // The header lists the number of blocks, their size, the last one's size, and their packed sizes.
  constexpr std::size_t block = 1 << 22;
  const std::string_view bytes = bytes_of(values);
  std::vector<std::uint64_t> header = {(bytes.size() + block - 1) / block, block,
                                       bytes.size() % block};
  std::vector<std::string> pieces(header[0]);
  for_each_range(bytes.size(), block, [&](std::size_t first, std::size_t end) {
    pieces[first / block] = deflate_bytes(bytes.substr(first, end - first), Wrapper::zlib);
  });
  std::string packed;
  for (const std::string &piece : pieces) {
    header.push_back(piece.size());
    packed += piece;
  }
  return format("<DataArray {} format=\"binary\">\n{}{}\n</DataArray>\n",
                array_attributes(type, name), to_base64(bytes_of(header)), to_base64(packed));
}
} // namespace

VtuWriter::VtuWriter(const MeshPart &part, std::string folder)
    : part(part), order(part.mesh.vertices.size()), folder(std::move(folder))
{
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](Index a, Index b) { return part.global_vertex[a] < part.global_vertex[b]; });
  const Mesh &mesh = part.mesh;
  constexpr std::array<std::uint8_t, 4> vtk_type = {5, 9, 10, 12}; // By CellShape.
  std::vector<Point> points;
  std::vector<Index> place_of(order.size());
  for (const Index vertex : order) {
    place_of[vertex] = points.size();
    points.push_back(mesh.world_position(vertex));
  }
  std::vector<Index> corners, offsets;
  std::vector<std::uint8_t> types;
  std::vector<std::int32_t> tags;
  corners.reserve(mesh.cells.empty() ? 0 : mesh.cells.size() * mesh.cells[0].size());
  offsets.reserve(mesh.cells.size());
  tags.reserve(mesh.cells.size());
  for (const Cell &cell : mesh.cells) {
    for (const Index vertex : cell)
      corners.push_back(place_of[vertex]);
    offsets.push_back(corners.size());
    types.push_back(vtk_type[static_cast<unsigned>(cell.shape)]);
    tags.push_back(cell.tag);
  }
  mesh_text = format("<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n<Points>\n{}</Points>\n"
                     "<Cells>\n{}{}{}</Cells>\n<CellData>\n{}</CellData>\n",
                     points.size(), types.size(), data_array("Float64", "Points", points),
                     data_array("UInt32", "connectivity", corners),
                     data_array("UInt32", "offsets", offsets), data_array("UInt8", "types", types),
                     data_array("Int32", "tissue", tags));
}

std::string VtuWriter::write(const std::string &name, const std::vector<NamedField> &fields) const
{
  MPI_Comm comm = part.comm;
  const unsigned n_pieces = size_of(comm);
  const auto piece_name = [&](unsigned rank) {
    return n_pieces == 1 ? name + ".vtu" : format("{}.part{}.vtu", name, rank);
  };
  std::string arrays, declarations, pieces;
  const auto add_array = [&](const char *type, const std::string &field, const auto &values) {
    auto ordered = values;
    std::transform(order.begin(), order.end(), ordered.begin(), [&](Index v) { return values[v]; });
    arrays += data_array(type, field, ordered);
    declarations += format("<PDataArray {}/>\n", array_attributes(type, field));
  };
  for (const auto &[field, values] : fields)
    add_array("Float64", field, *values);
  if (n_pieces > 1)
    add_array("UInt32", "vertex", part.global_vertex);
  collectively(comm, [&] {
    write_file(folder + "/" + piece_name(rank_in(comm)),
               file_text("UnstructuredGrid", "",
                         format("{}<PointData Scalars=\"{}\">\n{}</PointData>\n</Piece>\n",
                                mesh_text, fields[0].name, arrays)));
  });
  if (n_pieces == 1)
    return piece_name(0);

  on_first_rank(comm, [&] {
    for (unsigned rank = 0; rank < n_pieces; ++rank)
      pieces += format("<Piece Source=\"{}\"/>\n", piece_name(rank));
    write_file(format("{}/{}.pvtu", folder, name),
               file_text("PUnstructuredGrid", " GhostLevel=\"0\"",
                         format("<PPoints><PDataArray {}/></PPoints>\n<PCellData><PDataArray {}/>"
                                "</PCellData>\n<PPointData>\n{}</PPointData>\n{}",
                                array_attributes("Float64", "Points"),
                                array_attributes("Int32", "tissue"), declarations, pieces)));
  });
  return name + ".pvtu";
}

bool is_own_vtk_text(const std::string &head)
{
  const auto types = {"UnstructuredGrid", "PUnstructuredGrid", "Collection"};
  return std::any_of(types.begin(), types.end(), [&](const char *type) {
    const std::string text = file_text(type, "|", "");
    return starts_with(head, text.substr(0, text.find('|')));
  });
}

std::string print_time_series(const std::vector<std::pair<double, std::string>> &files)
{
  std::string body;
  for (const auto &[time, file] : files)
    body += format("<DataSet timestep=\"{}\" file=\"{}\"/>\n", time, file);
  return file_text("Collection", "", body);
}
} // namespace oncoqmc
