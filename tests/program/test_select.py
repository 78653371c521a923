"""The evidence against quadrature, and the choice between models."""

import json
import os
import unittest

import nibabel
import numpy as np
from scipy.stats import binom
from support import ROOT, ProgramTest, read_csv

TOTAL = "total_cellularity"
MODELS = ("fisher-kpp", "delayed-death", "resistance")
FILES = [ROOT / f"prm/choice/{name}.prm" for name in MODELS]
QUICK = ["Mesh/Cell size=2.5", "Time/Time step=2", "Time/End time=150", "Solver/Tolerance=1e-6", "Sampling/Points=16"]
NOISE = 0.1


class Evidence(ProgramTest):
    """Without diffusion and limit, a ball of radius r (1 + growth) has volumes that a formula gives."""

    DAYS, VOLUMES = np.array([10, 20]), np.array([45000, 62000])
    STUDY = ["Mesh/Sphere radius=70", "Mesh/Cell size=0.5", "Time/End time=20", "Time/Time step=1", "Time/Scheme=second order",
             "Initial condition/Type=function", "Initial condition/Function=0.2 * exp(-x / 10)", "Equations/Species=cells",
             "Equations/Diffusivities=0", "Equations/Reactions=rate * cells", "Equations/Spreads=rate: 0.5",
             "Scans/Type=volume", "Scans/Labels=whole: 0.03", "Sampling/Points=64", "Quantities of interest/Threshold=0.03"]

    def setUp(self):
        super().setUp()
        table = self.write("volumes.csv", "day,whole\n" + "".join(f"{day},{volume}\n" for day, volume in zip(self.DAYS, self.VOLUMES)))
        self.settings = [*self.STUDY, f"Scans/Files={table}", f"Scans/Noise={NOISE}"]

    def model(self, median):
        return self.write(f"rate {median}.prm", f"subsection Equations\n set Parameters = rate: {median}\nend\n")

    def by_quadrature(self, median):
        """The logarithm of the evidence, and the rate's posterior median."""
        y = np.linspace(-6, 6, 4001)
        rates = median * np.exp(0.5 * y)
        volumes = 4 / 3 * np.pi * (10 * (np.log(0.2 / 0.03) + np.outer(rates, self.DAYS)))**3
        misfits = (np.log((volumes + 1000) / (self.VOLUMES + 1000))**2).sum(axis=1) / (2 * NOISE**2)
        masses = np.exp(-misfits - y**2 / 2) / np.sqrt(2 * np.pi) * (y[1] - y[0])
        return np.log(masses.sum()), np.interp(0.5, np.cumsum(masses) / masses.sum(), rates)

    def test_both_samplers_give_the_integral(self):
        exact, median = self.by_quadrature(0.02)
        for share, sampler in ((0, "gaussian"), (1, "tempered")):
            summary, _ = self.results("calibrate", self.model(0.02), settings=[*self.settings, f"Scans/Least effective share={share}"])
            fit = summary["calibration"]
            self.assertEqual(fit["sampler"], sampler)
            self.assertAlmostEqual(fit["log_evidence"]["value"], exact, delta=3 * fit["log_evidence"]["standard_error"] + 0.003)
            self.assertLess(fit["log_evidence"]["standard_error"], 0.1)
            self.assertAlmostEqual(fit["parameters"]["rate"]["q50"] / median, 1, delta=0.02)

    def test_probabilities_and_the_average(self):
        medians = (0.02, 0.012, 0.05)
        summary, folder = self.results("select", *map(self.model, medians), settings=self.settings)
        odds = np.exp([self.by_quadrature(median)[0] for median in medians])
        probabilities = [model["probability"] for model in summary["models"]]
        np.testing.assert_allclose(probabilities, odds / odds.sum(), atol=0.005)
        self.assertAlmostEqual(summary["qoi"][TOTAL]["mean"] / np.dot(probabilities, [m["qoi"][TOTAL]["mean"] for m in summary["models"]]), 1, places=9)
        self.assertIn("cannot tell", summary["verdict"])
        self.assertEqual([float(row["probability"]) for row in read_csv(folder / "models.csv")], probabilities)

    def test_a_cohort_adds_up_its_patients(self):
        patients = self.write("patients.csv", "patient,Equations/Parameters\nA,rate: 0.02\nB,rate: 0.05\n")
        summary, folder = self.results("cohort", self.model(0.02), patients, settings=self.settings)
        self.assertAlmostEqual(summary["cohort"]["log_evidence"]["value"], self.by_quadrature(0.02)[0] + self.by_quadrature(0.05)[0], delta=0.02)
        self.assertEqual(summary["cohort"]["log_evidence"]["patients"], 2)
        by_shift = 0
        for patient in summary["patients"]:
            rows = read_csv(folder / "patients" / patient["name"] / "samples.csv")
            sums = np.bincount([int(row["shift"]) for row in rows], [float(row["weight"]) for row in rows])
            by_shift = by_shift + sums / sums.mean()
        self.assertAlmostEqual(summary["cohort"]["log_evidence"]["standard_error"] / (by_shift.std(ddof=1) / np.sqrt(len(by_shift))), 1, places=4)


class Choice(ProgramTest):
    def test_ranks_and_resuming_change_no_digit(self):
        alone, _ = self.results("select", *FILES[:2], settings=QUICK)
        self.results("select", *FILES[:2], settings=[*QUICK, "Sampling/Points=8"], output="resumed")
        resumed, _ = self.results("select", *FILES[:2], "--resume", settings=QUICK, output="resumed", ranks=2)
        self.assertEqual(resumed["qoi"], alone["qoi"])
        self.assertEqual([model["log_evidence"] for model in resumed["models"]], [model["log_evidence"] for model in alone["models"]])
        self.assertGreater(resumed["sampling"]["resumed_solves"], 0)
        self.assertIn('favour "delayed-death"', alone["verdict"])

    def test_an_estimated_noise_does_not_favour_the_worst_model(self):
        settings = [*QUICK, "Scans/Noise=auto"]
        poor, good = (self.results("calibrate", file, settings=settings)[0]["calibration"]["log_evidence"]["value"] for file in FILES[:2])
        self.assertGreater(good, poor + 3)
        models = self.results("select", *FILES[:2], settings=settings)[0]["models"]
        np.testing.assert_allclose([model["log_evidence"]["value"] for model in models], [poor, good], atol=1e-6)

    def test_a_failure_names_its_model(self):
        wild = self.write("wild.prm", f"include {FILES[0]}\nsubsection Equations\n set Species = n\n set Reactions = n^2\nend\n")
        error = self.refused("Error: wild: ", "select", FILES[0], wild, status=1, settings=[*QUICK, "Time/Scheme=implicit euler"])
        self.assertIn("opposite directions", error)

    def test_what_cannot_be_compared_is_refused(self):
        noisier = self.write("noisier.prm", f"include {FILES[1]}\nsubsection Scans\n set Noise = 0.2\nend\n")
        self.refused("Scans/Noise", "select", FILES[0], noisier)
        self.refused("no scans", "select", *[ROOT / "prm/choice/ball.prm"] * 2)
        self.refused("multilevel", "select", *FILES[:2], settings=["Sampling/Method=multilevel"])

        nibabel.save(nibabel.Nifti1Image(np.arange(100, dtype="int16").reshape(10, 10, 1) % 3, np.diag([11, 11, 1, 1])), self.folder / "labels.nii")
        model = f"include {ROOT}/prm/models/necrosis.prm\n"
        files = self.write("plain.prm", model), self.write("shown.prm", model + "subsection Scans\n set Shown = 1: necrotic\nend\n")
        self.refused("Scans/Shown", "select", *files, settings=["Scans/Files=labels.nii", "Scans/Times=1", "Scans/Labels=1: 0.3, 2: 0.6"])

    def synthetic_volumes(self, file, n_inputs, random):
        y = self.write("y.txt", " ".join(map(str, random.normal(size=n_inputs))))
        self.call("solve", file, "--y", y, "--output", "truth", "--overwrite", settings=QUICK)
        volumes = {float(row["time"]): float(row["tumor_volume"]) for row in read_csv(self.folder / "truth/quantities.csv")}
        rows = (f"{day},{max((volumes[day] + 1000) * np.exp(NOISE * random.normal()) - 1000, 0)}\n" for day in (14, 28, 56, 84, 112, 140))
        return self.write("patient.csv", "day,whole\n" + "".join(rows))

    def assert_calibrated(self, noise, n_from_each):
        """On patients drawn from each model's prior, a choice is right as often as its probability says."""
        random, choices = np.random.default_rng(29), []
        for _ in range(n_from_each):
            for truth, (file, n_inputs) in enumerate(zip(FILES, (3, 4, 5))):
                table = self.synthetic_volumes(file, n_inputs, random)
                self.call("select", *FILES, "--output", "choice", "--overwrite", settings=[*QUICK, f"Scans/Files={table}", f"Scans/Noise={noise}"])
                probabilities = [model["probability"] for model in json.loads((self.folder / "choice/summary.json").read_text())["models"]]
                choices.append((max(probabilities), np.argmax(probabilities) == truth))
        given, right = np.array(choices).T
        for name, chosen in (("over 90%", given > 0.9), ("the others", given <= 0.9)):
            print(f"noise {noise}, {name}: {right[chosen].sum():.0f} of {chosen.sum()} are right, and {given[chosen].sum():.1f} should be")
        self.assertGreaterEqual(right[given > 0.9].sum(), max(binom.ppf(0.01, (given > 0.9).sum(), 0.9), 1))
        self.assertAlmostEqual(right.sum(), given.sum(), delta=3 * np.sqrt((given * (1 - given)).sum()) + 0.5)

    def test_probabilities_are_calibrated(self):
        self.assert_calibrated(NOISE, 60 if os.environ.get("ONCOQMC_LONG") else 1)

    @unittest.skipUnless(os.environ.get("ONCOQMC_LONG"), "takes ten minutes")
    def test_probabilities_are_calibrated_with_an_estimated_noise(self):
        self.assert_calibrated("auto", 30)


unittest.main()
