#pragma once

#include <oncoqmc/fields/random_fields.h>
#include <oncoqmc/study/settings.h>

namespace oncoqmc {
/// A study's mesh, model, fields and engine, spread over the world. All methods are collective.
class Problem {
public:
  /// Reads and checks all input, and leaves the costly work to prepare().
  Problem(StudySettings given, MPI_Comm world);

  /// How the Karhunen-Loeve modes are obtained.
  enum class Modes {
    none,            ///< Not at all: only y = 0 can be solved.
    on_mesh,         ///< On the mesh itself.
    on_coarser_mesh, ///< With one refinement less, so that both meshes see the same fields.
  };

  /// Computes the modes and sets up the engine.
  void prepare(Modes modes = Modes::on_mesh);

  /// Throws if the study's lattice cannot serve it. Cheap, so it can precede prepare().
  void check_sampling() const;

  /// A tailored lattice needs prepare() first.
  PointSet make_points() const;

  /// The power with which the terms of the slower field's series fall: 1 / p in the paper.
  double term_decay() const;

  const MeshPart &part() const { return engine->part(); }

  const StudySettings settings;
  const ProcessGroups groups;
  EngineChoice engine_choice;
  std::optional<MeshFigures> figures;
  std::vector<std::string> mesh_notes;
  std::unique_ptr<Engine> engine;
  std::optional<Model> model;
  std::optional<ScanGrid> scan; ///< The grid for NIfTI maps, if there are to be any.
  std::optional<RandomFields> fields;
  double kl_seconds = 0;

private:
  void check_model() const;
  void warn_about_misses() const;
  void compute_modes(bool on_coarser_mesh);
  Lattice tailor_lattice() const;
};
} // namespace oncoqmc
