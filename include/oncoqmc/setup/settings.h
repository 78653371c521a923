#pragma once

#include <oncoqmc/fields/prior_settings.h>
#include <oncoqmc/inference/scans.h>
#include <oncoqmc/model/model.h>
#include <oncoqmc/sampling/point_set.h>
#include <oncoqmc/setup/optimization_settings.h>
#include <oncoqmc/setup/target_settings.h>
#include <oncoqmc/setup/treatment_settings.h>
#include <oncoqmc/solver/discretization.h>

namespace oncoqmc {
/// A value for a parameter that comes from neither a parameter file nor the command line.
struct Assignment {
  std::string path, value;
  std::string origin;         ///< For messages.
  std::string directory = {}; ///< Relative files start from here.
};

/// Refuses files that cannot be read, and blames the parameter.
void require_files(const std::vector<std::string> &files, const std::string &parameter);

/// Everything that a parameter file says.
struct StudySettings {
  void declare(ParameterTable &table);

  /// Reads a parameter file, unless `file` is empty, and then the "Section/Key=value" `overrides`,
  /// and last the `assignments`.
  static StudySettings read(const std::string &file, const std::vector<std::string> &overrides,
                            const std::vector<Assignment> &assignments = {});

  /// The step of read() that turns the texts of formulas and of lists of spreads into their
  /// meanings.
  void read_formulas_and_spreads();

  /// Every parameter with the value that its variable has now.
  std::vector<Parameter> list() const;

  DiscretizationSettings discretization() const
  {
    return {mesh,
            images,
            solver,
            {model.diffusion.tissue_factors, model.proliferation.tissue_factors},
            {prior.fields[0].uncertain_tissues, prior.fields[1].uncertain_tissues},
            anisotropy,
            surgery,
            model.equations && model.equations->has_plain_diffusion()};
  }

  /// Whether the two could share one Discretization.
  bool has_discretization_of(const StudySettings &other) const;

  /// The file's name without its folder and extension.
  std::string name() const;

  /// Runs `work`, and adds the file and line to any error that blames a parameter.
  void with_origins(const std::function<void()> &work) const;

  std::string output_directory;
  MeshSettings mesh;
  ImageSettings images;
  TimeSettings time;
  ModelSettings model;
  PriorSettings prior;
  TreatmentSettings treatment;
  SurgerySettings surgery;
  AnisotropySettings anisotropy;
  ScanSettings scans;
  OptimizationSettings optimization;
  TargetSettings target;
  double threshold = 0.2;
  SamplingSettings sampling;
  SolverSettings solver;
  double checkpoint_interval = 60;

  std::vector<std::string> warnings;    ///< That reading them gave.
  std::string file;                     ///< The file that was read.
  std::vector<std::string> input_files; ///< It, those that it includes, and those that it names.
  std::vector<std::string>
      scan_files;      ///< The images of the scans, also those that a patient's file names.
  std::string anatomy; ///< The image to draw maps on, if there is one.
  std::vector<Parameter> parameters; ///< As they were read, with their origins.
};
} // namespace oncoqmc
