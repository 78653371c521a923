"""From a segmentation to a mesh, a study and maps that overlay it; nibabel and SciPy check."""

import unittest

import meshio
import nibabel
import numpy as np
from scipy.ndimage import map_coordinates
from support import SAMPLES, SQUARE, ProgramTest

AFFINE = np.array([[0, -1.6, 1.2, 40], [2, 0, 0, -30], [0, 1.2, 1.6, -20], [0, 0, 0, 1]])


class Images(ProgramTest):
    def setUp(self):
        super().setUp()
        radius = np.linalg.norm(np.moveaxis(np.indices((30, 28, 26)), 0, -1) - [15, 13, 12], axis=-1)
        self.labels = np.select([radius < 4, radius < 9, radius < 11], [4, 3, 2]).astype(np.float32)
        self.image = self.save("labels.nii.gz", self.labels)
        self.start = ["Initial condition/Type=image", f"Initial condition/Image={self.image}"]

    def save(self, name, values):
        nibabel.save(nibabel.Nifti1Image(values, AFFINE), self.folder / name)
        return self.folder / name

    def study(self, *mesh_options):
        self.call("mesh", self.image, "--names", "grey,white,core", "--output", "brain.msh", *mesh_options)
        return self.results("run", SQUARE, settings=self.start + [
            "Mesh/File=brain.msh", "Initial condition/Labels=4: 0.8, 3: 0.1", "Diffusion/Tissue factors=White: 10",
            "Time/End time=0", "Sampling/Points=1"])

    def test_volume(self):
        summary, folder = self.study("--size", 2)
        for tissue in summary["mesh"]["tissues"]:
            self.assertAlmostEqual(tissue["measure"] / (8 * (self.labels == tissue["tag"]).sum()), 1, delta=0.05)
        self.assertEqual(set(meshio.read(self.folder / "brain.msh").field_data), {"grey", "white", "core"})

        density = np.select([self.labels == 4, self.labels == 3], [0.8, 0.1])
        fields = meshio.read(folder / "fields.vtu")
        indices = nibabel.affines.apply_affine(np.linalg.inv(AFFINE), fields.points)
        np.testing.assert_allclose(fields.point_data["mean"], map_coordinates(density, indices.T, order=1), atol=1e-5)

        mean, probability = (nibabel.load(folder / f"{name}.nii.gz") for name in ("mean", "exceedance_probability"))
        np.testing.assert_allclose(mean.affine, AFFINE, atol=1e-6)
        self.assertGreater(np.corrcoef(mean.get_fdata().ravel(), density.ravel())[0, 1], 0.95)
        self.assertEqual((probability.get_fdata()[15, 13, 12], probability.get_fdata()[15, 13, 20]), (1, 0))

    def test_slice_keeps_its_place(self):
        _, folder = self.study("--slice", "coronal", "--at", 0.2)
        self.assertEqual(set(meshio.read(folder / "fields.vtu").points[:, 1]), {0.2})
        mean = nibabel.load(folder / "mean.nii.gz").get_fdata()
        self.assertEqual(set(np.nonzero(mean)[0]), {15})
        self.assertAlmostEqual(mean[15, 13, 12], 0.8, places=6)

    def test_any_scan_can_give_the_grid(self):
        self.call("mesh", self.image, "--size", 2, "--output", "brain.msh")
        settings = ["Mesh/File=brain.msh", "Initial condition/Type=function", "Initial condition/Function=x / 100",
                    "Time/End time=0", "Sampling/Points=1"]
        _, folder = self.results("run", SQUARE,
                                 settings=settings + [f"Quantities of interest/Reference image={self.image}"])
        x = nibabel.affines.apply_affine(AFFINE, [15, 13, 12])[0]
        self.assertAlmostEqual(nibabel.load(folder / "mean.nii.gz").get_fdata()[15, 13, 12], x / 100, places=6)
        elsewhere = self.save("corner.nii", self.labels[:2, :2, :2])
        self.assertIn("maps are empty", self.call(
            "run", SQUARE, settings=settings + [f"Quantities of interest/Reference image={elsewhere}"]).stderr)

    def test_refusals_and_warnings(self):
        self.refused("range from 0 to 4", "check", SQUARE, settings=self.start)
        self.refused("NaN", "image", self.save("nan.nii", self.labels * np.nan))
        self.refused("4D", "mesh", self.save("4d.nii", np.stack([self.labels] * 2, -1)), "--output", "a.msh")
        self.refused("misses", "mesh", self.image, "--slice", "axial", "--at", 500, "--output", "a.msh")
        self.assertIn("misses the mesh", self.call("check", SQUARE, settings=["Initial condition/Center=500,0"]).stderr)
        self.call("mesh", self.image, "--output", "a.msh")
        self.assertIn("metres", self.call("check", SQUARE, settings=self.start + [
            "Mesh/File=a.msh", "Mesh/Scale=1e-3", "Initial condition/Labels=4: 1"]).stderr)
        contradictory = nibabel.Nifti1Image(self.labels, AFFINE)
        contradictory.set_qform(np.diag([-2, 2, 2, 1]), 1)
        nibabel.save(contradictory, self.folder / "both.nii")
        self.assertIn("disagree", self.call("image", "both.nii").stderr)

    def test_metaimage_header_that_is_in_doubt(self):
        def changed(name, old, new):
            return self.write("a.mha", (SAMPLES / f"ramp-{name}.mha").read_bytes().replace(old, new))

        for name in ("version-1", "position", "block", "last"):
            self.assertEqual(self.call("image", SAMPLES / f"ramp-{name}.mha").stderr, "")
        self.assertIn("12 bytes after", self.call("image", SAMPLES / "ramp-padded.mha").stderr)
        self.assertIn("ElementOrigin", self.call("image", changed("version-1", b"Version = 1", b"Version = 0")).stderr)
        self.assertIn("Offset", self.call("image", changed("version-1", b"Offset = 0", b"Offset = 5")).stderr)
        self.refused("FileFormatVersion", "image", changed("version-1", b"Version = 1", b"Version = 2"))
        self.refused("HeaderSize", "image", changed("block", b"= 512", b"= 12 "))
        self.refused("2 times as much", "image", changed("position", b"MET_FLOAT", b"MET_SHORT"))


unittest.main()
