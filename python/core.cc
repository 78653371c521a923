// oncoqmc._core: the public header for Python. The package's Python files add types and shapes.

#include <oncoqmc/oncoqmc.h>

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <algorithm>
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
      const py::gil_scoped_release released;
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
  const py::gil_scoped_release released;
  while (n_running_calls > 0)
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
}

/// A Simulator's destructor waits for its turn, too.
struct DeleteWithoutLock {
  void operator()(Simulator *simulator) const
  {
    const py::gil_scoped_release released;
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

std::vector<double> to_vector(const Array &numbers)
{
  return {numbers.data(), numbers.data() + numbers.size()};
}

/// Returns what `work` does, which must need nothing of Python's.
template <typename Work>
auto unlocked(const Work &work)
{
  decltype(work()) result = {};
  without_interpreter_lock([&] { result = work(); });
  return result;
}

/// A method of a Simulator that takes samples first.
template <typename... More>
auto of_samples(std::vector<double> (Simulator::*method)(const std::vector<double> &, More...))
{
  return [method](Simulator &simulator, const Array &y, More... more) {
    const std::vector<double> samples = to_vector(y);
    return to_array(unlocked([&] { return (simulator.*method)(samples, more...); }));
  };
}

template <typename Owner>
auto as_array(std::vector<double> (Owner::*method)() const)
{
  return [method](const Owner &owner) { return to_array((owner.*method)()); };
}

/// The flat values, the shape and the flat affine.
py::tuple to_tuple(Voxels voxels)
{
  return py::make_tuple(to_array(std::move(voxels.values)), voxels.shape, voxels.affine);
}

/// A row for each cell. Where a mesh mixes triangles with quadrilaterals, -1 fills it up.
py::array_t<std::int64_t> cells_of(const Simulator &simulator)
{
  const std::vector<std::vector<std::size_t>> cells = simulator.cells();
  std::size_t width = 0;
  for (const auto &cell : cells)
    width = std::max(width, cell.size());
  py::array_t<std::int64_t> table({cells.size(), width});
  std::fill_n(table.mutable_data(), table.size(), -1);
  for (std::size_t row = 0; row < cells.size(); ++row)
    std::copy(cells[row].begin(), cells[row].end(), table.mutable_data(row));
  return table;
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

template <typename AnyOptions>
AnyOptions with_callbacks()
{
  AnyOptions options;
  options.show = show;
  options.must_stop = must_stop;
  return options;
}

void add_options(py::module_ &module)
{
  py::class_<Options>(module, "Options")
      .def(py::init(&with_callbacks<Options>))
      .def("add_to_memory",
           [](Options &options, std::string name, std::string content) {
             options.in_memory.push_back({std::move(name), std::move(content)});
           })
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

void add_leg(py::module_ &module)
{
  py::class_<Leg> leg(module, "Leg");
  leg.def(py::init())
      .def_readwrite("start", &Leg::start)
      .def_readwrite("end", &Leg::end)
      .def_readwrite("radiotherapy", &Leg::radiotherapy)
      .def_readwrite("chemotherapy", &Leg::chemotherapy);
  const auto add_array = [&](const char *name, std::vector<double> Leg::*member) {
    leg.def_property(
        name, [member](const Leg &own) { return to_array(own.*member); },
        [member](Leg &own, const Array &values) { own.*member = to_vector(values); });
  };
  add_array("y", &Leg::y);
  add_array("diffusion", &Leg::diffusion);
  add_array("proliferation", &Leg::proliferation);
  add_array("initial", &Leg::initial);
  add_array("dose_map", &Leg::dose_map);
}

void add_simulator(py::module_ &module)
{
  py::class_<Simulator, SimulatorHolder>(module, "Simulator")
      .def(py::init([](const std::string &file, const Options &options) {
        return unlocked([&] { return SimulatorHolder(new Simulator(file, options)); });
      }))
      .def("dimension", &Simulator::dimension)
      .def("names", &Simulator::names)
      .def("quantities", &Simulator::quantities)
      .def("species", &Simulator::species)
      .def("radiotherapy", &Simulator::radiotherapy)
      .def("points", as_array(&Simulator::points))
      .def("cells", &cells_of)
      .def("masses", as_array(&Simulator::masses))
      .def("from_unit_cube", of_samples(&Simulator::from_unit_cube))
      .def("coefficients", of_samples(&Simulator::coefficients))
      .def("evaluate", of_samples(&Simulator::evaluate))
      .def("states", of_samples(&Simulator::states))
      .def("log_posterior", of_samples(&Simulator::log_posterior))
      .def("log_posterior_gradient", of_samples(&Simulator::log_posterior_gradient))
      .def("gradient_of", of_samples(&Simulator::gradient_of))
      .def("solve", [](Simulator &simulator, const Leg &leg) {
        return to_array(unlocked([&] { return simulator.solve(leg); }));
      });
}

void add_studies(py::module_ &module)
{
  py::class_<Results>(module, "Results")
      .def_readonly("json", &Results::json)
      .def("map_names", &Results::map_names)
      .def("map",
           [](const Results &own, const std::string &name) { return to_tuple(own.map(name)); })
      .def("field_names", &Results::field_names)
      .def("field",
           [](const Results &own, const std::string &name) { return to_array(own.field(name)); })
      .def("weights", as_array(&Results::weights))
      .def("samples", as_array(&Results::samples));
  module.def("study", [](const std::string &command, const std::vector<std::string> &files,
                         const Options &options) {
    return unlocked([&] { return study(command, files, options); });
  });
}

void add_image_tools(py::module_ &module)
{
  using Tool = ImageToolOptions;
  py::class_<Tool, Options>(module, "ImageToolOptions")
      .def(py::init(&with_callbacks<Tool>))
      .def_readwrite("placement", &Tool::placement)
      .def_readwrite("tumor", &Tool::tumor)
      .def_readwrite("mask", &Tool::mask)
      .def_readwrite("moving_mask", &Tool::moving_mask)
      .def_readwrite("fixed_mask", &Tool::fixed_mask)
      .def_readwrite("initial", &Tool::initial)
      .def_readwrite("transform", &Tool::transform)
      .def_readwrite("kind", &Tool::as)
      .def_readwrite("name", &Tool::name)
      .def_readwrite("labels", &Tool::labels);
  module.def("read_voxels", [](const std::string &image, const Tool &options) {
    return to_tuple(unlocked([&] { return read_voxels(image, options); }));
  });
  module.def("label_tissues", [](const std::string &t1, const Tool &options) {
    return to_tuple(unlocked([&] { return label_tissues(t1, options); }));
  });
  module.def("register_scans",
             [](const std::string &moving, const std::string &fixed, const Tool &options) {
               return unlocked([&] { return register_scans(moving, fixed, options); });
             });
  module.def("export_dicom",
             [](const std::string &image, const std::string &like, const Tool &options) {
               without_interpreter_lock([&] { export_dicom(image, like, options); });
             });
}
} // namespace

PYBIND11_MODULE(_core, module)
{
  module.attr("version") = ONCOQMC_VERSION;
  module.attr("memory_folder") = MemoryFile::folder;
  add_exception<InputError>(module, "InputError", "A fault in the input, with a remedy.",
                            PyExc_ValueError);
  add_exception<Failure>(module, "Failure",
                         "A computation or a write that went wrong on valid input.",
                         PyExc_RuntimeError);
  add_options(module);
  add_leg(module);
  add_simulator(module);
  add_studies(module);
  add_image_tools(module);
  py::module_::import("atexit").attr("register")(py::cpp_function(&stop_running_calls));
}
