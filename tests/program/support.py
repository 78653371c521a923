"""What the tests of the real program share."""

import atexit
import csv
import ctypes
import functools
import importlib
import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

PROGRAM = os.environ["ONCOQMC"]
SAMPLES = Path(os.environ["ONCOQMC_SAMPLES"])
PACKAGES = str(Path(PROGRAM).parent / "python")
ROOT = Path(__file__).resolve().parents[2]
SQUARE = ROOT / "prm/square-uniform.prm"

# A study of a fraction of a second, with one field of each kind.
SMALL = ["Mesh/Box cells=20,20", "Time/End time=2", "Diffusion/Model=lognormal", "Diffusion/Terms=12",
         "Proliferation/Terms=8", "Radiotherapy/Times=0,1", "Chemotherapy/Times=0,1",
         "Sampling/Points=16"]

SLAB = ["Mesh/Box size=60,48", "Mesh/Box cells=30,24", "Time/End time=70", "Time/Time step=0.5",
        "Initial condition/Center=27,22", "Initial condition/Amplitude=0.6", "Initial condition/Width=4",
        "Diffusion/Model=deterministic", "Diffusion/Nominal value=0.1", "Diffusion/Spread=0.5",
        "Proliferation/Model=deterministic", "Proliferation/Nominal value=0.08", "Proliferation/Spread=0.3",
        "Radiotherapy/Times=21 to 46 on Mon-Fri", "Radiotherapy/Application=surviving fraction",
        "Radiotherapy/Spread=0.4", "Chemotherapy/Times=", "Sampling/Transform=tent"]


def on_this_core():
    """The ranks of one sample wait for each other in every iteration. Beside a busy test, they are far quicker if they take turns on one core."""
    return ["taskset", "--cpu-list", str(ctypes.CDLL(None).sched_getcpu())]


def command_line(*arguments, settings=(), ranks=1, program=PROGRAM):
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    if ranks > 1 and "Solver/Ranks per sample=2" in settings:
        launcher = on_this_core() + launcher
    return [*launcher, program, *map(str, arguments), *(w for s in settings for w in ("--set", s))]


@functools.cache
def start_forking_program(environment):
    process = subprocess.Popen(os.environ["ONCOQMC_FORKING"], env=dict(environment), stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    atexit.register(process.communicate)
    return process


def run_by_forking(words, directory):
    """As subprocess.run would, but without loading the program's libraries again: see forking_oncoqmc.cc."""
    process = start_forking_program(frozenset(os.environ.items()))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "words").write_bytes(b"".join(os.fsencode(word) + b"\0" for word in (directory, *words)))
        print(folder, file=process.stdin, flush=True)
        status = int(process.stdout.readline())
        return subprocess.CompletedProcess(words, status, Path(folder, "stdout").read_text(), Path(folder, "stderr").read_text())


def load_module():
    """The Python module of this build; a test is skipped without one."""
    if not Path(PACKAGES, "oncoqmc").exists():
        raise unittest.SkipTest("the module is not built")
    sys.path.insert(0, PACKAGES)
    return importlib.import_module("oncoqmc")


def read_csv(file):
    with open(file, newline="") as stream:
        return list(csv.DictReader(stream))


class ProgramTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory(prefix="oncoqmc é ")
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.count = 0

    def write(self, name, content):
        file = self.folder / name
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return file

    def call(self, *arguments, settings=(), ranks=1, status=0, program=PROGRAM, **options):
        words = command_line(*arguments, settings=settings, ranks=ranks, program=program)
        if words[0] == PROGRAM and not options:
            done = run_by_forking(words, self.folder)
        else:
            done = subprocess.run(words, cwd=self.folder, capture_output=True, text=True, timeout=900, **options)
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        return done

    def results(self, *arguments, output=None, **options):
        """Runs a command into a new folder; returns its summary and the folder."""
        self.count += 1
        folder = self.folder / (output or f"out{self.count}")
        self.call(*arguments, "--output", folder, **options)
        return json.loads((folder / "summary.json").read_text()), folder

    def refused(self, phrase, *arguments, status=2, **options):
        error = self.call(*arguments, status=status, **options).stderr
        self.assertIn(phrase, error)
        self.assertEqual(error.count("Error: "), 1, error)
        return error

    def assert_same_results(self, first, second):
        for name in ("samples.csv", "convergence.csv", "forecast.csv", "fields.vtu"):
            self.assertTrue((first / name).read_bytes() == (second / name).read_bytes(), name)
