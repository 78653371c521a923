#include <oncoqmc/base/encoding.h>
#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/isolation.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/readers/hdf5_file.h>

#include <hdf5.h>

#include <algorithm>
#include <cstring>
#include <filesystem>

namespace oncoqmc {
namespace {
void require(bool condition)
{
  if (!condition)
    throw Failure("HDF5 error");
}

/// Runs `work` on the open file. The child's exit closes all handles.
std::string with_file(const std::string &file, const std::string &what,
                      const std::function<std::string(hid_t, std::size_t)> &work)
{
  require_file(file);
  const std::size_t size = std::filesystem::file_size(file);
  // Compression packs no real mesh's numbers more tightly than this.
  const std::size_t most_numbers = 100'000 + 20 * size;
  const auto bytes = run_isolated(
      [&] {
        setenv("HDF5_USE_FILE_LOCKING", "FALSE", 1);
        H5PLset_loading_state(0);
        const hid_t handle = H5Fopen(file.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT);
        require(handle >= 0);
        return work(handle, most_numbers);
      },
      (256 << 20) + 32 * most_numbers, 0.5 + 2e-7 * static_cast<double>(size));
  if (!bytes)
    throw InputError(file, "cannot read " + what + ": it is missing, damaged or implausibly large",
                     "Check that this HDF5 file is complete and belongs to the mesh");
  return *bytes;
}
} // namespace

std::vector<std::string> list_hdf5(const std::string &file)
{
  return split_lines(with_file(file, "the list of datasets", [](hid_t handle, std::size_t) {
    std::string names;
    const auto append = [](hid_t, const char *name, const H5L_info_t *, void *text) {
      static_cast<std::string *>(text)->append(name).push_back('\n');
      return herr_t(0);
    };
    require(H5Lvisit(handle, H5_INDEX_NAME, H5_ITER_INC, append, &names) >= 0);
    return names;
  }));
}

Dataset read_hdf5(const std::string &file, const std::string &path)
{
  // The child sends the values, then the number of columns.
  const std::string bytes =
      with_file(file, "the dataset " + quote(path), [&](hid_t handle, std::size_t most_numbers) {
        const hid_t dataset = H5Dopen2(handle, path.c_str(), H5P_DEFAULT);
        const hid_t space = H5Dget_space(dataset), layout = H5Dget_create_plist(dataset);
        std::vector<hsize_t> shape(H5S_MAX_RANK, 1);
        const int rank = H5Sget_simple_extent_dims(space, shape.data(), nullptr);
        require(rank >= 0 && rank <= 2 && H5Pget_external_count(layout) == 0);
        require(shape[0] <= most_numbers &&
                shape[1] <= most_numbers / std::max<hsize_t>(shape[0], 1));
        // A dataset that was never written would read as zeros.
        require(shape[0] * shape[1] == 0 || H5Dget_storage_size(dataset) > 0);
        std::vector<double> values(shape[0] * shape[1] + 1, static_cast<double>(shape[1]));
        require(H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()) >=
                0);
        return std::string(bytes_of(values));
      });
  Dataset dataset;
  dataset.values.resize(bytes.size() / sizeof(double));
  std::memcpy(dataset.values.data(), bytes.data(), bytes.size());
  dataset.n_columns = static_cast<std::size_t>(dataset.values.back());
  dataset.values.pop_back();
  return dataset;
}
} // namespace oncoqmc
