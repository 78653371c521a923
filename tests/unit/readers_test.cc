#include "support.h"

#include <oncoqmc/base/files.h>
#include <oncoqmc/imaging/image_file.h>
#include <oncoqmc/imaging/nifti_writer.h>
#include <oncoqmc/mesh/meshing/gmsh_library.h>
#include <oncoqmc/mesh/readers/readers.h>
#include <oncoqmc/mesh/topology.h>

#include <gmsh.h>

#include <algorithm>
#include <filesystem>
#include <random>

namespace oncoqmc {
namespace {
Mesh load(const std::string &file)
{
  MeshSettings settings;
  settings.file = file;
  return LoadedMesh(settings, {}, MPI_COMM_WORLD).mesh;
}

/// meshio's samples but their HDF5 companions, and the same mesh as the Gmsh library saves it.
std::vector<std::string> mesh_samples(unsigned dimension)
{
  std::vector<std::string> files;
  for (const auto &file : sample_files(format("box{}d", dimension)))
    if (!ends_with(file, "-hdf.h5"))
      files.push_back(file);
  const std::string source = scratch_file("source.msh");
  write_gmsh(load(files[0]), source);
  gmsh::initialize(0, nullptr, false);
  gmsh::option::setNumber("General.Terminal", 0);
  gmsh::open(source);
  for (const auto &[version, binary] :
       {std::pair(2.2, 0), {2.2, 1}, {4.0, 0}, {4.1, 0}, {4.1, 1}}) {
    gmsh::option::setNumber("Mesh.MshFileVersion", version);
    gmsh::option::setNumber("Mesh.Binary", binary);
    gmsh::write(
        files.emplace_back(scratch_file(format("gmsh{}d-{}-{}.msh", dimension, version, binary))));
  }
  gmsh::option::setNumber("Mesh.SaveParametric", 1);
  for (const double version : {2.2, 4.1}) {
    gmsh::option::setNumber("Mesh.MshFileVersion", version);
    gmsh::write(
        files.emplace_back(scratch_file(format("gmsh{}d-{}-parametric.msh", dimension, version))));
  }
  gmsh::option::setNumber("Mesh.SaveParametric", 0);
  gmsh::model::mesh::partition(3);
  gmsh::write(files.emplace_back(scratch_file(format("gmsh{}d-partitioned.msh", dimension))));
  gmsh::option::setNumber("Mesh.PartitionSplitMeshFiles", 1);
  gmsh::write(scratch_file("split.msh"));
  gmsh::finalize();
  return files;
}

TEST(readers, every_format_gives_the_same_mesh)
{
  for (const unsigned dimension : {2, 3}) {
    const auto files = mesh_samples(dimension);
    for (const auto &file : files) {
      SCOPED_TRACE(file);
      const MeshFigures figures(load(file));
      EXPECT_EQ(figures.n_cells, dimension == 2 ? 24U : 144U);
      EXPECT_NEAR(figures.tissues.at(5).measure, 3 * (dimension - 1), 1e-12);
      EXPECT_NEAR(figures.tissues.at(7).measure, 9 * (dimension - 1), 1e-12);
      EXPECT_EQ(figures.hash, MeshFigures(load(files[0])).hash);
    }
  }
}

TEST(readers, a_part_of_a_split_mesh_is_not_taken_for_the_whole)
{
  mesh_samples(3);
  const std::string folder = std::filesystem::path(scratch_file("split.msh")).parent_path();
  EXPECT_TRUE(refuses([&] { load(folder + "/split_2.msh"); }, "part"));
}

TEST(readers, dolfin_lists_corners_in_tensor_order)
{
  for (const auto &file : sample_files("tensor-order"))
    EXPECT_NEAR(MeshFigures(load(file)).measure, 6, 1e-12) << file;
}

TEST(readers, formats_are_told_by_content)
{
  const std::string medit = read_bytes(sample_files("box2d.mesh")[0], 1 << 20);
  EXPECT_EQ(load(scratch_file("medit.msh", "\xEF\xBB\xBF" + replace_all(medit, "\n", "\r\n")))
                .cells.size(),
            24U);
  EXPECT_TRUE(refuses([] { load(scratch_file("a.msh", "<VTKFile type=\"PolyData\"/>")); },
                      "no unstructured grid"));
  EXPECT_TRUE(refuses([] { load(scratch_file("a.msh", "solid brain\n")); }, "STL"));
  EXPECT_TRUE(refuses([] { load(scratch_file("a.msh")); }, "empty"));
}

TEST(readers, a_mesh_file_is_never_run)
{
  const std::string marker = scratch_file("marker");
  std::filesystem::remove(marker);
  const std::string script = format("Printf(\"ran\") > \"{}\";\n", marker);
  EXPECT_TRUE(refuses([&] { load(scratch_file("script.msh", script)); }, "script.msh"));
  scratch_file("good.msh.opt", script);
  EXPECT_EQ(load(scratch_file("good.msh", read_bytes(sample_files("box2d-ascii.msh")[0], 1 << 20)))
                .cells.size(),
            24U);
  EXPECT_FALSE(std::filesystem::exists(marker));
}

TEST(readers, images_land_in_world_coordinates)
{
  for (const auto &file : sample_files("ramp") + sample_files("pair")) {
    SCOPED_TRACE(file);
    const Image image = read_image(file);
    const ImageSampler sampler(image);
    // The affine of make_samples.py at the indices (1.5, 2.25, 1), and far outside.
    EXPECT_NEAR(sampler.linear({9 - 1.6 * 2.25 + 1.8, -3 + 2 * 1.5, -5 + 1.2 * 2.25 + 2.4}), 0.124,
                1e-6);
    EXPECT_EQ(sampler.linear({100, 0, 0}), 0);

    const std::string copy = scratch_file("copy.nii.gz");
    write_nifti(copy, image, image.values, "");
    EXPECT_NEAR(read_image(copy).values.back(), 0.345, 1e-6);
    EXPECT_LT(norm(read_image(copy).grid.to_world({5, 4, 3}) - image.grid.to_world({5, 4, 3})),
              1e-5);
  }
}

/// Anything but an InputError, a crash included, fails the test.
void damage(const std::string &file, const std::function<void(const std::string &)> &read)
{
  SCOPED_TRACE(file);
  const std::string bytes = read_bytes(file, 1 << 20);
  const bool in_child_process = ends_with(file, ".h5") || bytes.find(".h5") != std::string::npos ||
                                starts_with(bytes, "NRRD") || ends_with(file, ".dcm");
  std::mt19937 random(bytes.size());
  unsigned n_refused = 0;
  for (unsigned trial = 0; trial < (in_child_process ? 40 : 400); ++trial) {
    std::string damaged = bytes;
    if (trial % 4 == 0)
      damaged.resize(random() % bytes.size());
    for (unsigned i = 0; i < trial % 4; ++i) { // Mostly in the header, where it hurts.
      char &byte = damaged[random() % (random() % 2 == 0 ? std::min<std::size_t>(bytes.size(), 350)
                                                         : bytes.size())];
      byte = random() % 2 == 0 ? "0123456789- \ne"[random() % 14] : static_cast<char>(random());
    }
    try {
      read(scratch_file("damaged", damaged));
    } catch (const InputError &) {
      ++n_refused;
    }
  }
  EXPECT_GT(n_refused, 0U);
}

TEST(readers, damaged_files_never_crash)
{
  for (const auto &companion : sample_files("box"))
    if (ends_with(companion, ".h5"))
      scratch_file(std::filesystem::path(companion).filename(), read_bytes(companion, 1 << 20));
  for (const unsigned dimension : {2, 3})
    for (const auto &file : mesh_samples(dimension))
      damage(file, [](const std::string &copy) { EXPECT_GT(MeshFigures(load(copy)).measure, 0); });
  for (const auto &companion : sample_files("voxels"))
    scratch_file(std::filesystem::path(companion).filename(), read_bytes(companion, 1 << 20));
  for (const auto &file : sample_files("ramp"))
    damage(file, [](const std::string &copy) { EXPECT_FALSE(read_image(copy).values.empty()); });
}

TEST(readers, a_cut_file_never_gives_a_smaller_mesh)
{
  for (const auto &file : mesh_samples(2)) {
    const std::string bytes = read_bytes(file, 1 << 20);
    for (std::size_t size = 0; size < bytes.size(); size += ends_with(file, ".h5") ? 1500 : 7)
      try {
        EXPECT_EQ(load(scratch_file("cut", bytes.substr(0, size))).cells.size(), 24U)
            << file << size;
      } catch (const InputError &) {
      }
  }
}
} // namespace
} // namespace oncoqmc
