// oncoqmc._core: the public header for Python. The package's Python files add types and shapes.

#include <oncoqmc/oncoqmc.h>

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <atomic>
#include <thread>
#include <utility>

namespace py = pybind11;
using namespace oncoqmc;

namespace {
using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

/// What Python raised within a callback of this thread, such as KeyboardInterrupt. It must not pass
/// through the library, whose ranks stop together; so it asks for a stop, and is raised afterwards.
thread_local std::exception_ptr raised_in_callback;

std::atomic<bool> is_exiting = false;
std::atomic<unsigned> n_running_calls = 0;

/// Messages quote the user's files, which may hold any bytes.
py::object decode(const std::string &text)
{
  return py::bytes(text).attr("decode")("utf-8", "replace");
}

void call_back(const std::function<void()> &python_code)
{
  const py::gil_scoped_acquire lock;
  try {
    if (!raised_in_callback)
      python_code();
  } catch (const py::error_already_set &) {
    raised_in_callback = std::current_exception();
  }
}

void show(const std::string &line, bool is_warning)
{
  call_back([&] {
    const py::object stream = py::module_::import("sys").attr(is_warning ? "stderr" : "stdout");
    py::print(decode(line), py::arg("file") = stream, py::arg("flush") = true);
  });
}

bool must_stop()
{
  call_back([] {
    if (is_exiting)
      PyErr_SetNone(PyExc_SystemExit); // It ends a thread without a word.
    if (is_exiting || PyErr_CheckSignals() != 0)
      throw py::error_already_set();
  });
  return static_cast<bool>(raised_in_callback);
}

/// The lock is given up before the library waits for its turn: the thread whose turn it is may need
/// the lock for a callback.
void without_interpreter_lock(const std::function<void()> &work)
{
  std::exception_ptr error;
  if (!must_stop()) {
    ++n_running_calls;
    try {
      const py::gil_scoped_release unlocked;
      work();
    } catch (const std::exception &) {
      error = std::current_exception();
    }
    --n_running_calls;
  }
  if (raised_in_callback)
    error = std::exchange(raised_in_callback, nullptr);
  if (error)
    std::rethrow_exception(error);
}

/// A daemon thread that was still in the library would crash the interpreter's exit.
void stop_running_calls()
{
  is_exiting = true;
  const py::gil_scoped_release unlocked;
  while (n_running_calls > 0)
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
}

/// A Simulator's destructor waits for its turn, too.
struct DeleteWithoutLock {
  void operator()(Simulator *simulator) const
  {
    const py::gil_scoped_release unlocked;
    delete simulator;
  }
};
using SimulatorHolder = std::unique_ptr<Simulator, DeleteWithoutLock>;

/// The array takes the numbers over, without a copy.
Array to_array(std::vector<double> numbers)
{
  auto *owned = new std::vector<double>(std::move(numbers));
  const py::capsule owner(owned, [](void *kept) { delete static_cast<decltype(owned)>(kept); });
  return Array(static_cast<py::ssize_t>(owned->size()), owned->data(), owner);
}

template <std::vector<double> (Simulator::*method)(const std::vector<double> &)>
Array solve(Simulator &simulator, const Array &y)
{
  const std::vector<double> samples(y.data(), y.data() + y.size());
  std::vector<double> rows;
  without_interpreter_lock([&] { rows = (simulator.*method)(samples); });
  return to_array(std::move(rows));
}

template <typename Error>
void add_exception(py::module_ &module, const std::string &name, const char *meaning,
                   PyObject *base)
{
  static PyObject *const type =
      PyErr_NewExceptionWithDoc(("oncoqmc." + name).c_str(), meaning, base, nullptr);
  module.attr(name.c_str()) = py::handle(type);
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      std::rethrow_exception(std::move(thrown));
    } catch (const Error &error) {
      PyErr_SetObject(type, decode(error.what()).ptr());
    }
  });
}

void add_options(py::module_ &module)
{
  py::class_<Options>(module, "Options")
      .def(py::init([] {
        Options options;
        options.show = show;
        options.must_stop = must_stop;
        return options;
      }))
      .def_readwrite("set", &Options::set)
      .def_readwrite("output", &Options::output)
      .def_readwrite("overwrite", &Options::overwrite)
      .def_readwrite("resume", &Options::resume)
      .def_readwrite("quiet", &Options::quiet)
      .def_readwrite("y_file", &Options::y_file)
      .def_readwrite("gradient", &Options::gradient)
      .def_readwrite("tolerance", &Options::tolerance)
      .def_readwrite("learn", &Options::learn)
      .def_readwrite("communicator", &Options::communicator);
}

void add_simulator(py::module_ &module)
{
  py::class_<Simulator, SimulatorHolder>(module, "Simulator")
      .def(py::init([](const std::string &file, const Options &options) {
        SimulatorHolder simulator;
        without_interpreter_lock([&] { simulator.reset(new Simulator(file, options)); });
        return simulator;
      }))
      .def("dimension", &Simulator::dimension)
      .def("quantities", &Simulator::quantities)
      .def("points", [](const Simulator &simulator) { return to_array(simulator.points()); })
      .def("evaluate", &solve<&Simulator::evaluate>)
      .def("gradient", &solve<&Simulator::gradient>)
      .def("state", &solve<&Simulator::state>);
}

std::string run_study(const std::string &command, const std::vector<std::string> &files,
                      const Options &options)
{
  Results results;
  without_interpreter_lock([&] { results = study(command, files, options); });
  return results.json;
}
} // namespace

PYBIND11_MODULE(_core, module)
{
  module.attr("version") = ONCOQMC_VERSION;
  add_exception<InputError>(module, "InputError", "A fault in the input, with a remedy.",
                            PyExc_ValueError);
  add_exception<Failure>(module, "Failure",
                         "A computation or a write that went wrong on valid input.",
                         PyExc_RuntimeError);
  add_options(module);
  add_simulator(module);
  module.def("study", &run_study);
  py::module_::import("atexit").attr("register")(py::cpp_function(&stop_running_calls));
}
