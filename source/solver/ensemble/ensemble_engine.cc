#include <oncoqmc/base/text.h>
#include <oncoqmc/solver/ensemble/block_sweeps.h>

namespace oncoqmc {
namespace {
/// Solves a pack of samples at once, one in each SIMD lane, so that the mesh's indices are read
/// once for all of them. Sweeps serve while the stages are diagonally dominant, as they are at
/// the usual steps; a pack that proves stiff goes on with Newton and conjugate gradients.
class EnsembleEngine : public Engine, StageSolver {
public:
  EnsembleEngine(const SolverSettings &settings, const Mesh &whole)
      : tolerance(settings.tolerance), mesh_part(order_for_sweeps(whole))
  {
  }

  const MeshPart &part() const override { return mesh_part; }
  unsigned pack_size() const override { return n_lanes; }

  void setup_system(const Model &shared_model) override
  {
    model = &shared_model;
    graph.emplace(mesh_part.mesh, *model);
    pack.emplace(*graph);
    sweeps.emplace(*pack, tolerance);
    scratch[0].resize(graph->n_vertices());
  }

  void run(const FieldBatch &batch, const Observer &observer) override
  {
    fields = &batch;
    for (unsigned first = 0; first < batch.n_samples; first += n_lanes) {
      pack_index = first / n_lanes;
      integrate_in_time(*model, *this, observer, first, std::min(n_lanes, batch.n_samples - first));
    }
  }

  std::string description() const override
  {
    return format("{} samples at a time with {} instructions", n_lanes, active_instruction_set());
  }

  std::string effort() const override
  {
    const auto per_stage = [&](std::uint64_t count) {
      return static_cast<double>(count) / static_cast<double>(std::max<std::uint64_t>(n_stages, 1));
    };
    return format("{:.2f} sweeps and {:.2f} CG iterations for each implicit solve",
                  per_stage(sweeps->n_sweeps) / graph->n_blocks(), per_stage(n_cg_iterations));
  }

private:
  void set_initial_state() override
  {
    for (Index i = 0; i < graph->n_vertices(); ++i)
      pack->u[i] = pack->right_hand_side[i] = Lanes::all(model->initial_condition.values[i]);
    sweeps->restart();
    last_stage = {};
    is_stiff = false;
  }

  void assemble_diffusion(double time) override
  {
    kernels.combine(model->diffusion.nominal(time), fields->packs[diffusion_field][pack_index],
                    fields->additive[diffusion_field], nullptr, scratch[0]);
    kernels.assemble(scratch[0], *pack, sweeps->coupling);
  }

  Lanes assemble_proliferation(double time) override
  {
    return kernels.combine(
        model->proliferation.nominal(time), fields->packs[proliferation_field][pack_index],
        fields->additive[proliferation_field], graph->growth_factors.data(), pack->growth);
  }

  std::optional<unsigned> solve(const StageProblem &problem) override
  {
    ++n_stages;
    const NodalValues diagonal = problem.rate.map([&](double f) { return 1 + problem.length * f; });
    StageFactors stage = {problem.length, problem.extrapolation, problem.survival, diagonal,
                          diagonal.map([](double c) { return 1 / c; })};
    if (is_stiff)
      sweeps->predict_rest(stage, last_stage);
    else
      is_stiff = !sweeps->solve(problem, stage, last_stage);
    last_stage = std::move(stage);
    if (!is_stiff)
      return std::nullopt;
    return solve_by_newton_cg(*pack, last_stage, problem.newton_target(tolerance, sweeps->peak()),
                              scratch, n_cg_iterations);
  }

  void multiply_state(const NodalValues &factor) override
  {
    kernels.multiply(factor, pack->u);
    kernels.multiply(factor, pack->right_hand_side); // The predictor compares the two.
  }

  const LaneVector &state() override { return pack->u; }

  const Kernels &kernels = Kernels::get();
  double tolerance;
  MeshPart mesh_part;
  const Model *model = nullptr;
  std::optional<Graph> graph;
  std::optional<EnsembleState> pack;
  std::optional<BlockSweeps> sweeps;
  std::array<LaneVector, 5> scratch;

  const FieldBatch *fields = nullptr;
  unsigned pack_index = 0;
  StageFactors last_stage;
  bool is_stiff = false;
  std::uint64_t n_stages = 0, n_cg_iterations = 0;
};
} // namespace

std::unique_ptr<Engine> make_ensemble_engine(const SolverSettings &settings, const Mesh &whole)
{
  return std::make_unique<EnsembleEngine>(settings, whole);
}
} // namespace oncoqmc
