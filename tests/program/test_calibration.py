"""calibrate, and the other studies with Scans."""

import json
import unittest

import meshio
import nibabel
import numpy as np
from support import SLAB, SQUARE, ProgramTest, read_csv

AFFINE = np.diag([2.0, 2, 2, 1])
FAST = SLAB + ["Time/Time step=1", "Sampling/Points=32"]
NO_CACHE = ["Karhunen-Loeve/Cache directory=none"]


class Calibration(ProgramTest):
    def setUp(self):
        super().setUp()
        _, folder = self.results("solve", SQUARE, "--y", self.write("y", "0.8 0.5 -0.3"), settings=FAST + ["Time/Forecast times=20,40,60"])
        self.states = []
        for number in range(4):
            state = meshio.read(folder / f"solution-{number:04}.vtu")
            self.states.append(np.zeros((31, 25, 1)))
            self.states[-1][tuple(np.round(state.points.T / 2).astype(int))] = state.point_data["u"]
        self.settings = FAST + [f"Karhunen-Loeve/Cache directory={self.folder}/cache", "Scans/Noise=0.05", "Scans/Noise length=4",
                                "Scans/Held back=1", "Scans/Times=20, 40, 60", self.scans(*self.states[1:])]

    def save(self, name, values, affine=AFFINE):
        nibabel.save(nibabel.Nifti1Image(values, affine), self.folder / name)
        return name

    def scans(self, *images):
        self.count += 1
        return "Scans/Files=" + ", ".join(self.save(f"scan{self.count}-{i}.nii", image) for i, image in enumerate(images))

    def fit(self, *more, **options):
        return self.results("calibrate", SQUARE, settings=self.settings + list(more), **options)[0]

    def test_fit_scores_and_reuse(self):
        summary = self.fit()
        found = summary["calibration"]
        self.assertAlmostEqual(found["rates"]["proliferation"]["factor"], np.exp(0.15), delta=0.02)
        self.assertEqual((found["rates"]["proliferation"]["verdict"], summary["warnings"]), ("determined", []))
        last, before = self.states[3] >= 0.2, self.states[2] >= 0.2
        self.assertAlmostEqual(found["scans"][2]["dice_no_change"], 2 * (last & before).sum() / (last.sum() + before.sum()), places=9)
        self.assertEqual([(scan["held_back"], scan["dice"] > 0.97) for scan in found["scans"]], [(False, True)] * 2 + [(True, True)])

        later = ["Radiotherapy/Times=21 to 39 on Mon-Fri, 50", "Time/End time=80", "Sampling/Seed=5"]
        run, folder = self.results("run", SQUARE, settings=self.settings + later)
        self.assertIn("reusing the fit", (folder / "oncoqmc.log").read_text())
        self.assertIn("assume an exact model", (folder / "oncoqmc.log").read_text())
        self.assertEqual(run["calibration"]["cost"], found["cost"])
        self.assertLess(run["calibration"]["factors"]["diffusion"]["q05"], np.exp(0.4))
        self.assertGreater(run["calibration"]["factors"]["diffusion"]["q95"], np.exp(0.4))
        self.assertNotEqual(self.fit("Radiotherapy/Dose=3")["calibration"]["cost"], found["cost"])

    def test_ranks_dates_and_grids_change_nothing(self):
        settings = self.settings + NO_CACHE + ["Diffusion/Model=lognormal", "Diffusion/Terms=20"]
        expected, folder = self.results("run", SQUARE, settings=settings)
        self.results("run", SQUARE, settings=settings + ["Sampling/Points=8"], ranks=3, output="short")
        self.assert_same_results(folder, self.results("run", SQUARE, "--resume", settings=settings, ranks=2, output="short")[1])
        flipped = np.array([[-2.0, 0, 0, 60], [0, 2, 0, 0], [0, 0, 2, 0], [0, 0, 0, 1]])
        files = "Scans/Files=" + ", ".join(self.save(f"flipped{i}.nii", self.states[i][::-1], flipped) for i in (2, 1, 3))
        found = self.fit(*settings, files, "Schedule/Start date=2026-03-02", "Scans/Times=2026-04-11, 2026-03-22, 2026-05-01",
                         "Solver/Ranks per sample=2", "Sampling/Points=1", ranks=2)
        self.assertAlmostEqual(found["calibration"]["cost"], expected["calibration"]["cost"], places=4)

    def test_sampling_stops_at_enough_effective_samples(self):
        def count_effective(weights):
            return weights.sum() ** 2 / (weights**2).sum()

        settings = self.settings + ["Sampling/Points=1024", "Sampling/Effective samples=600"]
        summary, expected = self.results("run", SQUARE, settings=settings)
        weights = np.array([float(row["weight"]) for row in read_csv(expected / "samples.csv")]).reshape(16, -1)
        self.assertTrue(count_effective(weights[:, :weights.shape[1] // 2]) < 600 <= count_effective(weights))
        self.assertEqual(summary["warnings"], [])

        short, _ = self.results("run", SQUARE, settings=settings + ["Sampling/Points=16"], output="short")
        self.assertIn("and not 600", short["warnings"][0])
        self.assert_same_results(expected, self.results("run", SQUARE, "--resume", settings=settings, output="short", ranks=2)[1])

        plans, _ = self.results("compare", SQUARE, SQUARE, settings=settings)
        self.assertEqual([plan["qoi"] for plan in plans["plans"]], [summary["qoi"]] * 2)
        for route in ("Sampling/Method=multilevel", "Scans/Least effective share=1", "Sampling/Relative tolerance=0.5"):
            sampling = self.results("run", SQUARE, settings=[*settings, route, "Time/Time step=2", "Sampling/Effective samples=300"])[0]["sampling"]
            self.assertTrue(300 <= 16 * sampling["points"] * sampling["effective_fraction"] < 900, (route, sampling))

    def test_nan_does_not_cover(self):
        costs = []
        for hidden in (0, 0.9):
            images = [np.where(np.indices(state.shape)[0] > 14, np.nan, state) for state in self.states[1:]]
            images[2][:] = hidden  # Held back, so it must not matter either.
            costs.append(self.fit(self.scans(*images))["calibration"]["cost"])
        self.assertEqual(costs[0], costs[1])
        self.assertLess(costs[0], 0.5)  # That of the truth is 0.49.

    def test_scans_that_the_model_cannot_explain(self):
        lesion = self.states[2].copy()
        lesion[26:, 20:] = 0.9
        for phrase, images in (("shrinks", [0.3 * self.states[0]] * 3), ("does not reach", [self.states[1], lesion, lesion]),
                               ("far above the noise", [0.9 * (np.indices(lesion.shape)[0] % 8 < 4)] * 3),
                               ("out in the prior", [np.full_like(lesion, 0.7)] * 3)):
            self.assertIn(phrase, " ".join(self.fit(self.scans(*images), "Scans/Least effective share=0", "Sampling/Points=1")["warnings"]))

    def test_other_studies_are_about_the_posterior(self):
        run, _ = self.results("run", SQUARE, settings=self.settings)
        self.assertLess(run["qoi"]["total_cellularity"]["standard_deviation"], 40)  # The prior's is 354.
        given = self.write("given.prm", f"include {SQUARE}\nsubsection Radiotherapy\nset Times = 21 to 46 on Mon-Fri\nend\n")
        other = self.write("other.prm", f"include {SQUARE}\nsubsection Radiotherapy\nset Times = 21 to 50 on Mon-Fri\nend\n")
        common = [setting for setting in self.settings if not setting.startswith("Radiotherapy/Times")]
        compared, _ = self.results("compare", given, other, settings=common)
        self.assertEqual(compared["plans"][0]["qoi"], run["qoi"])
        self.assertEqual(compared["plans"][1]["difference"]["total_cellularity"]["probability_less"]["value"], 1)
        self.refused("up to the last fitted scan", "compare", given, SQUARE, settings=common)

        shares = self.results("sensitivity", SQUARE, settings=self.settings + ["Radiotherapy/Spread=0", "Diffusion/Spread=0"])[0]
        self.assertAlmostEqual(shares["sensitivity"]["total_cellularity"]["proliferation"]["first_order"]["value"], 1, places=3)
        optimized, _ = self.results("optimize", SQUARE, settings=self.settings)
        self.assertEqual(optimized["optimization"]["doses"][:15], [2] * 15)
        self.assertNotEqual(optimized["optimization"]["doses"][15], 2)

    def test_a_cached_fit_knows_which_scan_has_which_day(self):
        swapped = self.fit("Scans/Times=40, 20, 60")["calibration"]
        found, fresh = (self.fit(*more)["calibration"] for more in ([], NO_CACHE))
        self.assertEqual(found, fresh)
        self.assertNotEqual(found["mode"], swapped["mode"])

    def test_budget_of_a_sharp_posterior(self):
        # The posterior of each finer model lies several deviations away. Here each gets a study and a fit of its own.
        settings = self.settings + ["Time/Time step=2", "Scans/Noise=0.02", "Sampling/Points=16", "Sampling/Shifts=8", "Time/Forecast times=70"]
        summary, _ = self.results("budget", SQUARE, settings=settings)
        total, errors = summary["qoi"]["total_cellularity"], summary["budget"]["total_cellularity"]
        self.assertEqual((errors["sampling"], errors["truncation"], summary["warnings"]), (total["standard_error"], 0, []))
        for source, factor, finer in (("time_step", 1, ["Time/Scheme=second order", "Time/Time step=0.25"]), ("mesh", 4 / 3, ["Mesh/Refinements=1"])):
            mean = self.results("run", SQUARE, settings=settings + finer)[0]["qoi"]["total_cellularity"]["mean"]
            self.assertAlmostEqual(errors[source] / (factor * abs(mean - total["mean"])), 1, delta=0.05, msg=source)

    def test_truncation_error_of_a_posterior(self):
        settings = self.settings + ["Mesh/Box cells=15,12", "Time/Time step=2", "Time/Forecast times=70", "Scans/Noise=1.5", "Sampling/Points=256",
                                    "Proliferation/Model=lognormal", "Proliferation/Terms=1", "Proliferation/Lognormal/Correlation length=30"]
        for shown in ([], ["Scans/Visibility/Spread=0.5"]):  # Its entries of y lie behind the further terms.
            summary, _ = self.results("budget", SQUARE, settings=settings + shown)
            short, long = (self.results("run", SQUARE, settings=settings + shown + [f"Proliferation/Terms={terms}", "Sampling/Points=2048"])[0]
                           ["qoi"]["total_cellularity"]["mean"] for terms in (1, 32))
            self.assertAlmostEqual(summary["budget"]["total_cellularity"]["truncation"] / abs(long - short), 1, delta=0.25, msg=shown)

        # Sharp scans inform the further terms too, which the study's own proposal leaves at the prior.
        sharp, _ = self.results("budget", SQUARE, settings=settings + ["Scans/Noise=0.2", "Sampling/Points=64"])
        self.assertIn('effective under the budget\'s variant "terms"', " ".join(sharp["warnings"]))

    def test_sensitivity_with_more_terms_than_samples(self):
        fields = [f"{field}/{setting}" for field in ("Diffusion", "Proliferation")
                  for setting in ("Model=lognormal", "Terms=48", "Lognormal/Variance=0.05", "Lognormal/Correlation length=40")]
        settings = self.settings + fields + ["Mesh/Box cells=15,12", "Time/Time step=2", "Time/Forecast times=70", "Scans/Noise=0.1", "Chemotherapy/Spread=0.5"]
        # The many samples can afford a regressor for each term.
        few, many = (self.results("sensitivity", SQUARE, settings=settings + [f"Sampling/Points={points}"])[0] for points in (8, 512))
        self.assertNotIn("chemotherapy", few["verdict"])  # None is given.
        for name, indices in many["sensitivity"]["total_cellularity"].items():
            for kind, right in indices.items():
                found = few["sensitivity"]["total_cellularity"][name][kind]
                self.assertLessEqual(abs(found["value"] - right["value"]), 3.5 * np.hypot(found["standard_error"], right["standard_error"]), (name, kind))
                self.assertLess(found["standard_error"], 0.15)

    def test_one_shift_gives_the_map_an_error(self):
        def maps(points, shifts):
            more = ["Sampling/Method=monte carlo", f"Sampling/Points={points}", f"Sampling/Shifts={shifts}", "Time/Forecast times=70"]
            data = meshio.read(self.results("run", SQUARE, settings=self.settings + more)[1] / "fields.vtu").point_data
            return data["exceedance_probability"], data["exceedance_probability_standard_error"]

        # The same samples in many shifts have the error from their spread.
        (probability, error), (_, from_spread) = maps(256, 1), maps(2, 128)
        unsure = abs(probability - 0.5) < 0.3
        self.assertTrue(unsure.any())
        np.testing.assert_allclose(error[unsure], from_spread[unsure], rtol=0.2)

    def test_refusals(self):
        for phrase, more in (("2 times for 3 files", "Scans/Times=1, 2"), ("hold back fewer", "Scans/Held back=3"),
                             ("Start date", "Scans/Times=2026-01-01, 2026-01-02, 2026-01-03"), ("need levels", "Scans/Type=outline"),
                             ("before the scan", "Time/End time=30"), ("no density", self.scans(*[100 * self.states[1]] * 3))):
            self.refused(phrase, "run", SQUARE, settings=self.settings + [more])

    def test_tumortwin_patient(self):
        radius = np.linalg.norm(np.moveaxis(np.indices((16, 16, 16)), 0, -1) - 7.5, axis=-1)
        visits = [{"time": f"2026-01-{day}T00:00:00", "adc": "{$image_dir}/" + self.save(f"adc{day}.nii", np.full(radius.shape, 900.0)),
                   "roi_enhance": self.save(f"core{day}.nii", 1.0 * (radius < size)),
                   "roi_nonenhance": self.save(f"rim{day}.nii", 1.0 * (radius < size + 1))} for day, size in ((25, 4), (15, 3))]
        self.write("patient.json", json.dumps({"patient": "Doe^Jane", "brainmask": self.save("mask.nii", 1.0 * (radius < 8)), "visits": visits,
                                               "radiotherapy": [{"time": "2026-01-19T00:00:00", "dose": 2.0, "units": "Gy"}]}))
        small = self.write("a.prm", "subsection Scans\nset Files = patient.json\nend\nsubsection Time\nset End time = 20\nend\n"
                                    "subsection Proliferation\nset Nominal value = 0.05\nset Spread = 0.5\nend\n")
        summary, folder = self.results("run", small, settings=["Sampling/Points=4"])
        self.assertAlmostEqual(summary["initial_condition"]["in_image"], 8 * np.select([radius < 3, radius < 4], [0.7, 0.16]).sum(), places=6)
        self.assertEqual((summary["calibration"]["scans"][0]["time"], summary["treatment"]["radiotherapy"]["first_day"]), (10, 4))
        self.assertFalse([file for file in folder.iterdir() if b"Doe^Jane" in file.read_bytes()])


unittest.main()
