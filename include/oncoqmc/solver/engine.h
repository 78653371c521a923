#pragma once

#include <oncoqmc/fields/field_batch.h>
#include <oncoqmc/mesh/box.h>
#include <oncoqmc/model/model.h>

#include <mpi.h>

#include <functional>
#include <memory>

namespace oncoqmc {
struct SolverSettings {
  enum class EngineKind { automatic, ensemble, distributed };
  enum class Mass { lumped, consistent };

  EngineKind engine = EngineKind::automatic;
  std::uint64_t ranks_per_sample = 1;
  double tolerance = 1e-10;
  Mass mass = Mass::lumped;
  InstructionSet instruction_set = InstructionSet::automatic;

  /// Declares the entries, but not their subsection.
  void declare(ParameterTable &table);
};

/// Looks at the solution while an engine advances it.
struct Observer {
  /// For each time of the grid, whether `observe` is to be called there.
  std::vector<bool> wanted;

  /// `u` holds `n_samples` samples of the batch from `first_sample` on, one in each lane.
  std::function<void(std::size_t time_index, unsigned first_sample, unsigned n_samples,
                     const LaneVector &u)>
      observe;
};

/// A sample that cannot be solved. The message continues "Sample ...: ".
class SampleFailure : public Failure {
public:
  SampleFailure(unsigned sample, const std::string &message) : Failure(message), sample(sample) {}

  unsigned sample; ///< Its place in the batch.
};

/// Solves the discrete problem for batches of coefficient fields.
class Engine {
public:
  virtual ~Engine() = default;

  /// The rank's share of the mesh, in the engine's order. Models, fields and states live on it.
  virtual const MeshPart &part() const = 0;

  /// Samples are solved in packs of this many. A sample's last digits depend on the others in its
  /// pack, so packs must be cut at the same places whatever the number of ranks.
  virtual unsigned pack_size() const = 0;

  /// Does the work that all samples share. `model` must outlive the engine's use.
  virtual void setup_system(const Model &model) = 0;

  virtual void run(const FieldBatch &fields, const Observer &observer) = 0;

  /// What the engine is, and how much work it has had, for the log.
  virtual std::string description() const = 0;
  virtual std::string effort() const = 0;
};

struct EngineChoice {
  SolverSettings::EngineKind kind;
  std::string name, reason;
};

/// Resolves `Engine = auto`, and refuses settings that the named engine cannot serve.
EngineChoice choose_engine(const SolverSettings &settings);

std::unique_ptr<Engine> make_ensemble_engine(const SolverSettings &settings, const Mesh &whole);

/// `box` says whether `whole` is a box, and which. Collective over `comm`.
std::unique_ptr<Engine> make_distributed_engine(const SolverSettings &settings, Mesh whole,
                                                const std::optional<Box> &box, MPI_Comm comm);
} // namespace oncoqmc
