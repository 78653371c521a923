#pragma once

// OncoQMC as a library. This header is all that is promised: it keeps working in later releases,
// while the others change freely and are not installed. doc/library.md has examples.
//
// The first call starts MPI, unless the caller has. Calls from several threads take turns.

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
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
};

/// The summary of a study, on all its ranks.
struct Results {
  /// The number at a path such as "/qoi/total_cellularity/mean". Throws std::out_of_range if there
  /// is none.
  double number(const std::string &path) const;

  std::string json; ///< As summary.json holds it.
};

/// Does what "oncoqmc COMMAND FILES..." does, for run, solve, kl, check, compare, calibrate,
/// select, optimize, target, sensitivity, budget and cohort.
Results study(const std::string &command, const std::vector<std::string> &files,
              const Options &options = {});

inline Results run(const std::string &file, const Options &options = {})
{
  return study("run", {file}, options);
}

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
  /// The names of the columns of evaluate().
  std::vector<std::string> quantities() const;
  /// x, y and z in mm of each vertex of the mesh, in the order of state().
  std::vector<double> points() const;

  /// The quantities at the end time.
  std::vector<double> evaluate(const std::vector<double> &y);
  /// The derivatives of total_cellularity by y.
  std::vector<double> gradient(const std::vector<double> &y);
  /// u at the end time.
  std::vector<double> state(const std::vector<double> &y);

private:
  class Implementation;
  std::unique_ptr<Implementation> implementation;
};
} // namespace oncoqmc
