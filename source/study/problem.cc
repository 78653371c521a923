#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/nifti.h>
#include <oncoqmc/sampling/lattice_search.h>
#include <oncoqmc/study/problem.h>

namespace oncoqmc {
Problem::Problem(StudySettings given, MPI_Comm world)
    : settings(std::move(given)), groups(world, settings.solver.ranks_per_sample),
      engine_choice(choose_engine(settings.solver))
{
  Mesh whole;
  collectively(world, [&] {
    if (!select_instruction_set(settings.solver.instruction_set))
      throw InputError("Solver/Instruction set", "this processor does not have it", "Use auto");
    RepairedMesh loaded = load_mesh(settings.mesh);
    whole = std::move(loaded.mesh);
    mesh_notes = std::move(loaded.notes);
    figures.emplace(whole);
  });
  engine = engine_choice.kind == SolverSettings::EngineKind::ensemble
               ? make_ensemble_engine(settings.solver, whole)
               : make_distributed_engine(settings.solver, std::move(whole), settings.mesh.box(),
                                         groups.group);
  collectively(world, [&] {
    model.emplace(settings.model, part().mesh, figures->vertex_mean);
    check_model();
    model->time.list_forecast_times(); // Refuses a malformed list.
    scan = model->scan();
    if (!settings.reference_image.empty()) {
      const Image image = read_nifti(settings.reference_image);
      scan = {image.grid, image.space_code};
    }
  });
  fields.emplace(settings.fields, part(), *figures, groups);
  warn_about_misses();
}

void Problem::check_model() const
{
  if (settings.fields[diffusion_field].model == FieldSettings::Model::uniform &&
      model->diffusion.smallest <= 0)
    throw InputError("Diffusion/Nominal value", "it reaches zero, which a uniform field must not",
                     "Give a positive value, or set Model = deterministic");

  const double growth = model->proliferation.largest;
  if (settings.fields[proliferation_field].n_terms() == 0 &&
      settings.model.proliferation.tissue_factors.empty() && model->time_grid().size() > 1 &&
      !model->proliferation.depends_on_time() && growth * model->time_grid()[1] >= 1)
    throw InputError("Time/Time step",
                     format("Time step * proliferation must be below 1, but in every sample the "
                            "proliferation reaches {:.4g}/day",
                            growth),
                     format("Time step = {} works", step_for_growth(growth)));
}

void Problem::warn_about_misses() const
{
  const auto peak = [&](const NodalValues &values) {
    return reduce(values.range().second, MPI_MAX, groups.group);
  };
  const double reached = peak(model->initial_condition.values);
  if (reached < 0.1 * model->initial_condition.intended_peak)
    logging::warn(
        format("The initial tumour misses the mesh: u0 is at most {:.2g} on it. Check the "
               "position, and Mesh/Scale. The mesh's {}.",
               reached, figures->describe()[0]));
  if (peak(model->treatment.dose_map) == 0)
    logging::warn("Radiotherapy/Dose map is zero on the whole mesh.");
  if (peak(model->treatment.concentration_map) == 0)
    logging::warn("Chemotherapy/Concentration map is zero on the whole mesh.");
}

// The whole mesh is loaded again for this, so that no rank has to keep it.
void Problem::compute_modes(bool on_coarser_mesh)
{
  MeshSettings source = settings.mesh;
  source.refinements -= on_coarser_mesh ? 1 : 0;
  Mesh whole;
  collectively(groups.world, [&] {
    whole = load_mesh(source).mesh;
    if (!on_coarser_mesh && MeshFigures(whole).hash != figures->hash)
      throw InputError("Mesh/File", "the file changed while it was being read", "Start again");
  });
  fields->compute_modes(settings.kl, whole, on_coarser_mesh);
}

void Problem::prepare(Modes modes)
{
  const Stopwatch stopwatch;
  select_instruction_set(settings.solver.instruction_set); // Another plan may have changed it.
  if (modes != Modes::none && has_lognormal(settings.fields))
    compute_modes(modes == Modes::on_coarser_mesh);
  kl_seconds = stopwatch.seconds();
  engine->setup_system(*model);
}

void Problem::check_sampling() const
{
  const SamplingSettings &sampling = settings.sampling;
  collectively(groups.world, [&] {
    if (sampling.is_tailored() && sampling.points > 1 << 22)
      throw InputError("Sampling/Points", "a tailored lattice has at most 2^22 points",
                       "Use more Shifts");
    if (sampling.is_lattice() && !sampling.is_tailored())
      load_lattice(sampling, fields->n_dimensions());
  });
  if (!sampling.is_lattice() && !sampling.generating_vector.empty())
    logging::warn("Sampling/Generating vector is unused, since the Method is monte carlo.");
}

double Problem::term_decay() const
{
  double decay = HUGE_VAL;
  for (unsigned f = 0; f < n_fields; ++f)
    if (const auto spectrum = fields->spectrum(f))
      decay = std::min(decay, -spectrum->decay.value_or(-2.0 / figures->dimension));
    else if (settings.fields[f].n_terms() > 0)
      decay = std::min(decay, settings.fields[f].decay);
  return decay;
}

Lattice Problem::tailor_lattice() const
{
  // beta_j is the size of the coefficient's j-th term; for lognormal fields, to first order.
  std::array<std::vector<double>, n_fields> sizes;
  std::array<double, n_fields> nominal = {model->diffusion.largest, model->proliferation.largest};
  for (unsigned f = 0; f < n_fields; ++f) {
    sizes[f] = fields->term_sizes(f);
    nominal[f] = settings.fields[f].is_additive() ? 1 : reduce(nominal[f], MPI_MAX, groups.group);
  }
  std::vector<double> beta;
  for (const auto &[field, index] : fields->terms)
    beta.push_back(nominal[field] * sizes[field][index]);

  // The size does not follow Points until it must, so that most studies can be extended.
  Lattice lattice{{}, std::max<std::uint64_t>(settings.sampling.points, 1 << 15)};
  on_first_rank(groups.world, [&] {
    if (!beta.empty())
      lattice = search_lattice(theorem_weights(beta, 1 / term_decay(), settings.sampling.rho),
                               smallest_tuned_rule, lattice.max_points);
  });
  broadcast(lattice.components, 0, groups.world);
  return lattice;
}

PointSet Problem::make_points() const
{
  const SamplingSettings &sampling = settings.sampling;
  return {sampling,
          sampling.is_tailored()  ? tailor_lattice()
          : sampling.is_lattice() ? load_lattice(sampling, fields->n_dimensions())
                                  : Lattice(),
          fields->n_dimensions()};
}
} // namespace oncoqmc
