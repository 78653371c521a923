#include <oncoqmc/base/encoding.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/threads.h>
#include <oncoqmc/output/vtu.h>

#include <algorithm>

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

VtuWriter::VtuWriter(const Mesh &mesh, std::string folder, MPI_Comm comm)
    : folder(std::move(folder)), comm(comm)
{
  constexpr std::array<std::uint8_t, 4> vtk_type = {5, 9, 10, 12}; // By CellShape.
  std::vector<Point> points;
  for (Index vertex = 0; vertex < mesh.vertices.size(); ++vertex)
    points.push_back(mesh.world_position(vertex));
  std::vector<Index> corners, offsets;
  std::vector<std::uint8_t> types;
  std::vector<std::int32_t> tags;
  for (const Cell &cell : mesh.cells) {
    corners.insert(corners.end(), cell.begin(), cell.end());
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
  const unsigned n_pieces = size_of(comm);
  const auto piece_name = [&](unsigned rank) {
    return n_pieces == 1 ? name + ".vtu" : format("{}.part{}.vtu", name, rank);
  };
  std::string arrays, declarations, pieces;
  for (const auto &[field, values] : fields) {
    arrays += data_array("Float64", field, *values);
    declarations += format("<PDataArray {}/>\n", array_attributes("Float64", field));
  }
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
