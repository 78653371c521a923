#pragma once

#include <oncoqmc/solver/systems/formula_inputs.h>
#include <oncoqmc/solver/systems/system_formulas.h>
#include <oncoqmc/solver/systems/system_state.h>

namespace oncoqmc {
/// What the solves of one model's Equations share, one pack after the other: the compiled formulas,
/// a solver for each species that diffuses, and the memory. It must not outlive the discretization
/// or the model.
class SystemWorkspace : boost::noncopyable {
public:
  SystemWorkspace(const Discretization &discretization, const Model &model,
                  const SolverSettings &settings);

  unsigned n_species() const { return equations.n_species(); }
  std::size_t n_vertices() const { return discretization.masses().size(); }

  /// The state that an operation other than a stage leaves, as a function of the one before.
  PointwiseFunction &function_of(const Operation &operation, const PackSources &sources);

  /// The species that a view is, unless it has to be computed.
  std::optional<unsigned> species_in(ViewNumber view) const;

  /// Runs a program that is bound, and keeps its first outputs as the layers of the values.
  void write(Program &program, LaneVector &values, const BlockSet &blocks,
             unsigned n_layers = 1) const;
  void copy_layers(const Program &program, const BlockSet::Block &block, unsigned n_layers,
                   LaneVector &values) const;
  void write_everywhere(Program &program, LaneVector &values) const
  {
    write(program, values, all_blocks);
  }

  /// How much work the solves have had, for the log.
  std::string effort() const;

  /// Of one species.
  struct Diffusion {
    unsigned n_layers;                     ///< As TissueFactors has them.
    PointwiseFunction diffusivity;         ///< An output for each layer, which is never negative.
    PointwiseFunction checked_diffusivity; ///< The same, and then minus the formula itself.
    std::unique_ptr<DiffusionSolver> solver;
    bool depends_on_state;
    LaneVector values, terms = {}; ///< The diffusivity; and its change, or the derivatives by it.
  };

  const Discretization &discretization;
  const Equations &equations;
  const SolverSettings settings;
  const BlockKernels &kernels;
  const Rest rest;
  const SystemFormulas formulas;
  BlockSet all_blocks;
  FormulaInputs inputs;

  PointwiseFunction reactions;
  PointwiseFunction checked_reactions; ///< The same, and then their speeds.
  PointwiseFunction growth_of_tails;
  std::vector<PointwiseFunction> views;
  std::map<unsigned, Diffusion> diffusion; ///< By the species.

  SystemState state;
  std::vector<LaneVector> kept_chunks; ///< The memory of a SystemTrajectory.
  double n_stages = 0;

private:
  PointwiseFunction compile(Formulas outputs);

  /// By all that function_of() passes to the `formulas`.
  std::map<std::tuple<Operation::Kind, std::size_t, bool, Response::Application, bool>,
           PointwiseFunction>
      of_operations;
};
} // namespace oncoqmc
