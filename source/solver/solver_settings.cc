#include <oncoqmc/base/text.h>
#include <oncoqmc/solver/solver_settings.h>

namespace oncoqmc {
void SolverSettings::declare(ParameterTable &table)
{
  table.add_choice("Engine", engine, {"auto", "ensemble", "distributed"},
                   "ensemble solves eight samples at once in SIMD lanes. distributed spreads one "
                   "over ranks. auto takes ensemble where it can.");
  table.last_affects(affects::discretization);
  table.add("Ranks per sample", ranks_per_sample, {1, 1e6},
            "The MPI ranks that share one sample's mesh.");
  table.last_affects(affects::discretization);
  table.add(
      "Tolerance", tolerance, {1e-14, 1e-2}, "",
      "The error in u allowed in one step. From 1e-5 up, sampling may use single precision. "
      "auto keeps the solver's error below that expected of the sampling. If this is not set, a "
      "study with Scans or levels takes auto on a mesh of over 40,000 vertices.");
  table.last_also_takes(", or auto", [](const std::string &text) { return fold(text) == "auto"; });
  table.add_choice("Mass matrix", mass, {"lumped", "consistent"},
                   "consistent integrates all terms by Gauss quadrature; it needs the distributed "
                   "engine.");
  table.last_affects(affects::model | affects::discretization);
  table.add_choice("Instruction set", instruction_set,
                   {"auto", "avx512", "avx2", "sse4", "portable"},
                   "The SIMD instructions of the kernels. auto takes the processor's best.");
  table.last_affects(affects::discretization);
  table.add("Trajectory memory", trajectory_megabytes, Bounds::positive(), "MB",
            "What a rank may keep of past states for derivatives. Beyond that, they are computed "
            "again from checkpoints.");
  table.last_affects(affects::nothing);
}

EngineChoice choose_engine(const SolverSettings &settings)
{
  using Kind = SolverSettings::EngineKind;
  const std::string obstacle = settings.ranks_per_sample > 1 ? "Ranks per sample is above 1"
                               : settings.mass == SolverSettings::Mass::consistent
                                   ? "the Mass matrix is consistent"
                                   : "";
  if (settings.engine == Kind::ensemble && !obstacle.empty())
    throw InputError("Solver/Engine", "the ensemble engine cannot be used, since " + obstacle,
                     "Set Engine = auto or distributed");
  const bool ensemble = settings.engine != Kind::distributed && obstacle.empty();
  return {ensemble ? Kind::ensemble : Kind::distributed, ensemble ? "ensemble" : "distributed",
          settings.engine != Kind::automatic ? "as requested"
          : ensemble ? "since the mass is lumped and each sample has one rank"
                     : "since " + obstacle};
}
} // namespace oncoqmc
