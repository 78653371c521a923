#pragma once

// OncoQMC as a library. This header is all that is promised: it keeps working in later releases,
// while the others change freely and are not installed. doc/library.md has examples.
//
// The first call starts MPI, unless the caller has. Calls from several threads take turns.

#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace oncoqmc {
/// A fault that the user can mend. The program ends with status 2.
class InputError : public std::runtime_error {
public:
  /// `where` is a file, "file:line", or a parameter's path such as "Time/Time step".
  InputError(const std::string &where, const std::string &cause, const std::string &remedy)
      : std::runtime_error(where + ": " + cause + ".\n  " + remedy + "."), where(where),
        cause(cause), remedy(remedy)
  {
  }

  std::string where, cause, remedy;
};

/// A computation or a write that went wrong on valid input. The program ends with status 1.
class Failure : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// The content of an input file, such as a NIfTI image, a table or a parameter file, that is on no
/// disk. Its name serves wherever that of a file does.
struct MemoryFile {
  static constexpr const char *folder = "/<memory>/"; ///< Each name starts with this.

  std::string name, content;
};

/// What the command line's options say.
struct Options {
  std::vector<std::string> set = {}; ///< Overrides, each as "Section/Key=value".
  std::string output = {};           ///< The folder for the results. Empty: no file is written.
  bool overwrite = false, resume = false;
  bool quiet = false; ///< Shows only warnings.

  std::string y_file = {}; ///< For solve.
  bool gradient = false;   ///< For solve.
  double tolerance = 0;    ///< For budget.
  bool learn = false;      ///< For cohort.

  /// The ranks that work together, as MPI_Comm_c2f() gives them. All of them must make the same
  /// calls. By default a study takes all ranks, and a Simulator its own alone.
  std::optional<int> communicator = {};
  /// If set, it gets each line that would go to the terminal.
  std::function<void(const std::string &line, bool is_warning)> show = {};
  /// If set, it is asked between solves. Once it says so, the call saves what it can and throws a
  /// Failure.
  std::function<bool()> must_stop = {};

  std::vector<MemoryFile> in_memory = {};
};

/// A map between positions in space as a 4 by 4 matrix, row by row. The world's x runs to the
/// patient's right, y to the front and z up, in mm.
using Matrix4 = std::array<double, 16>;

/// An image. Its first index runs fastest, and a fourth counts any further volumes.
struct Voxels {
  std::vector<std::size_t> shape;
  Matrix4 affine; ///< From the indices to the world.
  std::vector<double> values;
};

class ResultArrays;

/// The summary, the maps and the samples of a study, on all its ranks.
struct Results {
  /// The number at a path such as "/qoi/total_cellularity/mean". Throws std::out_of_range if there
  /// is none.
  double number(const std::string &path) const;

  // A map has the name of its NIfTI file, such as "mean". It comes as an image, and most also as a
  // field: a value for each of a Simulator's points(). Another name throws std::out_of_range.
  std::vector<std::string> map_names() const;
  Voxels map(const std::string &name) const;
  std::vector<std::string> field_names() const;
  std::vector<double> field(const std::string &name) const;

  // Only run and calibrate have samples.
  std::vector<double> weights() const; ///< They add up to 1.
  std::vector<double> samples() const; ///< The vector y of each, end to end.

  std::string json; ///< As summary.json holds it.
  std::shared_ptr<const ResultArrays> arrays = {};
};

/// Does what "oncoqmc COMMAND FILES..." does, for run, solve, kl, check, compare, calibrate,
/// select, optimize, target, sensitivity, budget and cohort.
Results study(const std::string &command, const std::vector<std::string> &files,
              const Options &options = {});

inline Results run(const std::string &file, const Options &options = {})
{
  return study("run", {file}, options);
}

/// What Simulator::solve() is to do. Whatever is left empty is as the parameter file says. Nodal
/// values are in the order of points().
struct Leg {
  using Doses = std::vector<std::pair<double, double>>; ///< The day and the amount of each.

  double start = 0;
  std::optional<double> end = {};
  std::vector<double> y = {}; ///< Empty: zero.

  /// Nodal values, which take the place of the nominal value and of all that is random about it.
  /// The tissues' factors still multiply them.
  std::vector<double> diffusion = {}, proliferation = {};
  std::vector<double> initial = {};  ///< The state at the start: of u, or of each species in turn.
  std::vector<double> dose_map = {}; ///< Multiplies each dose of the radiotherapy.
  std::optional<Doses> radiotherapy = {}, chemotherapy = {};
};

/// The forward model of a parameter file, as a function of the parameter vector y. Scans are not
/// fitted: y has its prior's meaning.
///
/// The methods take any number of vectors y, end to end, and return a row for each, end to end.
/// They throw a Failure that names the first sample which cannot be solved.
class Simulator {
public:
  explicit Simulator(const std::string &file, const Options &options = {});
  Simulator(Simulator &&other) noexcept;
  Simulator &operator=(Simulator &&other) noexcept;
  ~Simulator();

  /// The length of y. If nothing is random it is 0, and the methods return one row.
  std::size_t dimension() const;
  /// The names of the entries of y.
  std::vector<std::string> names() const;
  /// The names of the columns of evaluate().
  std::vector<std::string> quantities() const;
  /// Those of the Equations; none for the built-in one.
  std::vector<std::string> species() const;
  /// The fractions of the parameter file.
  Leg::Doses radiotherapy() const;

  /// x, y and z in mm of each vertex of the mesh, in the order of state().
  std::vector<double> points() const;
  /// The vertices of each cell, in the order of VTK.
  std::vector<std::vector<std::size_t>> cells() const;
  /// The lumped mass of each vertex, before any surgery: its weight in an integral.
  std::vector<double> masses() const;

  /// From points of the unit cube to vectors y. Uniform points give the prior.
  std::vector<double> from_unit_cube(const std::vector<double> &x);
  /// The diffusion at each vertex on day 0, and then the proliferation. `with_tissues`, a vertex
  /// also has the mean of the tissues' factors around it.
  std::vector<double> coefficients(const std::vector<double> &y, bool with_tissues = false);

  /// The quantities at the end time.
  std::vector<double> evaluate(const std::vector<double> &y);
  /// The derivatives of total_cellularity by y.
  std::vector<double> gradient(const std::vector<double> &y);
  /// u at the end time.
  std::vector<double> state(const std::vector<double> &y);

  /// The derivatives of any of the quantities by y.
  std::vector<double> gradient_of(const std::vector<double> &y, const std::string &quantity);
  /// A species, or u, at each of these times in turn. Without any, at the end time.
  std::vector<double> states(const std::vector<double> &y, const std::vector<double> &times,
                             const std::string &species = "u");

  /// -misfit - |x|^2 / 2, where x is the standard normal vector behind y. It needs Scans.
  std::vector<double> log_posterior(const std::vector<double> &y);
  /// Its derivatives by y.
  std::vector<double> log_posterior_gradient(const std::vector<double> &y);

  /// One solve over a span of time. Returns the last state, in the form of Leg::initial.
  std::vector<double> solve(const Leg &leg);

private:
  class Implementation;
  std::unique_ptr<Implementation> implementation;
};

/// The options of the commands for images, each under its name on the command line. Here `output`
/// is a file, and one rank does the work.
struct ImageToolOptions : Options {
  std::string placement = "auto";
  std::string tumor = {}, mask = {};                           ///< For tissues.
  std::string moving_mask = {}, fixed_mask = {}, initial = {}; ///< For register.
  std::string transform = {}, as = {}, name = {};              ///< For export.
  std::vector<std::string> labels = {};                        ///< For export.
};

/// Any image that a study can read, with its NaNs.
Voxels read_voxels(const std::string &image, const ImageToolOptions &options = {});

/// What "oncoqmc tissues" does. Returns the labels.
Voxels label_tissues(const std::string &t1, const ImageToolOptions &options = {});

/// What "oncoqmc register" does. Returns the map from the moving scan's world to the fixed one's.
Matrix4 register_scans(const std::string &moving, const std::string &fixed,
                       const ImageToolOptions &options = {});

/// What "oncoqmc export" does. It needs an `output`.
void export_dicom(const std::string &image, const std::string &like,
                  const ImageToolOptions &options);
} // namespace oncoqmc
