"""What only a large mesh or a loose tolerance brings into play, against routes that do without it."""

import unittest

import nibabel
import numpy as np
from support import SQUARE, ProgramTest, read_csv

TOTAL = "total_cellularity"
BRIEF = ["Time/End time=8", "Time/Time step=2", "Diffusion/Model=deterministic", "Proliferation/Model=deterministic", "Diffusion/Spread=0.4",
         "Proliferation/Spread=0.4", "Diffusion/Nominal value=0.2", "Proliferation/Nominal value=0.1", "Radiotherapy/Times=2,4,6",
         "Radiotherapy/Application=surviving fraction", "Chemotherapy/Times=", "Karhunen-Loeve/Cache directory=none"]


class LargeMeshes(ProgramTest):
    def test_modes_that_stay_on_their_grid_give_the_same_solve_and_gradient(self):
        def solve(cells, y, *flags):
            settings = [*BRIEF, "Mesh/Box size=100,100,100", f"Mesh/Box cells={cells}", "Initial condition/Center=40,55,50", "Time/End time=4",
                        *(f"{field}/{setting}" for field in ("Diffusion", "Proliferation")
                          for setting in ("Model=lognormal", "Terms=1", "Lognormal/Boundary=none", "Lognormal/Correlation length=60", "Spread=0"))]
            file = self.write("y.txt", "\n".join(map(str, y)))
            return self.results("solve", SQUARE, "--y", file, *flags, settings=settings)[0]["qoi"][TOTAL]

        y, step = np.array([1.0, 2.0]), np.array([1e-4, -2e-4])
        on_grid, at_vertices = solve("46,46,46", y, "--gradient"), solve("45,45,45", y, "--gradient")
        self.assertAlmostEqual(on_grid["value"] / at_vertices["value"], 1, delta=1e-3)
        self.assertAlmostEqual(on_grid["gradient"][1] / at_vertices["gradient"][1], 1, delta=1e-2)
        self.assertAlmostEqual((solve("46,46,46", y + step)["value"] - on_grid["value"]) / (step @ on_grid["gradient"]), 1, delta=1e-3)

    def test_a_coarse_level_does_not_spoil_a_calibrated_forecast(self):
        x, y = np.meshgrid(np.arange(101.0), np.arange(101.0), indexing="ij")
        seen = 0.8 * np.exp(-((x - 50) ** 2 + (y - 50) ** 2) / 130) + np.random.default_rng(1).normal(0, 0.01, x.shape)
        nibabel.save(nibabel.Nifti1Image(np.clip(seen, 0, 1)[..., None], np.eye(4)), self.folder / "scan.nii")
        settings = [*BRIEF, "Mesh/Box cells=204,204", "Initial condition/Amplitude=0.8", "Scans/Files=scan.nii", "Scans/Times=4", "Scans/Noise=0.05"]
        plain, levels = (self.results("run", SQUARE, settings=[*settings, f"Sampling/Method={method}", "Sampling/Points=32"], ranks=2)[0]
                         for method in ("lattice", "multilevel"))
        found, expected = levels["qoi"][TOTAL], plain["qoi"][TOTAL]
        self.assertAlmostEqual(found["mean"], expected["mean"], delta=4 * np.hypot(found["standard_error"], expected["standard_error"]))
        self.assertLess(found["standard_error"], expected["standard_deviation"] / 4)
        medians = [summary["calibration"]["scans"][0]["predicted_volume"]["q50"] for summary in (plain, levels)]
        self.assertAlmostEqual(medians[0] / medians[1], 1, delta=2e-3)

    def test_an_automatic_tolerance_tells_no_equal_plans_apart(self):
        plans = [self.write(f"{n}.prm", f"include {SQUARE}\nsubsection Radiotherapy\n  set Dose map = {dose}\nend\n") for n, dose in enumerate(("1", "1 + 0 * x"))]
        summary, _ = self.results("compare", *plans, settings=[*BRIEF, "Time/End time=100", "Initial condition/Width=2", "Sampling/Points=1", "Solver/Tolerance=auto"])
        self.assertLess(abs(summary["plans"][1]["difference"][TOTAL]["mean"]), 1e-5 * summary["plans"][0]["qoi"][TOTAL]["mean"])

    def test_levels_extend_under_a_tighter_automatic_tolerance(self):
        # This tumour is too small for a coarser mesh, so the study's own finds where it reaches.
        settings = [*BRIEF, "Time/End time=30", "Initial condition/Width=1.5", "Sampling/Method=multilevel", "Solver/Tolerance=auto"]
        first, _ = self.results("run", SQUARE, settings=[*settings, "Sampling/Points=16"], output="extended")
        summary, _ = self.results("run", SQUARE, "--resume", settings=[*settings, "Sampling/Points=128"], output="extended")
        self.assertLess(summary["solver"]["tolerance"], first["solver"]["tolerance"])
        self.assertGreater(summary["sampling"]["resumed_solves"], 0)
        fresh, _ = self.results("run", SQUARE, settings=[*settings, "Sampling/Points=128"])
        self.assertAlmostEqual(*(run["sampling"]["levels"][-1]["term"]["value"] for run in (summary, fresh)), delta=1e-3)

    def test_single_precision_keeps_the_tolerance_and_yields_where_it_would_underflow(self):
        def totals(tolerance, *settings):
            _, folder = self.results("run", SQUARE, settings=[*BRIEF, "Mesh/Box cells=12,12", "Sampling/Points=2", f"Solver/Tolerance={tolerance}", *settings])
            return [float(row[TOTAL]) for row in read_csv(folder / "samples.csv")]

        np.testing.assert_allclose(totals(1e-5), totals(1e-10), rtol=2e-5)
        np.testing.assert_allclose(totals(1e-5, "Time/Time step=0.002"), totals(1e-10, "Time/Time step=0.002"), rtol=1e-5)
        some_are_killed = ["Radiotherapy/Dose=60", "Radiotherapy/Spread=1"]
        tight = totals(1e-10, *some_are_killed)
        self.assertTrue(min(tight) < 1e-45 and max(tight) > 1e-5)
        np.testing.assert_allclose(totals(1e-5, *some_are_killed), tight, rtol=0.05)


unittest.main()
