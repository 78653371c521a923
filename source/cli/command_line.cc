#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/runtime.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/command_line.h>
#include <oncoqmc/cli/commands.h>

#include <CLI/CLI.hpp>

#include <algorithm>

namespace oncoqmc {
namespace {
/// CLI11's own range check lets NaN through.
CLI::Validator within(double low, double high)
{
  return {[=](const std::string &text) {
            const auto number = to_number(text);
            return number && *number >= low && *number <= high
                       ? ""
                       : format("{} is not a number from {:g} to {:g}", quote(text), low, high);
          },
          ""};
}

class CommandLine {
public:
  CommandLine()
  {
    app.require_subcommand(1);
    app.set_version_flag("--version", "OncoQMC " + program_version());
    app.add_flag("-q,--quiet", quiet, "Print only warnings and errors");
    app.footer("\"oncoqmc FILE.prm\" is short for \"oncoqmc run FILE.prm\". Use \"oncoqmc COMMAND "
               "--help\" for a command's options.\nResearch software; not a medical device.");
    add_study_commands();
    add_mesh_command();
    add_image_command();
    add_tissues_command();
    add_register_command();
    add_export_command();
    add_lattice_command();
    add_command("parameters", "Print all parameters with their defaults", [this] {
      parameters_command(markdown);
    })->add_flag("--markdown", markdown, "As a page of the manual");
  }

  void execute(std::vector<std::string> arguments)
  {
    const std::string line = join(arguments, " ");
    supply_default_command(arguments);
    try {
      app.parse(std::vector<std::string>(arguments.rbegin(), arguments.rend()));
    } catch (const CLI::Success &request) {
      if (is_root())
        app.exit(request);
      return;
    } catch (const CLI::ParseError &error) {
      const auto chosen = app.get_subcommands();
      throw InputError(
          "command line", error.what(),
          format("See \"oncoqmc {}--help\"", chosen.empty() ? "" : chosen[0]->get_name() + " "));
    }

    logging::set_quiet(quiet);
    begin_log(line, size_of(MPI_COMM_WORLD));
    actions.at(app.get_subcommands()[0]->get_name())();
  }

private:
  CLI::App *add_command(const std::string &name, const std::string &purpose,
                        std::function<void()> action)
  {
    actions[name] = std::move(action);
    CLI::App *command = app.add_subcommand(name, purpose);
    command->add_flag("-q,--quiet", quiet, "Print only warnings and errors");
    return command;
  }

  /// A command that needs only one rank.
  template <typename Result, typename ToolOptions>
  CLI::App *add_tool(const std::string &name, const std::string &purpose,
                     Result (*tool)(const ToolOptions &), const ToolOptions &options)
  {
    return add_command(name, purpose,
                       [tool, &options] { on_first_rank(MPI_COMM_WORLD, [&] { tool(options); }); });
  }

  static void add_output(CLI::App &command, std::string &file, const std::string &purpose)
  {
    const auto objection = [](const std::string &name) {
      return name.empty() ? "it is empty" : "";
    };
    command.add_option("-o,--output", file, purpose)
        ->required()
        ->check(objection)
        ->type_name("FILE");
  }

  CLI::App *add_study_command(const std::string &name, const std::string &purpose)
  {
    CLI::App *command =
        add_command(name, purpose, [this, name] { run_study_command(name, study); });
    CLI::Option *files = command->add_option("FILE", study.files)->required();
    if (name == "compare")
      files->description("A parameter file for each plan")->expected(2, 32);
    else if (name == "select")
      files->description("A parameter file for each model")->expected(2, 32);
    else if (name == "cohort")
      files->description("The template, a parameter file; and a CSV table of the patients")
          ->expected(2, 2);
    else
      files->description("A parameter file")->expected(1, 1);
    command->add_option("-o,--output", study.output, "The folder for the results")
        ->type_name("DIR");
    command->add_option("--set", study.set, "Override a parameter; may be repeated")
        ->type_name("Section/Key=value")
        ->allow_extra_args(false);
    command->add_flag("--overwrite", study.overwrite, "Replace the results in the folder");
    return command;
  }

  CLI::App *add_sampling_command(const std::string &name, const std::string &purpose)
  {
    CLI::App *command = add_study_command(name, purpose);
    command->add_flag("--resume", study.resume, "Continue or extend what the folder holds")
        ->excludes("--overwrite");
    return command;
  }

  void add_study_commands()
  {
    add_sampling_command("run", "Run a study: estimates, error bars, maps and a report");
    CLI::App *solve = add_study_command("solve", "Solve one sample, with its time series");
    solve->add_option("--y", study.y_file, "The parameter vector (default: zero)")
        ->type_name("FILE");
    solve->add_flag("--gradient", study.gradient,
                    "Add the derivatives of total_cellularity and of the Integrals");
    add_study_command("kl", "Compute the Karhunen-Loeve expansions alone");
    add_study_command("check", "Check the input, and describe the mesh");
    add_sampling_command("compare", "Compare treatment plans with the first, on the same samples");
    add_sampling_command("calibrate", "Fit the model to the Scans alone");
    add_sampling_command("select",
                         "Fit several models to the same Scans, and weigh them by their evidence");
    add_sampling_command("optimize", "Find a better plan, and compare it with the given one");
    add_sampling_command("target",
                         "Draw a target volume from the first scan, beside the standard margin");
    add_sampling_command("cohort",
                         "Run the study for each patient of a table, and score its forecasts")
        ->add_flag("--learn", study.learn,
                   "Estimate the population's prior, and write population.prm");
    CLI::App *serve = add_study_command("serve", "Serve the model over UM-Bridge");
    actions["serve"] = [this] { serve_command(study, server); };
    serve->remove_option(serve->get_option("--output"));
    serve->remove_option(serve->get_option("--overwrite"));
    serve->add_option("--port", server.port, "0 takes a free one")
        ->check(within(0, 65535))
        ->capture_default_str();
    serve->add_option("--host", server.host, "The address to listen on")->capture_default_str();
    add_sampling_command("sensitivity", "Find which uncertain input matters, and where");
    add_sampling_command("budget",
                         "Estimate the sampling, truncation, time-step, mesh and solver errors")
        ->add_option("--tolerance", study.tolerance,
                     "The relative error to advise for (default: the file's tolerance, or 0.001)")
        ->check(within(1e-15, 1));
  }

  static void add_image_options(CLI::App &command, std::string &file, Placement &placement)
  {
    command
        .add_option("IMAGE", file, "A NIfTI, NRRD, MetaImage, MGZ or DICOM file, or a DICOM folder")
        ->required();
    add_placement(command, placement);
  }

  static void add_placement(CLI::App &command, Placement &placement)
  {
    const auto choose = [&placement](const std::string &name) {
      placement =
          static_cast<Placement>(std::find(placement_names.begin(), placement_names.end(), name) -
                                 placement_names.begin());
    };
    command.add_option_function<std::string>("--placement", choose, "As Images/Placement")
        ->check(CLI::IsMember(placement_names));
  }

  void add_image_command()
  {
    CLI::App *command = add_command("image", "Describe an image", [this] { image_command(image); });
    add_image_options(*command, image.file, image.placement);
    command->add_flag("--json", image.json, "Print JSON, with the integral and its centre");
  }

  void add_tissues_command()
  {
    CLI::App *command =
        add_tool("tissues", "Label the brain in a T1 scan: 1 fluid, 2 grey, 3 white",
                 tissues_command, tissues);
    add_image_options(*command, tissues.t1, tissues.placement);
    command
        ->add_option("--tumor,--tumour", tissues.tumour,
                     "A segmentation, whose labels but 0 count as white")
        ->type_name("IMAGE");
    command->add_option("--mask", tissues.mask, "The brain, if the scan has its skull")
        ->type_name("IMAGE");
    add_output(*command, tissues.output, "The NIfTI file to write");
    command->add_flag("--overwrite", tissues.overwrite, "Replace the file");
  }

  void add_register_command()
  {
    CLI::App *command = add_tool("register", "Find the rigid transform between two scans of a head",
                                 register_command, registration);
    command->add_option("MOVING", registration.moving, "The scan that is to move")->required();
    command->add_option("FIXED", registration.fixed, "The scan whose frame counts")->required();
    command
        ->add_option("--moving-mask", registration.moving_mask,
                     "What to compare of MOVING (default: the head)")
        ->type_name("IMAGE");
    command->add_option("--fixed-mask", registration.fixed_mask, "The same for FIXED")
        ->type_name("IMAGE");
    command
        ->add_option("--initial", registration.first_guess,
                     "A transform of MOVING, near which to search (default: search everywhere)")
        ->type_name("FILE");
    add_placement(*command, registration.placement);
    add_output(*command, registration.output, "The .tfm file to write; its overlay is FILE.png");
    command->add_flag("--overwrite", registration.overwrite, "Replace the file");
  }

  void add_export_command()
  {
    CLI::App *command = add_tool(
        "export", "Write a mask as RTSTRUCT or a dose as RTDOSE, with the patient's identity",
        export_command, exported);
    add_image_options(*command, exported.image, exported.placement);
    command->add_option("--like", exported.series, "The DICOM series that it is for")
        ->required()
        ->type_name("SERIES");
    add_output(*command, exported.output, "The DICOM file to write");
    command
        ->add_option("--transform", exported.transform,
                     "The series' entry of Images/Transforms, if it lies in another frame")
        ->type_name("FILE");
    command
        ->add_option("--as", exported.kind,
                     "What the image is (default: told by its header and its values)")
        ->check(CLI::IsMember({"structures", "dose"}));
    command
        ->add_option("--labels", exported.labels,
                     "The labels or segments to write (default: all but 0)")
        ->delimiter(',')
        ->allow_extra_args(false);
    command->add_option("--name", exported.name, "Unites them in one structure of this name");
    command->add_flag("--overwrite", exported.overwrite, "Replace the file");
  }

  void add_mesh_command()
  {
    CLI::App *command = add_tool("mesh", "Mesh a brain mask or label image", mesh_command, mesh);
    add_image_options(*command, mesh.image, mesh.placement);
    add_output(*command, mesh.output, "The Gmsh file to write");
    command->add_option("--size", mesh.size, "The cells' size in mm (default: 3, or 1 for a slice)")
        ->check(within(1e-3, 1e3));
    command->add_option("--slice", mesh.slice, "Mesh a slice instead of the volume")
        ->transform(CLI::IsMember({"axial", "coronal", "sagittal"}, CLI::ignore_case));
    command->add_option("--at", mesh.at, "The slice's z, y or x in mm (default: the middle)")
        ->check(within(-1e9, 1e9))
        ->needs("--slice");
    command->add_flag("--hexahedra", mesh.hexahedra, "Keep the cubes whole")->excludes("--slice");
    const auto add_list = [&](const std::string &name, auto &values, const std::string &purpose) {
      return command->add_option(name, values, purpose)->delimiter(',')->allow_extra_args(false);
    };
    add_list("--labels", mesh.labels,
             "The labels, ranges or segments to mesh, as in 2,3,10-19 (default: all but 0)");
    add_list("--names", mesh.names, "A name for each of those, as in grey,white,grey");
    add_list("--thresholds", mesh.thresholds, "The intensities at which labels 1, 2, ... begin")
        ->check(within(-1e30, 1e30));
    for (unsigned d = 0; d < 3; ++d)
      add_list(format("--{}-range", "xyz"[d]), mesh.ranges[d],
               "Keep only the voxels within LOW,HIGH in mm")
          ->check(within(-1e9, 1e9));
    command->add_flag("--overwrite", mesh.overwrite, "Replace the file");
  }

  void add_lattice_command()
  {
    CLI::App *command =
        add_tool("lattice", "Construct a generating vector", lattice_command, lattice);
    command->add_option("--dimensions", lattice.dimensions, "The number of components")
        ->required()
        ->check(within(1, 200000));
    command->add_option("--points", lattice.points, "The most points, a power of two")
        ->required()
        ->check(within(2, 1 << 26));
    add_output(*command, lattice.output, "The file to write");
    command
        ->add_option("--weights", lattice.weights,
                     "product: gamma_j = b_j. pod: those of Theorem 4.2, with beta_j = b_j")
        ->check(CLI::IsMember({"product", "pod"}))
        ->capture_default_str();
    command->add_option("--decay", lattice.decay, "b_j = j^-decay")
        ->check(within(0, 50))
        ->capture_default_str();
    command->add_option("--weights-file", lattice.weights_file, "Lists b_1, b_2, ... instead")
        ->type_name("FILE");
    command->add_option("--p", lattice.p, "For pod: the summability of beta (default: 1 / decay)")
        ->check(within(1e-3, 1));
    command->add_option("--rho", lattice.rho, "For pod: the theorem's rho")
        ->check(within(1e-12, 1e12))
        ->capture_default_str();
    command->add_flag("--overwrite", lattice.overwrite, "Replace the file");
  }

  void supply_default_command(std::vector<std::string> &arguments) const
  {
    const auto first =
        std::find_if(arguments.begin(), arguments.end(),
                     [](const std::string &word) { return word != "-q" && word != "--quiet"; });
    if (first == arguments.end() || actions.count(*first) > 0 || *first == "-h" ||
        *first == "--help" || *first == "--version")
      return;
    if (first->find_first_of("./-") == std::string::npos && !std::ifstream(*first)) {
      std::vector<std::string> names;
      for (const auto &action : actions)
        names.push_back(action.first);
      throw InputError(
          "command line", "there is no command or file " + quote(*first),
          format(R"(Did you mean "{}"? See "oncoqmc --help")", nearest(*first, names)));
    }
    arguments.insert(first, "run");
  }

  CLI::App app{
      "Forecasts of brain tumour growth under treatment, with quasi-Monte Carlo error bars",
      "oncoqmc"};
  std::map<std::string, std::function<void()>> actions;
  StudyOptions study;
  ServerOptions server;
  LatticeOptions lattice;
  MeshOptions mesh;
  ImageOptions image;
  TissuesOptions tissues;
  RegisterOptions registration;
  ExportOptions exported;
  bool quiet = false, markdown = false;
};
} // namespace

void execute(std::vector<std::string> arguments)
{
  CommandLine().execute(std::move(arguments));
}
} // namespace oncoqmc
