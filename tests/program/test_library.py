"""The installed library and module, used outside the checkout as doc/library.md says."""

import os
import re
import subprocess
import sys
import unittest
from pathlib import Path

from support import PROGRAM, ROOT, SLAB, SQUARE, ProgramTest

BUILD = Path(PROGRAM).parent
needs_module = unittest.skipUnless((BUILD / "python/oncoqmc").exists(), "the module is not built")

# What the manual's project leaves out: callbacks, errors and a model that outlives its owner.
FURTHER_CALLS = r"""
#include <oncoqmc/oncoqmc.h>
#include <iostream>

template <typename Error, typename Function>
void expect(const Function &call)
{
  try {
    call();
  } catch (const Error &error) {
    std::cout << error.what() << '\n';
  }
}

int main(int, char **argv)
{
  using namespace oncoqmc;
  Options options;
  std::string shown;
  options.show = [&](const std::string &line, bool) { shown += line; };
  Simulator first(argv[1], options);
  static Simulator model = std::move(first);
  std::cout << "shown: " << shown << '\n';
  expect<InputError>([&] { model.evaluate({0, 0, 0, 0}); });
  expect<InputError>([&] { study("run", {}, options); });
  expect<InputError>([&] { study("walk", {argv[1]}, options); });
  expect<std::out_of_range>([&] { study("check", {argv[1]}, options).number("/command"); });
  options.set = {"Sampling/Points=65536"};
  options.must_stop = [] { return true; };
  expect<Failure>([&] { run(argv[1], options); });
}
"""


def code_of_the_manual(language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "doc/library.md").read_text(), re.M | re.S))


class Library(ProgramTest):
    def execute(self, *command, **variables):
        done = subprocess.run(command, cwd=self.folder, env=os.environ | variables, capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def install(self):
        """Into a folder that is then moved, as a package's files are."""
        self.execute("cmake", "--install", BUILD, "--prefix", "staged")
        return (self.folder / "staged").rename(self.folder / "prefix")

    def slab(self):
        lines = (f"subsection {section}\nset {assignment}\nend\n"
                 for section, assignment in (setting.split("/", 1) for setting in SLAB))
        return self.write("slab.prm", "".join(lines))

    def test_project_of_the_manual_gives_the_programs_digits(self):
        prefix, slab = self.install(), self.slab()
        self.assertEqual([file.name for file in prefix.rglob("*.h")], ["oncoqmc.h"])
        self.write("forecast.cc", code_of_the_manual("cpp"))
        self.write("further.cc", FURTHER_CALLS)
        self.write("CMakeLists.txt", code_of_the_manual("cmake") + "add_executable(further further.cc)\n"
                   "target_link_libraries(further OncoQMC::oncoqmc)\n")
        self.execute("cmake", "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}")
        self.execute("cmake", "--build", "build")

        expected, _ = self.results("run", slab, settings=["Sampling/Points=16"])
        for launcher in ([], ["mpirun", "-n", "2"]):
            found = re.findall(r"mean (\S+), at y = 0 (\S+)", self.execute(*launcher, "build/forecast", slab))
            self.assertEqual(len(found), 2 if launcher else 1)
            for mean, nominal in found:
                self.assertEqual(float(mean), expected["qoi"]["total_cellularity"]["mean"])
                self.assertAlmostEqual(float(nominal) / 513.2045272, 1, delta=1e-8)
        self.assertFalse((self.folder / "output").exists())

        self.assertRegex(self.execute("build/further", slab),
                         r'(?s)^shown: [^\n]*775 vertices.*it has 4 numbers.*Give one parameter file.*"walk"'
                         r'.*no number at "/command".*interrupted by the caller')

    @needs_module
    def test_python_of_the_manual_runs_on_the_installed_module(self):
        prefix = self.install()
        (self.folder / "prm").symlink_to(prefix / "share/oncoqmc/prm")
        packages, = prefix.glob("lib/python3*/*-packages")
        checks = """
assert oncoqmc.__file__.startswith(os.getcwd()) and best.success, best
assert all(a <= b <= c for a, b, c in zip(low, median, high))
assert abs(model.evaluate(best.x)[0] - measured) < noise
# No neighbour is better, by the values alone.
neighbours = best.x + 0.01 * np.vstack([np.eye(model.dimension), -np.eye(model.dimension)])
costs = (((model.evaluate(neighbours)[:, 0] - measured) / noise)**2 + (neighbours**2).sum(axis=1)) / 2
assert costs.min() > best.fun, (costs.min(), best.fun)
"""
        script = self.write("page.py", "import os\n" + code_of_the_manual("python") + checks)
        self.execute(sys.executable, script, PYTHONPATH=str(packages), MPLBACKEND="agg")
        self.assertEqual((self.folder / "forecast.png").read_bytes()[:4], b"\x89PNG")

    @needs_module
    def test_pip_installs_a_typed_package_with_its_own_library(self):
        self.execute(sys.executable, "-m", "pip", "install", "--no-build-isolation", "--no-index", "--no-deps",
                     "--no-cache-dir", "--target", "site", ROOT)
        package = self.folder / "site/oncoqmc"
        self.assertTrue((package / "py.typed").exists() and (package / "_core.pyi").exists())
        script = f"""import oncoqmc
print(oncoqmc.solve({str(SQUARE)!r}, quiet=True)["qoi"]["total_cellularity"]["value"])
print("OncoQMC", oncoqmc.__version__)
print(open("/proc/self/maps").read())"""
        value, version, *maps = self.execute(sys.executable, "-c", script, PYTHONPATH="site").splitlines()
        self.assertAlmostEqual(float(value) / 426.01688168037, 1, delta=1e-8)
        self.assertIn(version, self.call("--version").stdout)
        self.assertEqual({Path(line.split(maxsplit=5)[5]).parent for line in maps if "liboncoqmc" in line}, {package})


unittest.main()
