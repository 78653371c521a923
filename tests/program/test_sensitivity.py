"""solve --gradient and sensitivity."""

import unittest

import meshio
import numpy as np
from support import SLAB, SMALL, SQUARE, ProgramTest, read_csv


class Sensitivity(ProgramTest):
    def test_gradient_on_any_partition(self):
        y = self.write("y.txt", "0.7 -1.1 0.4")
        for ranks, more in ((1, []), (3, ["Solver/Ranks per sample=3"])):
            summary, folder = self.results("solve", SQUARE, "--gradient", "--y", y, settings=SLAB + more, ranks=ranks)
            np.testing.assert_allclose(summary["qoi"]["total_cellularity"]["gradient"], [28.14012, 161.33210, -91.50130], atol=1e-5)
            pieces = [meshio.read(file) for file in folder.glob("sensitivity*.vtu")]
            integral = sum(2 * piece.point_data["sensitivity_to_proliferation"][piece.cells[0].data].mean(1).sum() for piece in pieces)
            self.assertAlmostEqual(0.3 * integral, 161.33210, places=4)

    def test_gradient_of_fields_on_p4est(self):
        settings = SMALL + ["Mesh/Cell type=hypercube", "Time/Scheme=second order", "Radiotherapy/Dose map=x / 50"]
        whole, shared = (self.results("solve", SQUARE, "--gradient", settings=settings + [f"Solver/Ranks per sample={n}"], ranks=n)[0]
                         ["qoi"]["total_cellularity"] for n in (1, 2))
        np.testing.assert_allclose(shared["gradient"], whole["gradient"], atol=1e-6)
        np.testing.assert_allclose(*(q["dose_gradient"]["radiotherapy"] for q in (whole, shared)), rtol=1e-7)

    def test_indices_of_the_slab(self):
        # From a second solver, by Gauss-Hermite quadrature.
        exact = {"diffusion": (0.0555, 0.0841), "proliferation": (0.8352, 0.8647), "radiotherapy": (0.0775, 0.0832),
                 "chemotherapy": (0, 0)}
        summary, folder = self.results("sensitivity", SQUARE, settings=SLAB + ["Sampling/Points=256"], ranks=2)
        for name, values in exact.items():
            for index, value in zip(("first_order", "total"), values):
                found = summary["sensitivity"]["total_cellularity"][name][index]
                self.assertLessEqual(abs(found["value"] - value), 3 * found["standard_error"], (name, index))
                self.assertLess(found["standard_error"], 0.01)
        self.assertIn("worth measuring is proliferation", summary["verdict"])
        self.assertEqual(len(read_csv(folder / "sensitivity.csv")), 20)

    def test_adapted_indices_agree_and_extend(self):
        settings = SMALL + ["Proliferation/Model=lognormal", "Chemotherapy/Spread=0.5", "Sampling/Points=64"]
        plain, _ = self.results("sensitivity", SQUARE, settings=settings)
        settings += ["Sampling/Method=adapted"]
        adapted, _ = self.results("sensitivity", SQUARE, settings=settings)
        for name in ("proliferation", "chemotherapy"):
            a, b = (s["sensitivity"]["total_cellularity"][name]["total"] for s in (plain, adapted))
            self.assertAlmostEqual(a["value"], b["value"], delta=4 * np.hypot(a["standard_error"], b["standard_error"]))
        self.results("sensitivity", SQUARE, settings=settings + ["Sampling/Points=16"], output="short")
        extended, _ = self.results("sensitivity", SQUARE, "--resume", settings=settings, output="short", ranks=3)
        self.assertEqual((extended["sensitivity"], extended["sampling"]["resumed_solves"]), (adapted["sensitivity"], 5 * 256))

    def test_nothing_uncertain_is_refused(self):
        self.refused("no input is uncertain", "sensitivity", self.write("plain.prm", "subsection Time\nset End time = 1\nend\n"))


unittest.main()
