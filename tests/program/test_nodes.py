"""Each kind of study on two simulated nodes of two ranks each, against the same on one rank.

A node is a namespace with a host name of its own, and all traffic goes over the loopback device.
"""

import os
import subprocess
import sys
import unittest

import numpy as np
from pair_features import PLAINEST
from pair_routes import Study, numbers_in
from support import SQUARE, ProgramTest

AGENT = """#!/bin/sh
host=$1
shift
exec unshare --uts sh -c "hostname $host; $*"
"""
RESULTS = ("qoi", "forecast", "plans", "budget", "sensitivity", "calibration", "optimization", "target", "cohort")
PATIENT = {"domain": "3D", "fields": "random", "scan": "density", "tensor": "yes", "files": "DICOM of other frames"}


class Nodes(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("agent", AGENT).chmod(0o755)
        self.write("hosts", "node-a slots=2\nnode-b slots=2\n")
        options = {"plm_rsh_agent": "agent", "plm_rsh_no_tree_spawn": 1, "orte_default_hostfile": "hosts", "if_base_do_not_resolve": 1,
                   "oob_tcp_if_include": "lo", "btl_tcp_if_include": "lo", "btl": "self,vader,tcp", "pml": "ob1",
                   "hwloc_base_binding_policy": "none", "mpi_yield_when_idle": 1}
        self.cluster = {**os.environ, "PATH": f"{self.folder}:{os.environ['PATH']}", **{f"OMPI_MCA_{key}": str(value) for key, value in options.items()}}

    def compare(self, *words, settings, tolerance=0):
        alone, _ = self.results(*words, settings=[s for s in settings if "Ranks per sample" not in s])
        spread, _ = self.results(*words, settings=settings, ranks=4, env=self.cluster)
        expected, found = (numbers_in([summary.get(key) for key in RESULTS]) for summary in (alone, spread))
        self.assertTrue(expected)
        np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance)

    def check(self, **row):
        study = Study(self, {**PLAINEST, **row})
        self.compare(*study.words(), settings=study.options()["settings"])

    def test_there_are_two_nodes(self):
        names = subprocess.check_output(["mpirun", "-n", "4", "hostname"], cwd=self.folder, env=self.cluster, text=True)
        self.assertEqual(sorted(names.split()), ["node-a", "node-a", "node-b", "node-b"])

    def test_run(self):
        self.check(command="run", surgery="yes", **PATIENT)

    def test_multilevel(self):
        self.check(command="run", method="multilevel", fields="random", scan="density")

    def test_tempering(self):
        self.check(command="calibrate", scan="volume", tempering="yes")

    def test_other_studies(self):
        for command in ("compare", "budget", "sensitivity", "optimize"):
            with self.subTest(command):
                self.check(command=command, fields="random")

    def test_target(self):
        self.check(command="target", start="outline", domain="3D")

    def test_cohort(self):
        self.check(command="cohort", scan="volume", start="outline")

    def test_a_mesh_so_large_that_each_node_shares_it(self):
        self.compare("run", SQUARE, settings=[
            "Mesh/Box size=100,100,100", "Mesh/Box cells=47,47,47", "Initial condition/Center=50,50,50", "Time/End time=1", "Time/Time step=0.5",
            "Diffusion/Model=lognormal", "Diffusion/Terms=4", "Diffusion/Lognormal/Boundary=none", "Proliferation/Terms=4", "Sampling/Points=2"])

    def test_a_sample_that_spans_the_nodes(self):
        self.compare("run", SQUARE, tolerance=1e-6, settings=[
            "Mesh/Box cells=20,20", "Time/End time=1", "Sampling/Points=1", "Sampling/Shifts=4", "Solver/Engine=distributed", "Solver/Ranks per sample=4"])


def find_obstacle():
    if "Open MPI) 4" not in subprocess.run(["mpirun", "--version"], capture_output=True, text=True).stdout:
        return "the simulation is written for Open MPI 4"
    if subprocess.run("unshare --uts hostname node-a", shell=True, capture_output=True).returncode != 0:
        return "unshare --uts is not allowed here"
    return None


if obstacle := find_obstacle():
    print(f"SKIPPED: {obstacle}")
    sys.exit(77)
unittest.main()
