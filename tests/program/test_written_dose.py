"""The dose that optimize writes: across what is not meshed, within its limits, and as its histograms say."""

import unittest

import nibabel
import numpy as np
from support import ProgramTest

GRID = nibabel.affines.from_matvec(2 * np.eye(3), [-31, -31, -31])
X, Y, Z = 2.0 * np.indices((32, 32, 32)) - 31
RADIUS = np.sqrt(X**2 + Y**2 + Z**2)
# A ball of brain. The pocket of fluid lies within the tumour, and the eye beside the brain.
POCKET = (abs(X - 4) < 6) & (abs(Y) < 6) & (abs(Z) < 6)
EYE = (X > 22) & (X < 28) & (abs(Y) < 4) & (abs(Z) < 4)
TISSUES = np.select([POCKET, EYE, RADIUS < 20], [1, 3, 2])
TUMOUR = (np.sqrt((X - 4)**2 + Y**2 + Z**2) < 14) & ~POCKET
GIVEN = 8 * np.exp(-((X - 4)**2 + Y**2 + Z**2) / 800)
STUDY = ["Mesh/File=tissues.nii", "Mesh/Labels=1: outside, 3: outside, 2: brain", "Mesh/Cell size=4", "Initial condition/Type=outline",
         "Initial condition/Image=tumour.nii", "Initial condition/Labels=1: 0.5", "Time/End time=4", "Time/Time step=1",
         "Proliferation/Nominal value=0.2", "Radiotherapy/Times=0 to 3", "Radiotherapy/Application=surviving fraction",
         "Radiotherapy/Course dose=given.nii", "Sampling/Points=1", "Sampling/Shifts=2"]
FREE_MAP = ["Optimization/Variables=dose map", "Optimization/Smoothing length=0", "Optimization/Largest course dose=7"]


class WrittenDose(ProgramTest):
    def setUp(self):
        super().setUp()
        for name, values in (("tissues", TISSUES), ("tumour", TUMOUR), ("given", GIVEN)):
            self.save(name, values)

    def save(self, name, values, affine=GRID):
        nibabel.save(nibabel.Nifti1Image(values.astype("float32"), affine), self.folder / f"{name}.nii")

    def optimize(self, *settings, **options):
        summary, folder = self.results("optimize", self.write("empty.prm", "\n"), settings=[*STUDY, *settings], **options)
        return summary, nibabel.load(folder / "dose.nii.gz").get_fdata()

    def assert_histograms_of(self, dose, summary, regions):
        for found, voxels in zip(summary["optimization"]["dose_volume"]["regions"], regions, strict=True):
            self.assertEqual(found["volume"], 8 * voxels.sum())
            expected = [np.quantile(dose[voxels], 0.05, method="inverted_cdf"), dose[voxels].mean(), np.quantile(dose[voxels], 0.98, method="inverted_cdf")]
            np.testing.assert_allclose([found["new"][key] for key in ("d95", "mean", "d2")], expected, atol=2e-3)

    def test_other_fractions_keep_the_shape_of_the_given_dose_everywhere(self):
        for size in (4, 6):
            summary, dose = self.optimize(f"Mesh/Cell size={size}", "Optimization/Protected tissues=3: 50")
            np.testing.assert_allclose(dose, GIVEN * sum(summary["optimization"]["doses"]) / 8, rtol=1e-6)
            self.assert_histograms_of(dose, summary, (TUMOUR, EYE))

    def test_limits_hold_at_a_hot_spot_in_the_fluid(self):
        self.save("given", GIVEN + 4 * ((X == 3) & (Y == 1) & (Z == 1)))
        summary, dose = self.optimize("Optimization/Largest course dose=9")
        self.assertTrue(8.99 < dose.max() <= 9, dose.max())
        self.assertIn("The limits hold there too", " ".join(summary["warnings"]))
        summary, dose = self.optimize("Optimization/Largest dose=2.5")
        doses = summary["optimization"]["doses"]
        self.assertAlmostEqual(dose.max() * max(doses) / sum(doses), 2.5, places=4)

    def test_a_free_map_crosses_the_fluid_and_fades_beyond_the_brain(self):
        summary, dose = self.optimize(*FREE_MAP, "Optimization/Protected tissues=3: 1")
        self.assertTrue(6.9 < dose[POCKET].min() and dose.max() <= 7, (dose[POCKET].min(), dose.max()))
        self.assertTrue(0.9 < dose[EYE].max() <= 1, dose[EYE].max())
        self.assert_histograms_of(dose, summary, (TUMOUR, EYE))
        # The map has voxels of 4 mm, so a step of 2 mm takes at most half its height.
        self.assertLessEqual(max(abs(np.diff(dose, axis=axis)).max() for axis in range(3)), 3.51)
        self.assertEqual(dose[0].max(), 0)

    def test_past_fractions_leave_less_room_in_the_fluid(self):
        given = GIVEN + 4 * ((abs(X - 4) < 2) & (abs(Y) < 2) & (abs(Z) < 2))
        self.save("given", given)
        summary, dose = self.optimize(*FREE_MAP, "Optimization/From day=2", "Solver/Ranks per sample=2", ranks=2)
        self.assert_histograms_of(dose, summary, [TUMOUR])
        self.assertTrue(6.9 < dose[POCKET].max() and dose.max() <= 7, dose.max())
        self.assertGreater((dose - given / 2)[POCKET].min(), 0.99 * (7 - given.max() / 2))

    def test_a_slice_fills_voxels_that_are_thicker_than_its_cells(self):
        self.save("thick", np.ones((32, 32, 3)), nibabel.affines.from_matvec(np.diag([2, 2, 12]), [-31, -31, -16]))
        self.call("mesh", "tissues.nii", "--labels", "2", "--slice", "axial", "--at", 1, "--size", 3, "--output", "slice.msh")
        _, dose = self.optimize(*FREE_MAP, "Mesh/File=slice.msh", "Mesh/Labels=", "Mesh/Cell size=2", "Quantities of interest/Reference image=thick.nii")
        self.assertGreater(dose[..., 1][POCKET[..., 16]].min(), 6.9)
        self.assertEqual(dose[..., [0, 2]].max(), 0)

    def test_a_formula_may_have_no_value_off_the_mesh(self):
        summary, dose = self.optimize("Radiotherapy/Course dose=", "Radiotherapy/Dose map=sqrt(1 - (x^2 + y^2 + z^2) / 900)")
        np.testing.assert_allclose(dose, sum(summary["optimization"]["doses"]) * np.sqrt(np.maximum(1 - RADIUS**2 / 900, 0)), rtol=1e-6)

    def test_a_grid_that_is_smaller_than_the_mesh_is_named(self):
        self.save("tumour", TUMOUR[:, :, 12:20], GRID @ nibabel.affines.from_matvec(np.eye(3), [0, 0, 12]))
        self.assertIn("dose.nii.gz leaves out", " ".join(self.optimize()[0]["warnings"]))

    def test_the_sphere_has_no_image_of_its_dose(self):
        sphere = ["Mesh/Sphere radius=30", "Initial condition/Center=0, 0, 0", "Diffusion/Model=deterministic", "Proliferation/Model=deterministic",
                  "Diffusion/Spread=0.3", "Radiotherapy/Times=1, 2", "Radiotherapy/Application=surviving fraction", "Sampling/Points=1"]
        summary, folder = self.results("optimize", self.write("empty.prm", "\n"), settings=sphere)
        self.assertEqual(list(folder.glob("*.nii.gz")), [])
        self.assertNotIn("dose.nii.gz", " ".join(summary["warnings"]))
        self.refused("the sphere takes no image", "optimize", "empty.prm", settings=[*sphere, "Optimization/Variables=dose map"])


unittest.main()
