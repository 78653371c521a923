#pragma once

#include <oncoqmc/fields/field_settings.h>
#include <oncoqmc/mesh/mesh_settings.h>
#include <oncoqmc/model/model.h>
#include <oncoqmc/sampling/point_set.h>
#include <oncoqmc/solver/engine.h>

namespace oncoqmc {
/// Everything that a parameter file says.
struct StudySettings {
  StudySettings();

  void declare(ParameterTable &table);

  std::string output_directory;
  MeshSettings mesh;
  ModelSettings model;
  FieldPair fields;
  KlSettings kl;
  double threshold = 0.2;
  std::string reference_image;
  SamplingSettings sampling;
  SolverSettings solver;
  double checkpoint_interval = 60;

  std::string file;                  ///< The file that was read.
  std::vector<Parameter> parameters; ///< As they were read.

  /// The file's name without its folder and extension.
  std::string name() const;

  /// Runs `work`, and adds the file and line to any error that blames a parameter.
  void with_origins(const std::function<void()> &work) const;
};

/// Reads a parameter file, then the "Section/Key=value" `overrides`.
StudySettings read_settings(const std::string &file, const std::vector<std::string> &overrides);

std::vector<Parameter> default_parameters();
} // namespace oncoqmc
