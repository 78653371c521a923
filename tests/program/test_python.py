"""The module in build/python: its numbers, its errors, and how it behaves as a guest."""

import contextlib
import io
import json
import os
import signal
import subprocess
import sys
import textwrap
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import meshio
import numpy as np
from numpy.testing import assert_allclose

from module_support import as_dict, oncoqmc
from support import PACKAGES, ROOT, SLAB, SMALL, SQUARE, ProgramTest

# From an independent solver, with central differences.
Y = [0.7, -1.1, 0.4]
AT_ZERO, AT_Y, GRADIENT = 513.2045272, 262.9285482, [28.14012, 161.33210, -91.50130]

PREAMBLE = f"""
import os, signal, subprocess, sys, threading
import numpy as np
from numpy.testing import assert_allclose
SQUARE, SLAB, SMALL, Y = {str(SQUARE)!r}, {as_dict(SLAB)}, {as_dict(SMALL)}, {Y}
LONG = SLAB | {{"Mesh/Box cells": "120,96", "Sampling/Points": 1024}}
AT_ZERO, AT_Y, GRADIENT = {AT_ZERO}, {AT_Y}, {GRADIENT}
"""


def slab(**more):
    return oncoqmc.Model(SQUARE, set=as_dict(SLAB) | more, quiet=True)


def without_costs(summary):
    return {key: value for key, value in summary.items() if key not in ("timing", "memory", "files")}


class PythonTest(ProgramTest):
    def start(self, script, ranks=1):
        """In an interpreter of its own."""
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        file = self.write("script.py", PREAMBLE + textwrap.dedent(script))
        process = subprocess.Popen([*launcher, sys.executable, file], cwd=self.folder, text=True,
                                   env=os.environ | {"PYTHONPATH": PACKAGES},
                                   stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        self.addCleanup(process.terminate)
        return process

    def finish(self, process):
        output, errors = process.communicate(timeout=300)
        self.assertEqual((process.returncode, errors), (0, ""), output)
        return output


class Numbers(PythonTest):
    def test_slab_gives_its_reference_values_on_both_engines(self):
        for engine in ("ensemble", "distributed"):
            model = slab(**{"Solver/Engine": engine})
            self.assertEqual((model.dimension, model.quantities[0]), (3, "total_cellularity"))
            values = model.evaluate([[0, 0, 0], Y])
            self.assertEqual(values.shape, (2, len(model.quantities)))
            assert_allclose(values[:, 0], [AT_ZERO, AT_Y], rtol=1e-8)
            assert_allclose(model.gradient(Y), GRADIENT, rtol=1e-6)

    def test_each_row_of_a_large_batch_belongs_to_its_sample(self):
        model = oncoqmc.Model(SQUARE, set=as_dict(SMALL), quiet=True)
        y = np.asfortranarray(np.random.default_rng(1).uniform(-0.5, 0.5, (75, model.dimension)))
        for method in (model.evaluate, model.gradient, model.state):
            assert_allclose(method(y), [method(row) for row in y], rtol=1e-6, atol=1e-8)
            self.assertEqual(method(y[:0]).shape, (0, len(method(y[0]))))

    def test_state_and_quantities_are_those_that_the_program_writes(self):
        summary, folder = self.results("solve", SQUARE, "--y", self.write("y", "0.7 -1.1 0.4"), settings=SLAB)
        model = slab()
        assert_allclose(model.evaluate(Y), [summary["qoi"][name]["value"] for name in model.quantities], rtol=1e-9)
        written = meshio.read(max(folder.glob("solution-*.vtu")))
        theirs, ours = np.lexsort(written.points.T), np.lexsort(model.points.T)
        assert_allclose(model.points[ours], written.points[theirs])
        assert_allclose(model.state(Y)[ours], written.point_data["u"][theirs], atol=1e-7)

    def test_model_without_randomness(self):
        model = slab(**{f"{section}/Spread": 0 for section in ("Diffusion", "Proliferation", "Radiotherapy")})
        assert_allclose(model.evaluate([])[0], AT_ZERO, rtol=1e-8)
        assert_allclose(model.evaluate(np.zeros((2, 0)))[:, 0], [AT_ZERO] * 2, rtol=1e-8)
        self.assertEqual(model.gradient(np.zeros((2, 0))).shape, (2, 0))

    def test_two_models_serve_several_threads_and_survive_each_other(self):
        models = [slab(), oncoqmc.Model(SQUARE, quiet=True)]
        with ThreadPoolExecutor(4) as pool:
            values = list(pool.map(lambda model: model.evaluate(np.zeros(model.dimension))[0], models * 3))
        assert_allclose(values, [AT_ZERO, 426.01688168037] * 3, rtol=1e-8)
        del models[1]
        assert_allclose(models[0].evaluate(Y)[0], AT_Y, rtol=1e-8)


class Studies(PythonTest):
    def setUp(self):
        super().setUp()
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.folder)

    def test_studies_give_the_programs_summaries_and_write_nothing(self):
        few = ["Sampling/Points=4", "Sampling/Shifts=4"]
        studies = {"run": SMALL, "solve": SMALL, "check": SMALL, "kl": SMALL, "sensitivity": SMALL + few,
                   "budget": SMALL + few, "compare": SMALL + few, "optimize": SLAB + few + ["Mesh/Box cells=10,8"]}
        for command, settings in studies.items():
            with self.subTest(command):
                files = [SQUARE] * (2 if command == "compare" else 1)
                expected, _ = self.results(command, *files, settings=settings)
                before = set(self.folder.iterdir())
                summary = getattr(oncoqmc, command)(*files, set=as_dict(settings), quiet=True)
                self.assertEqual(without_costs(summary), without_costs(expected))
                self.assertEqual(set(self.folder.iterdir()), before)

    def test_target_gives_the_programs_summary(self):
        study, settings = ROOT / "prm/one-scan.prm", ["Mesh/Cell size=8", "Initial condition/Type=outline", "Sampling/Points=1"]
        expected, _ = self.results("target", study, settings=settings)
        self.assertEqual(oncoqmc.target(study, set=as_dict(settings), quiet=True)["target"], expected["target"])

    def test_calibrate_and_cohort_give_the_programs_summaries(self):
        template, settings = ROOT / "prm/volumes.prm", ["Sampling/Points=8", "Sampling/Shifts=4"]
        self.write("a.csv", "day,core,whole\n0,9500,41000\n84,7800,52500\n175,13200,66000\n")
        table = self.write("patients.csv", "patient,Scans/Files\na,a.csv\n")
        for command, files in (("calibrate", [template]), ("cohort", [template, table])):
            expected, _ = self.results(command, *files, settings=settings)
            summary = getattr(oncoqmc, command)(*files, set=as_dict(settings), quiet=True)
            self.assertEqual(without_costs(summary), without_costs(expected))

    def test_solve_takes_a_vector_and_gives_the_gradient(self):
        total = oncoqmc.solve(SQUARE, y=Y, gradient=True, set=as_dict(SLAB), quiet=True)["qoi"]["total_cellularity"]
        assert_allclose(total["value"], AT_Y, rtol=1e-8)
        assert_allclose(total["gradient"], GRADIENT, rtol=1e-6)

    def test_output_folder_is_the_programs(self):
        def run(**options):
            return oncoqmc.run(SQUARE, set=as_dict(SMALL), output=folder, quiet=True, **options)

        folder = self.folder / "ours"
        summary = run()
        self.assertEqual(without_costs(summary), without_costs(json.loads((folder / "summary.json").read_text())))
        self.assert_same_results(folder, self.results("run", SQUARE, settings=SMALL)[1])
        self.assertRaises(oncoqmc.InputError, run)
        self.assertEqual(run(resume=True)["sampling"]["resumed_solves"], summary["sampling"]["solves"])
        self.assertEqual(run(overwrite=True)["sampling"]["resumed_solves"], 0)
        self.results("run", SQUARE, "--overwrite", settings=SMALL, output="ours")

    def test_values_of_set_are_spelled_as_in_a_file(self):
        values = {"Mesh/Box cells": np.array([10, 12]), "Mesh/Box size": (100, 0.1 + 99.2),
                  "Time/End time": np.float32(1.5), "Sampling/Points": np.int64(4), "Radiotherapy/Times": range(2),
                  "Chemotherapy/Times": [], "Diffusion/Tissue factors": {0: 2.5},
                  "Karhunen-Loeve/Cache directory": self.folder / "cache"}
        oncoqmc.solve(SQUARE, set=values, output="ours", quiet=True)
        texts = ["10,12", "100,99.3", "1.5", "4", "0, 1", "", "0: 2.5", "cache"]
        _, theirs = self.results("solve", SQUARE, settings=[f"{key}={text}" for key, text in zip(values, texts)])
        self.assertEqual(Path("ours/parameters.prm").read_text(), (theirs / "parameters.prm").read_text())

    def test_messages_go_through_pythons_streams(self):
        empty = self.write("empty.prm", "")
        expected = self.call("check", empty)
        for quiet in (False, True):
            with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
                oncoqmc.check(empty, quiet=quiet)
            self.assertEqual((out.getvalue(), err.getvalue()), ("" if quiet else expected.stdout, expected.stderr))


class Errors(PythonTest):
    def test_bad_input_has_the_programs_message(self):
        self.assertTrue(issubclass(oncoqmc.InputError, ValueError))
        broken = self.write("broken.prm", "subsection Time\n set Time step = -1\nend\n")
        for file, settings in ((broken, []), (self.folder / "absent.prm", []), (SQUARE, ["Time/Tim step=1"]),
                               (SQUARE, ["Diffusion/Nominal value=x - 50"])):
            expected = self.call("run", file, settings=settings, status=2).stderr
            for function in (oncoqmc.run, oncoqmc.Model):
                with self.assertRaises(oncoqmc.InputError) as caught:
                    function(file, set=as_dict(settings), quiet=True)
                self.assertEqual(f"Error: {caught.exception}\n", expected)

    def test_bad_arguments_are_refused(self):
        for phrase, call in {"2 to 32": lambda: oncoqmc.compare([SQUARE]),
                             "no output folder": lambda: oncoqmc.run(SQUARE, resume=True),
                             "excludes": lambda: oncoqmc.run(SQUARE, resume=True, overwrite=True),
                             "nan is not": lambda: oncoqmc.budget(SQUARE, tolerance=np.nan),
                             "None is not": lambda: oncoqmc.run(SQUARE, set={"Time/End time": None}),
                             '"true" is not': lambda: oncoqmc.run(SQUARE, set={"Time/End time": True}),
                             "null character": lambda: oncoqmc.run(f"{SQUARE}\0"),
                             "absent": lambda: oncoqmc.run(os.fsdecode(b"absent\xff.prm"))}.items():
            self.assertRaisesRegex(oncoqmc.InputError, phrase, call)

    def test_bad_vectors_are_refused(self):
        model = oncoqmc.Model(SQUARE, set=as_dict(SMALL), quiet=True)
        rows = np.zeros((2, 20))
        for phrase, y in (("shape", rows.T), ("shape", rows.ravel()), ("shape", 0), ("real numbers", rows + 1j),
                          ("real numbers", "0"), ("entry 0 of sample 1 is nan", rows + [[0], [np.nan]]),
                          ("entry 1 of sample 0 is 0.6", rows + 0.6)):
            for method in (model.evaluate, model.gradient, model.state):
                self.assertRaisesRegex(oncoqmc.InputError, phrase, method, y)

    def test_failed_sample_is_named_and_the_model_goes_on(self):
        model = slab()
        for method in (model.evaluate, model.gradient, model.state):
            self.assertRaisesRegex(oncoqmc.Failure, "sample 9 failed: its proliferation", method,
                                   [Y] * 9 + [[0, 60, 0]] * 2)
        assert_allclose(model.evaluate(Y)[0], AT_Y, rtol=1e-8)

    def test_call_from_within_a_call_is_refused(self):
        class Stream(io.StringIO):
            def write(self, text):
                oncoqmc.check(SQUARE)

        with contextlib.redirect_stdout(Stream()):
            self.assertRaisesRegex(oncoqmc.Failure, "within one of its own", oncoqmc.check, SQUARE)


class Guest(PythonTest):
    def test_ctrl_c_stops_a_study_and_saves_its_samples(self):
        process = self.start("""
            import oncoqmc
            signal.signal(signal.SIGINT, signal.default_int_handler)
            try:
                oncoqmc.run(SQUARE, set=LONG, output="out")
            except KeyboardInterrupt:
                pass
            else:
                sys.exit("not interrupted")
            assert_allclose(oncoqmc.Model(SQUARE, set=SLAB).evaluate(Y)[0], AT_Y, rtol=1e-8)
            """)
        progress = next(line for line in process.stdout if line.endswith(" left\n"))
        process.send_signal(signal.SIGINT)
        self.finish(process)
        saved = max(int(file.stem.split("-")[1]) for file in self.folder.glob("out/checkpoint-*.bin"))
        self.assertGreaterEqual(saved, int(progress.split("/")[0]))

    def test_ctrl_c_stops_long_work_while_other_threads_run(self):
        self.finish(self.start("""
            import oncoqmc
            signal.signal(signal.SIGINT, signal.default_int_handler)
            model = oncoqmc.Model(SQUARE, set=SLAB)
            slow = oncoqmc.Model(SQUARE, set={"Mesh/Box cells": [400, 400], "Time/Time step": 1e-4})
            modes = {"Mesh/Box cells": [150, 150], "Diffusion/Model": "lognormal", "Diffusion/Terms": 1000,
                     "Karhunen-Loeve/Cache directory": "cache"}
            for work in (lambda: model.gradient(np.zeros((10**6, 3))),
                         lambda: slow.evaluate(np.zeros(slow.dimension)),
                         lambda: oncoqmc.optimize(SQUARE, set=LONG, output="out"),
                         lambda: oncoqmc.kl(SQUARE, set=modes)):
                threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
                np.testing.assert_raises(KeyboardInterrupt, work)
            assert not os.path.exists("cache"), "the modes were finished"
            assert_allclose(model.gradient(Y), GRADIENT, rtol=1e-6)

            # Nor does a daemon thread at work disturb the exit.
            threading.Thread(target=model.evaluate, args=[np.zeros((10**6, 3))], daemon=True).start()
            threading.Event().wait(0.5)
            """))

    def test_process_is_left_as_it_was(self):
        self.finish(self.start("""
            import ctypes
            blas = ctypes.CDLL("libopenblas.so.0")
            blas.openblas_set_num_threads(2)

            def state():
                masks = [line for line in open("/proc/self/status") if line.startswith(("SigCgt", "SigIgn"))]
                standard_signals = [int(line.split()[1], 16) % 2**31 for line in masks]
                is_flushed = (np.array([1e-308]) / 100).view(np.int64)[0] == 0
                return standard_signals, is_flushed, blas.openblas_get_num_threads(), subprocess.check_output("env")

            before = state()
            import oncoqmc
            oncoqmc.run(SQUARE, set=SMALL, output="out")
            assert state() == before, (state(), before)
            subprocess.run(["mpirun", "-n", "2", "true"], check=True)
            """))

    def test_p4est_is_started_and_silent(self):
        settings = SMALL + ["Mesh/Cell type=hypercube", "Solver/Engine=distributed"]
        expected, _ = self.results("solve", SQUARE, settings=settings)
        self.assertEqual(expected["solver"]["triangulation"], "p4est")
        output = self.finish(self.start(f"""
            import oncoqmc
            assert oncoqmc.solve(SQUARE, set={as_dict(settings)}, quiet=True)["qoi"] == {expected["qoi"]}
            """))
        self.assertEqual(output, "")

    def test_models_outlive_mpi(self):
        self.finish(self.start("""
            import oncoqmc
            dropped, kept = (oncoqmc.Model(SQUARE, set=SLAB | {"Solver/Engine": "distributed"}) for _ in range(2))
            kept.evaluate(Y)
            from mpi4py import MPI
            MPI.Finalize()
            del dropped
            np.testing.assert_raises_regex(oncoqmc.Failure, "finalized", kept.evaluate, Y)
            """))

    def test_ranks_share_studies_and_models_beside_mpi4py(self):
        expected, _ = self.results("run", SQUARE, settings=SMALL)
        for first_line in ("from mpi4py import MPI", ""):
            output = self.finish(self.start(f"""
                {first_line}
                import oncoqmc
                summary = oncoqmc.run(SQUARE, set=SMALL, quiet=True)
                from mpi4py import MPI
                world = MPI.COMM_WORLD
                assert summary["solver"]["ranks"] == 2 and summary["qoi"] == {expected["qoi"]}

                own = oncoqmc.Model(SQUARE, set=SLAB, quiet=True)
                values = world.allgather(own.evaluate(np.multiply(Y, world.rank))[0])
                assert_allclose(values, [AT_ZERO, AT_Y], rtol=1e-8)
                if world.rank == 1:
                    assert oncoqmc.check(SQUARE, comm=MPI.COMM_SELF)["solver"]["ranks"] == 1
                np.testing.assert_raises(oncoqmc.InputError, oncoqmc.check, SQUARE, comm=MPI.COMM_NULL)
                np.testing.assert_raises(oncoqmc.InputError, oncoqmc.run, "absent.prm")
                """, ranks=2))
            self.assertEqual(output.count("The input passes all checks."), 1)

    def test_shared_model_gives_all_rows_on_all_ranks(self):
        self.finish(self.start("""
            from mpi4py import MPI
            import oncoqmc
            own = oncoqmc.Model(SQUARE, set=SMALL)
            for more, n_samples in (({}, 40), ({"Solver/Engine": "distributed", "Solver/Ranks per sample": 2}, 2)):
                comm = MPI.COMM_WORLD.Dup()
                shared = oncoqmc.Model(SQUARE, set=SMALL | more, comm=comm)
                comm.Free()
                y = np.random.default_rng(2).uniform(-0.5, 0.5, (n_samples, own.dimension))
                assert_allclose(shared.evaluate(y), own.evaluate(y), rtol=1e-7)
                assert_allclose(shared.gradient(y), own.gradient(y), rtol=1e-6, atol=1e-7)
                theirs, ours = np.lexsort(shared.points.T), np.lexsort(own.points.T)
                assert_allclose(shared.points[theirs], own.points[ours])
                assert_allclose(shared.state(y)[:, theirs], own.state(y)[:, ours], atol=1e-7)
                np.testing.assert_raises_regex(oncoqmc.InputError, "differs", shared.state, y * MPI.COMM_WORLD.rank)
            """, ranks=2))


unittest.main()
