"""Has CMake build the module for "pip install .". The libraries that ./quickstart installs must be there."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent
ABI = sysconfig.get_config_var("SOABI")
SCRATCH = Path("build", f"pip-{ABI}")


def has_module_for_this_python(build: Path) -> bool:
    cache = build / "CMakeCache.txt"
    lines = cache.read_text().splitlines() if cache.exists() else []
    return f"ONCOQMC_MODULE_ABI:INTERNAL={ABI}" in lines and f"CMAKE_HOME_DIRECTORY:INTERNAL={ROOT}" in lines


def configured_build() -> Path:
    """The usual build folder if it suits, since all is compiled there; else a new one."""
    if has_module_for_this_python(ROOT / "build"):
        return ROOT / "build"
    build = ROOT / SCRATCH / "cmake"
    subprocess.run(["cmake", "-S", str(ROOT), "-B", str(build), "-DBUILD_TESTING=OFF",
                    f"-DONCOQMC_PYTHON={sys.executable}"], check=True)
    if not has_module_for_this_python(build):
        sys.exit(f"The module needs pybind11, and the headers of {sys.executable}. On Debian, run ./quickstart.")
    return build


def count_jobs() -> int:
    """A file with deal.II's headers takes up to 2 GB to compile."""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return max(1, min(os.cpu_count() or 1, memory // 2**31))


class BuildWithCMake(build_ext):  # type: ignore[misc]
    def build_extension(self, extension: Extension) -> None:
        build = str(configured_build())
        jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(count_jobs())
        package = Path(self.get_ext_fullpath(extension.name)).resolve().parent
        subprocess.run(["cmake", "--build", build, "--target", "oncoqmc_python", "--parallel", jobs], check=True)
        subprocess.run(["cmake", "--install", build, "--component", "wheel", "--strip", "--prefix", str(package)],
                       check=True)


(ROOT / SCRATCH).mkdir(parents=True, exist_ok=True)
setup(version=re.findall(r"project\(OncoQMC VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
      ext_modules=[Extension("oncoqmc._core", sources=[])],
      cmdclass={"build_ext": BuildWithCMake},
      options={"build": {"build_base": str(SCRATCH)}, "egg_info": {"egg_base": str(SCRATCH)}})
