"""What every optimised plan must keep to: its limits in each voxel, and an optimum that no unit decides."""

import unittest

import nibabel
import numpy as np
from support import SAMPLES, ProgramTest, read_csv

COURSE = ["Time/End time=4", "Time/Time step=1", "Proliferation/Nominal value=0.2", "Radiotherapy/Times=0 to 3",
          "Radiotherapy/Application=surviving fraction", "Sampling/Points=1", "Sampling/Shifts=2"]
PLANE = ["Mesh/Box size=30,30", "Mesh/Box cells=6,6", "Initial condition/Center=12,14", "Initial condition/Width=5"]
# A head of 1 mm voxels, with cells of 4 mm.
VOXELS = nibabel.affines.from_matvec(np.eye(3), [0.5, 0.5, 0.5])
X, Y, Z = np.indices((24, 16, 8)) + 0.5
HEAD = ["Mesh/File=head.nii", "Mesh/Labels=1: brain, 2: organ", "Mesh/Cell size=4", "Initial condition/Center=9,8,4",
        "Initial condition/Width=5", "Optimization/Smoothing length=4", "Optimization/Protected tissues=organ: 3"]


class PlanLimits(ProgramTest):
    def optimize(self, *settings, **options):
        return self.results("optimize", self.write("empty.prm", "\n"), settings=[*COURSE, *settings], **options)

    def risk(self, *settings):
        summary, _ = self.optimize(*settings)
        self.assertTrue(summary["optimization"]["converged"], settings)
        return summary["plans"][1]["qoi"]["total_cellularity"]["mean"]

    def save_head(self, organ):
        nibabel.save(nibabel.Nifti1Image((1 + organ).astype("uint8"), VOXELS), self.folder / "head.nii")

    def test_an_organ_that_the_mesh_lacks_keeps_its_limit(self):
        thick, thin = X > 16, X == 17.5
        for organ, more, ranks in ((thick, ["Mesh/Excluded tissues=organ", "Optimization/Variables=dose map"], 1),
                                   (thick, ["Mesh/Labels=1: brain", "Optimization/Protected tissues=2: 3",
                                            "Optimization/Variables=dose map"], 1),
                                   (thin, ["Optimization/Variables=doses, dose map", "Solver/Ranks per sample=2"], 2),
                                   (thin, ["Optimization/Variables=doses"], 1)):
            with self.subTest(more):
                self.save_head(organ)
                summary, folder = self.optimize(*HEAD, *more, ranks=ranks)
                self.assertIn("the limit of the tissue", " ".join(summary["optimization"]["binding"]))
                dose = nibabel.load(folder / "dose.nii.gz").get_fdata()
                self.assertLessEqual(dose[organ].max(), 3)
                self.assertGreater(dose.max(), 8 if summary["optimization"]["free_map"] else 2.999)

    def test_a_map_keeps_the_limit_of_cells_that_are_excluded_from_a_file(self):
        summary, folder = self.optimize(
            f"Mesh/File={SAMPLES}/box2d-ascii.msh", "Mesh/Scale=10", "Mesh/Refinements=1", "Mesh/Excluded tissues=5",
            "Initial condition/Center=14,10", "Optimization/Protected tissues=5: 3", "Optimization/Variables=dose map",
            "Optimization/Smoothing length=5")
        image = nibabel.load(folder / "dose.nii.gz")
        self.assertEqual(image.affine[0, 3], 10)  # The first column lies on the tissue's wall.
        self.assertAlmostEqual(image.get_fdata()[0].max(), 3, delta=0.01)
        self.assertLessEqual(image.get_fdata()[0].max(), 3)

    def test_a_thin_organ_that_earlier_doses_have_overdosed_is_named(self):
        self.save_head(X == 17.5)
        # No vertex of the mesh lies in this sheet of dose.
        settings = COURSE + HEAD + ["Radiotherapy/Dose map=if(abs(x - 17.5) < 1, 1, 0.1)", "Optimization/From day=2"]
        self.refused("give 4 Gy to it", "optimize", self.write("empty.prm", "\n"), settings=settings)

    def test_no_place_gets_more_than_the_largest_course_dose(self):
        # The first two fractions are past, and have left the least room at the tumour.
        study = [*PLANE, "Radiotherapy/Dose map=exp(-((x - 10)^2 + (y - 15)^2) / 400)", "Optimization/From day=2", "Optimization/Smoothing length=5"]
        for variables, limit in (("dose map", 9), ("doses, dose map", 9), ("doses", 7)):
            summary, folder = self.optimize(*study, f"Optimization/Variables={variables}", f"Optimization/Largest course dose={limit}")
            peak = nibabel.load(folder / "dose.nii.gz").get_fdata().max()
            self.assertTrue(limit - 0.02 < peak <= limit, (variables, peak))
            self.assertEqual(summary["optimization"]["binding"].count(f"the largest course dose, {limit} Gy"), 1)
            self.assertTrue(summary["optimization"]["converged"])
        self.refused("give 4 Gy", "optimize", self.write("empty.prm", "\n"), settings=[*COURSE, *study, "Optimization/Largest course dose=3"])

    def test_histograms_of_a_dose_that_rises_along_x(self):
        self.save_head(X > 16)
        ramp = ["Radiotherapy/Dose map=x / 24", "Initial condition/Type=function", "Initial condition/Function=max(0, 0.5 - x / 30)"]
        for ranks in (1, 2):
            summary, folder = self.optimize(*HEAD, *ramp, "Optimization/Variables=doses", f"Solver/Ranks per sample={ranks}", ranks=ranks)
            tumour, organ = summary["optimization"]["dose_volume"]["regions"]
            # The tumour ends at x = 9, and the organ's voxels lie at 16.5 to 23.5.
            for region, volume, places in ((tumour, 9 * 128, [0.45, 4.5, 8.82]), (organ, 8 * 128, [16.5, 20, 23.5])):
                self.assertAlmostEqual(region["volume"] / volume, 1, delta=0.01)
                for plan, total in (("given", 8), ("new", sum(summary["optimization"]["doses"]))):
                    np.testing.assert_allclose([region[plan][key] * 24 / total for key in ("d95", "mean", "d2")], places, atol=0.05)
            rows = [row for row in read_csv(folder / "dvh.csv") if row["region"] == "tumour"]
            np.testing.assert_allclose([float(row["given"]) for row in rows], [max(0, 1 - float(row["dose"]) / 3) for row in rows], atol=0.01)

    def test_fractions_of_one_instant_share_the_largest_dose(self):
        twice = [*PLANE, "Radiotherapy/Times=0, 0, 1, 1, 2, 2", "Radiotherapy/Alpha over beta=1"]
        doses = self.optimize(*twice)[0]["optimization"]["doses"]
        largest = np.reshape(doses, (-1, 2)).sum(axis=1).max()
        self.assertTrue(5 - 1e-5 < largest <= 5, largest)
        _, folder = self.optimize(*twice, "Optimization/Variables=dose map")
        self.assertAlmostEqual(nibabel.load(folder / "dose.nii.gz").get_fdata().max(), 3 * 5, delta=1e-2)
        self.assertLessEqual(4 * nibabel.load(folder / "dose-map.nii.gz").get_fdata().max(), 5)

    def test_more_freedom_is_never_worse(self):
        # The second map is sharper than any smooth one.
        for given in ("1", "if((x - 12)^2 + (y - 14)^2 < 60, 1, 0)"):
            study = [*PLANE, "Chemotherapy/Times=0 to 3", "Chemotherapy/Concentration=1, 2, 1, 1", f"Radiotherapy/Dose map={given}",
                     "Optimization/Smoothing length=15"]
            risks = {frozenset(variables.split(", ")): self.risk(*study, f"Optimization/Variables={variables}")
                     for variables in ("doses", "dose map", "doses, dose map", "doses, dose map, chemotherapy")}
            for fewer in risks:
                for more in risks:
                    if fewer < more:
                        self.assertLessEqual(risks[more], risks[fewer] * (1 + 1e-5), (given, fewer, more))

    def test_other_units_give_the_same_plan(self):
        def plan(share, milligrams, length):
            """The doses are `share` times, the drug `milligrams` times and all lengths `length` times as large."""
            summary, folder = self.optimize(
                *PLANE, f"Mesh/Box size={30 * length},{30 * length}", f"Initial condition/Center={12 * length},{14 * length}",
                f"Initial condition/Width={5 * length}", f"Diffusion/Nominal value={0.1 * length ** 2}",
                f"Optimization/Smoothing length={15 * length}", f"Radiotherapy/Dose={2 * share}", f"Radiotherapy/Dose map={1 / share}",
                "Chemotherapy/Times=0 to 2", f"Chemotherapy/Concentration={milligrams}, {2 * milligrams}, {milligrams}",
                f"Chemotherapy/Efficacy={0.9 / milligrams}", "Optimization/Variables=doses, dose map, chemotherapy")
            found = summary["optimization"]
            self.assertTrue(found["converged"])
            return (nibabel.load(folder / "dose.nii.gz").get_fdata(), np.divide(found["doses"], share),
                    np.divide(found["chemotherapy"], milligrams))

        for found, expected in zip(plan(1 / 64, 128, 4), plan(1, 1, 1)):
            np.testing.assert_allclose(found, expected, atol=1e-4)


unittest.main()
