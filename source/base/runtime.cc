#include "revision.h"

#include <oncoqmc/base/log.h>
#include <oncoqmc/base/memory.h>
#include <oncoqmc/base/runtime.h>
#include <oncoqmc/base/text.h>

#include <deal.II/base/mpi.h>

#include <cblas.h>
#include <hwy/highway.h>

#include <algorithm>
#include <cstdlib>

namespace oncoqmc {
struct Runtime::Libraries : dealii::Utilities::MPI::MPI_InitFinalize {
  using MPI_InitFinalize::MPI_InitFinalize;
};

Runtime::Runtime(int &argc, char **&argv)
{
  return_large_arrays_when_freed();
  if (!has_mpi_launcher())
    prepare_lone_mpi_process();
  // PETSc, which deal.II starts, would otherwise read our options as its own.
  int name_only = std::min(argc, 1);
  libraries = std::make_unique<Libraries>(name_only, argv, 1);
  openblas_set_num_threads(1);
}

Runtime::~Runtime() = default;

bool has_mpi_launcher()
{
  return std::getenv("OMPI_COMM_WORLD_SIZE") || std::getenv("PMIX_RANK") ||
         std::getenv("PMI_RANK") || std::getenv("SLURM_PROCID");
}

void prepare_lone_mpi_process()
{
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  // All of a user's programs share one temporary folder, which the first to end removes.
  setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "self", 0);
}

std::string program_version()
{
  return ONCOQMC_VERSION ONCOQMC_REVISION;
}

std::vector<std::pair<std::string, std::string>> versions()
{
  std::string mpi(MPI_MAX_LIBRARY_VERSION_STRING, '\0');
  int length = 0;
  MPI_Get_library_version(mpi.data(), &length);
  return {
      {"OncoQMC", program_version()},
      {"deal.II", DEAL_II_PACKAGE_VERSION},
      {"Trilinos", format("{}.{}", DEAL_II_TRILINOS_VERSION_MAJOR, DEAL_II_TRILINOS_VERSION_MINOR)},
      {"MPI", mpi.substr(0, mpi.find_first_of(std::string(",\n\0", 3)))},
      {"BLAS", openblas_get_config()},
      {"Highway", format("{}.{}.{}", HWY_MAJOR, HWY_MINOR, HWY_PATCH)},
      {"compiler", __VERSION__}};
}

void begin_log(const std::string &command, unsigned n_ranks)
{
  logging::record(format("--- oncoqmc {} ({} ranks)", command, n_ranks));
  for (const auto &[name, version] : versions())
    logging::record(format("{}: {}", name, version));
}
} // namespace oncoqmc
