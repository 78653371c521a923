"""A scan that was moved by a known transform comes back."""

import re
import unittest

import nibabel
import numpy as np
from dicom_support import TO_LPS, DicomTest, apply_affine, from_matvec, positions, rigid
from dicom_export import ct_of, resample
from scipy import ndimage
from support import ROOT

TISSUES = nibabel.load(ROOT / "meshes/patient/tissues.nii.gz")
MOVE = rigid([-14, 6, 9], [25, -40, 70])  # From the moving scan's points to the fixed one's.
SHAPE = (100, 116, 60)


class Register(DicomTest):
    def scan(self, name, move, contrast, seed):
        """On an axial grid of its own with thick slices, blurred and with noise."""
        axes = np.diag([-2.2, -2.2, 3.4])
        centre = apply_affine(np.linalg.inv(move) @ TISSUES.affine, np.array(TISSUES.shape) / 2)
        affine = from_matvec(axes, centre - axes @ SHAPE / 2 + seed)
        padded = nibabel.Nifti1Image(contrast(np.pad(TISSUES.get_fdata(), 12)), TISSUES.affine @ from_matvec(np.eye(3), [-12] * 3))
        air = padded.get_fdata()[0, 0, 0]
        values = resample(nibabel.Nifti1Image(ndimage.gaussian_filter(padded.get_fdata() - air, 0.6), padded.affine), move @ affine, SHAPE, 1)
        return self.save_nifti(name, air + values + (values > 1) * np.random.default_rng(seed).normal(0, 3, SHAPE), affine)

    def register(self, moving, fixed, **options):
        """The largest error within the brain, in mm; and the warnings."""
        done = self.call("register", moving, fixed, "--output", "found.tfm", "--overwrite", **options)
        text = (self.folder / "found.tfm").read_text()
        self.assertIn("Transform: AffineTransform_double_3_3", text)
        numbers = np.array(re.search(r"\nParameters: (.*)", text)[1].split(), float)
        fixed_to_moving = TO_LPS @ from_matvec(numbers[:9].reshape(3, 3), numbers[9:]) @ TO_LPS
        brain = positions(TISSUES.affine, TISSUES.shape)[TISSUES.get_fdata() > 0]
        return np.linalg.norm(apply_affine(MOVE @ fixed_to_moving, brain) - brain, axis=1).max(), done.stderr

    def test_a_ct_with_its_skull_meets_an_mr_without(self):
        ct = self.scan("ct.nii", MOVE, lambda labels: ct_of(labels, 2).astype(float), 1)
        mr = self.scan("mr.nii", np.eye(4), lambda labels: np.select([labels == 2, labels == 3], [70.0, 100]), 2)
        error, warnings = self.register(ct, mr)
        self.assertLess(error, 1)
        self.assertEqual(warnings, "")
        first = (self.folder / "found.tfm").read_bytes()
        self.register(ct, mr, ranks=2)
        self.assertEqual((self.folder / "found.tfm").read_bytes(), first)
        self.assertEqual((self.folder / "found.tfm.png").read_bytes()[:4], b"\x89PNG")

    def test_a_failure_is_named(self):
        mr = self.scan("mr.nii", np.eye(4), lambda labels: 30 * labels, 2)
        scrambled = ndimage.gaussian_filter(np.random.default_rng(3).normal(size=SHAPE), 2)
        self.assertIn("probably failed", self.register(self.save_nifti("noise.nii", 50 + 500 * scrambled, np.diag([2.2, 2.2, 3.4, 1])), mr)[1])
        self.refused("the same nearly all over", "register", self.save_nifti("flat.nii", np.ones(SHAPE), np.eye(4)), mr, "--output", "other.tfm")
        self.refused("--overwrite", "register", mr, mr, "--output", "found.tfm")


unittest.main()
