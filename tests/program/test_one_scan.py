"""Tissues from a T1 or from maps, and target volumes against SciPy's."""

import json
import platform
import unittest

import nibabel
import numpy as np
from scipy import ndimage
from support import ProgramTest, read_csv

SIZES = np.array([2.0, 2.5, 3.0])
AFFINE = nibabel.affines.from_matvec(np.diag(SIZES * [-1, 1, 1]), [40, -45, -36])
POINTS = nibabel.affines.apply_affine(AFFINE, np.moveaxis(np.indices((41, 37, 25)), 0, -1))


def ball(centre, radii):
    return np.linalg.norm((POINTS - centre) / radii, axis=-1) < 1


# White matter in grey, in fluid, with a ventricle.
TISSUES = np.select([ball((-13, 0, 0), (4, 22, 14)), ball(0, (27, 31, 23)), ball(0, (34, 39, 30)), ball(0, (37, 42, 33))], [1, 3, 2, 1])
SEGMENTATION = np.select([ball((4, 0, 0), 4), ball((4, 0, 0), 7), ball((5, 3, 0), (11, 15, 11))], [1, 4, 2])
CORE = np.isin(SEGMENTATION, (1, 4))
STUDY = """subsection Mesh
  set Cell size = 4
end
subsection Initial condition
  set Type   = grown
  set Image  = segmentation.nii.gz
  set Labels = 2: 0.2, 1: 0.7, 4: 0.7
end
subsection Diffusion
  set Nominal value  = 0.03
  set Tissue factors = white: 5
  set Spread         = 0.4
end
subsection Proliferation
  set Nominal value = 0.06
  set Spread        = 0.2
end
subsection Time
  set Time step = 5
end
subsection Scans
  set Noise = 0.05
end
subsection Sampling
  set Points = 4
end
subsection Solver
  set Tolerance = 1e-5
end
"""


class WithPatient(ProgramTest):
    def setUp(self):
        super().setUp()
        self.study = self.write("study.prm", STUDY)
        self.segmentation = self.image("segmentation", SEGMENTATION)
        self.mesh = [f"Mesh/File={self.image('tissues', TISSUES)}", "Mesh/Labels=1: outside, 2: grey, 3: white"]

    def image(self, name, values, affine=AFFINE):
        file = self.folder / f"{name}.nii.gz"
        nibabel.save(nibabel.Nifti1Image(values.astype("float32"), affine), file)
        return file

    def read(self, file):
        image = nibabel.load(file)
        np.testing.assert_allclose(image.affine, AFFINE)
        return image.get_fdata()


@unittest.skipUnless(platform.machine() == "x86_64", "Debian 12 has no ITK for this processor")
class Tissues(WithPatient):
    def t1(self):
        """So shaded that the brightest grey matter is brighter than the darkest white."""
        clean = np.where(SEGMENTATION > 0, 50, np.array([0, 30, 70, 100])[TISSUES])
        noise = 1 + 0.03 * np.random.default_rng(1).normal(size=clean.shape)
        return clean * noise * np.exp(POINTS[..., 1] / 130)

    def test_a_shaded_phantom_gets_its_own_labels(self):
        t1 = self.t1()
        self.assertGreater(np.quantile(t1[TISSUES == 2], 0.95), np.quantile(t1[(TISSUES == 3) & (SEGMENTATION == 0)], 0.05))
        t1[ball((-13, 0, 0), (3, 8, 8))] = 0  # A hole belongs to the brain.
        for name, ranks in (("labels.nii.gz", 1), ("labels.nii", 2)):
            self.call("tissues", self.image("t1", t1), "--tumor", self.segmentation, "--output", name, ranks=ranks)
            labels = self.read(self.folder / name)
            np.testing.assert_array_equal(labels > 0, TISSUES > 0)
            self.assertGreater(np.mean((labels == TISSUES)[TISSUES > 0]), 0.99)

    def test_refusals(self):
        t1 = self.image("t1", self.t1())
        self.refused("not skull-stripped", "tissues", self.image("head", self.t1() + 1), "--output", "a.nii.gz")
        self.refused("no scan", "tissues", self.segmentation, "--output", "a.nii.gz")
        self.refused("negative", "tissues", self.image("normalised", self.t1() - 60), "--output", "a.nii.gz")
        self.refused("no tumour within the brain", "tissues", t1, "--tumor", self.image("far", TISSUES == 0), "--output", "a.nii.gz")
        self.refused("NIfTI", "tissues", t1, "--output", "a.nrrd")
        self.refused("none that this command writes", "tissues", t1, "--output", t1, "--overwrite")


class TissueMaps(WithPatient):
    def maps(self, scale=1):
        shares = {name: 0.7 * (TISSUES == label) + 0.1 * (TISSUES > 0) for name, label in (("outside", 1), ("grey", 2), ("white", 3))}
        return "Mesh/Tissue maps=" + ", ".join(f"{name}: {self.image(f'{name}, {scale}', scale * share).name}" for name, share in shares.items())

    def test_they_give_the_study_of_their_labels(self):
        expected = self.results("solve", self.study, settings=self.mesh)[0]["qoi"]
        for scale in (1, 255):
            summary, folder = self.results("solve", self.study, settings=[self.maps(scale)])
            self.assertEqual(summary["qoi"], expected)
        self.assertEqual(self.results("solve", folder / "parameters.prm")[0]["qoi"], expected)

    def test_the_brain_of_a_target_has_their_fluid(self):
        _, folder = self.results("target", self.study, settings=[self.maps(), "Initial condition/Type=outline"])
        np.testing.assert_array_equal(self.read(folder / "infiltration.nii.gz") > 0, TISSUES > 0)

    def test_refusals(self):
        self.refused("no probability", "check", self.study, settings=[self.maps(100)])
        self.refused("no probability", "check", self.study, settings=["Mesh/Tissue maps=white: tissues.nii.gz"])
        self.refused("take the place", "check", self.study, settings=[self.maps(), self.mesh[0]])
        self.refused("another grid", "check", self.study, settings=[f"{self.maps()}, more: {self.image('more', TISSUES[1:] > 3)}"])
        self.refused("cannot understand", "check", self.study, settings=["Mesh/Tissue maps=tissues.nii.gz"])
        self.refused("absent.nii", "check", self.study, settings=["Mesh/Tissue maps=white: absent.nii"])


class Target(WithPatient):
    def volumes(self, *settings, **options):
        summary, folder = self.results("target", self.study, settings=[*self.mesh, *settings], **options)
        return summary, *(self.read(folder / f"{name}.nii.gz") for name in ("infiltration", "target", "standard"))

    def test_the_volumes_follow_the_benchmarks_rule(self):
        recurrence = 4 * ball((6, 18, 0), 9) + 2 * ball((0, -20, 0), 6)
        summary, score, target, standard = self.volumes(f"Target/Recurrence={self.image('later', recurrence)}", "Target/Recurrence labels=4")
        brain, found = TISSUES > 0, summary["target"]
        np.testing.assert_array_equal(standard, brain & (ndimage.distance_transform_edt(~CORE, sampling=SIZES) <= 15 + 1e-9))
        self.assertEqual(target.sum(), standard.sum())
        self.assertAlmostEqual(found["volume"], standard.sum() * SIZES.prod())
        np.testing.assert_array_equal(score > 0, brain)
        np.testing.assert_array_equal(score == 1, CORE)
        self.assertGreaterEqual(score[target == 1].min(), score[target == 0].max())
        self.assertAlmostEqual(found["coverage"], target[recurrence == 4].mean())
        self.assertAlmostEqual(found["standard_coverage"], standard[recurrence == 4].mean())
        self.assertGreater(summary["calibration"]["scans"][0]["dice"], 0.75)
        # The ventricle shields what lies behind it.
        behind = POINTS[..., 0] < -15
        self.assertLess(target[behind].sum(), standard[behind].sum() / 2)

        # Nothing that came later has a say, and neither have the ranks.
        later = ["Surgery/Times=1", f"Surgery/Cavities={self.image('cavity', CORE)}", "Radiotherapy/Times=0-4"]
        np.testing.assert_array_equal(self.volumes(*later, ranks=2)[1], score)

    def test_the_score_is_what_the_manual_says(self):
        start = ["Initial condition/Type=outline", "Target/Model weight=0.8", "Target/Brain shift=4"]
        _, folder = self.results("target", self.study, settings=self.mesh + start)
        score, mean = (self.read(folder / f"{name}.nii.gz") for name in ("infiltration", "mean"))
        risk = np.exp(-ndimage.distance_transform_edt(~CORE, sampling=SIZES) / 6.5)[TISSUES > 0]
        seen = np.select([CORE, SEGMENTATION > 0], [0.7, 0.2])
        shifted = ndimage.gaussian_filter(np.maximum(mean, seen), 4 / SIZES, mode="constant")
        by_model = np.empty_like(risk)
        by_model[np.argsort(-np.where(CORE, 2, shifted)[TISSUES > 0])] = np.sort(risk)[::-1]
        self.assertLess(np.mean(abs(score[TISSUES > 0] - 0.8 * by_model - 0.2 * risk)), 1e-4)

    def test_a_mask_a_core_and_a_margin_of_the_users(self):
        mask = (TISSUES > 1) & (POINTS[..., 2] < 12)
        _, score, target, standard = self.volumes("Initial condition/Type=outline", f"Target/Brain mask={self.image('mask', mask)}",
                                                  "Target/Core labels=1", "Target/Margin=9.2", "Target/Model weight=0")
        np.testing.assert_array_equal(standard, mask & (ndimage.distance_transform_edt(SEGMENTATION != 1, sampling=SIZES) <= 9.2))
        np.testing.assert_array_equal(target, standard)
        np.testing.assert_array_equal(score > 0, mask)

    def test_a_recurrence_beyond_a_cropped_segmentation_counts_as_missed(self):
        recurrence = ball((6, 22, 0), 9)
        settings = ["Initial condition/Type=outline", f"Initial condition/Image={self.image('cropped', SEGMENTATION[:, :27])}",
                    f"Target/Recurrence={self.image('later', recurrence)}"]
        summary, folder = self.results("target", self.study, settings=self.mesh + settings)
        held = self.read(folder / "standard.nii.gz")[recurrence[:, :27]].sum()
        self.assertAlmostEqual(summary["target"]["standard_coverage"], held / recurrence.sum())
        self.assertRegex(" ".join(summary["warnings"]), "cuts both volumes off.*counts as missed")

    def test_a_cohort_pairs_the_coverages_and_notices_a_new_recurrence(self):
        self.image("a", ball((6, 20, 0), 9))
        self.image("b", ball((-18, 0, 0), 6))
        table = self.write("patients.csv", "patient,Target/Recurrence\nA,a.nii.gz\nB,b.nii.gz\nC,\n")
        settings = [*self.mesh, "Initial condition/Type=outline"]
        for flags in ([], ["--resume"]):
            summary, folder = self.results("cohort", self.study, table, *flags, settings=settings, output="cohort", ranks=2)
            target, standard = (self.read(folder / f"targets/A/{name}.nii.gz") for name in ("target", "standard"))
            differences = [(target - standard)[self.read(self.folder / f"{name}.nii.gz") > 0].mean() for name in "ab"]
            self.assertEqual(summary["cohort"]["recurrences"], 2)
            self.assertAlmostEqual(summary["cohort"]["coverage_difference"], np.mean(differences))
            np.testing.assert_allclose([float(row["difference"]) for row in read_csv(folder / "coverages.csv")], differences)
            self.image("b", ball((-16, 5, 0), 8))
        self.assertEqual(json.loads((folder / "targets/B/summary.json").read_text())["command"], "target")

    def test_refusals(self):
        def refused(phrase, *settings, command=("target", self.study)):
            self.refused(phrase, *command, settings=[*self.mesh, *settings])

        refused("around a segmentation", "Initial condition/Type=gaussian")
        refused("has no core", "Target/Core labels=7")
        refused("has no core", f"Initial condition/Image={self.image('oedema', 2 * (SEGMENTATION > 0))}")
        refused("lies outside it", f"Target/Brain mask={self.image('elsewhere', TISSUES == 0)}")
        refused("sheared", f"Initial condition/Image={self.image('sheared', SEGMENTATION, AFFINE + np.diag([0.2, 0, 0], 1))}")
        refused("grown tumour", command=("cohort", self.study, self.write("one.csv", "patient,Sampling/Seed\nA,1\n"), "--learn"))


class Surgery(WithPatient):
    def test_a_scan_on_the_day_of_its_own_cavity_is_named(self):
        later = self.image("later", np.where(CORE, 4, SEGMENTATION))
        settings = [*self.mesh, f"Scans/Files={later}", "Scans/Times=5", "Scans/Type=outline", "Scans/Labels=2: 0.2, 4: 0",
                    f"Surgery/Cavities={later}", "Surgery/Labels=4"]
        self.assertIn("earlier time", self.call("check", self.study, settings=settings + ["Surgery/Times=5"]).stderr)
        self.assertNotIn("earlier time", self.call("check", self.study, settings=settings + ["Surgery/Times=4"]).stderr)

    def test_a_cohorts_baseline_has_no_change_across_it(self):
        table = self.write("volumes.csv", "day,whole\n0,7000\n10,3000\n20,3400\n30,3840\n")  # Plus 1 mL, each is 1.1 times the last.
        settings = [*self.mesh, f"Scans/Files={table}", "Scans/Type=volume", "Scans/Labels=whole: 0.2", "Scans/Noise=0.5", "Time/End time=30",
                    "Surgery/Times=2", f"Surgery/Cavities={self.image('cavity', CORE)}", "Scans/Least effective share=0", "Mesh/Cell size=6"]
        summary, _ = self.results("cohort", self.study, self.write("one.csv", "patient,Sampling/Seed\nA,1\n"), settings=settings)
        forecasts = summary["patients"][0]["forecasts"]
        np.testing.assert_allclose([forecast["baseline_interval_90"] for forecast in forecasts], [[3400, 3400], [3840, 3840]])


unittest.main()
