"""A scan that was moved by a known transform comes back."""

import re
import unittest

import nibabel
import numpy as np
from dicom_support import TO_LPS, DicomTest, apply_affine, from_matvec, positions, rigid
from dicom_export import ct_of, resample
from scipy import ndimage
from support import ROOT, load_module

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

    def planning_ct(self):
        """The head on its neck and shoulders, in a mask, on a cushion and a thick couch; all in a wide field of view."""
        shape, affine = (110, 110, 90), from_matvec(np.diag([-4.0, -4, 4]), [250, 110, -170])
        labels = np.pad(TISSUES.get_fdata(), 12)
        head = nibabel.Nifti1Image(ndimage.gaussian_filter(ct_of(labels, 2) + 1000.0, 0.8), TISSUES.affine @ from_matvec(np.eye(3), [-12] * 3))
        head = resample(head, MOVE @ affine, shape, 1)
        x, y, z = np.moveaxis(positions(affine, shape) - apply_affine(affine, ndimage.center_of_mass(head > 500)), -1, 0)
        gap = ndimage.distance_transform_edt(head < 500, sampling=4)
        body = (z < -40) & (np.hypot(x, y + 20) < 50) | (z < -150) & (np.hypot(x / 200, (y + 20) / 90) < 1)
        couch = (abs(x) < 210) & (y < -125) & (y > -215)
        holders = [(gap > 4) & (gap < 9) & (y > -40), (abs(abs(x) - 90) < 4) & (y > -125) & (y < 0), couch & (y > -135), couch, (abs(x) < 70) & (y < -60) & (y > -125)]
        values = np.select([gap == 0, body, *holders], [head, 1040, 900, 1200, 1300, 450, 150], head)
        return self.save_nifti("ct.nii", values - 1000 + np.random.default_rng(1).normal(0, 3, shape), affine)

    def register(self, moving, fixed, *flags, truth=MOVE, **options):
        """The largest error within the brain, in mm; and the warnings."""
        done = self.call("register", moving, fixed, "--output", "found.tfm", "--overwrite", *flags, **options)
        text = (self.folder / "found.tfm").read_text()
        self.assertIn("Transform: AffineTransform_double_3_3", text)
        numbers = np.array(re.search(r"\nParameters: (.*)", text)[1].split(), float)
        fixed_to_moving = TO_LPS @ from_matvec(numbers[:9].reshape(3, 3), numbers[9:]) @ TO_LPS
        brain = positions(TISSUES.affine, TISSUES.shape)[TISSUES.get_fdata() > 0]
        return np.linalg.norm(apply_affine(truth @ fixed_to_moving, brain) - brain, axis=1).max(), done.stderr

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

    def test_the_module_registers_arrays(self):
        moving, fixed = (nibabel.load(self.folder / self.scan(name, move, lambda labels: 30.0 * labels, seed)) for name, move, seed in (("a.nii", MOVE, 1), ("b.nii", np.eye(4), 2)))
        found = load_module().register((moving.get_fdata(), moving.affine), fixed, quiet=True)
        brain = positions(TISSUES.affine, TISSUES.shape)[TISSUES.get_fdata() > 0]
        self.assertLess(np.linalg.norm(apply_affine(found @ np.linalg.inv(MOVE), brain) - brain, axis=1).max(), 1)

    def test_the_head_is_found_on_its_couch(self):
        mr = self.scan("mr.nii", np.eye(4), lambda labels: np.select([labels == 2, labels == 3], [70.0, 100]), 2)
        error, warnings = self.register(self.planning_ct(), mr)
        self.assertLess(error, 2)
        self.assertEqual(warnings, "")

    def test_a_mask_and_a_first_guess_guide_the_search(self):
        mr = self.scan("mr.nii", np.eye(4), lambda labels: 30 * labels, 2)
        one = nibabel.load(self.folder / self.scan("one.nii", MOVE, lambda labels: 30 * labels, 1))
        # A second head lies beside it, which is thicker and upside down. Without the mask, that one is found.
        other = ndimage.grey_dilation(one.get_fdata()[:, ::-1, ::-1], 2)
        both = self.save_nifti("both.nii", np.concatenate([one.get_fdata(), other], axis=0), one.affine)
        mask = self.save_nifti("mask.nii", ndimage.binary_dilation(one.get_fdata() > 10, iterations=2), one.affine)
        self.assertLess(self.register(both, mr, "--moving-mask", mask)[0], 1)

        # Here the head lies on its side, further than the search turns it.
        on_its_side = rigid([0, 0, 100], [0, 0, 0])
        turned = self.save_nifti("turned.nii", one.get_fdata(), on_its_side @ one.affine)
        truth = MOVE @ np.linalg.inv(on_its_side)
        guess = TO_LPS @ np.linalg.inv(rigid([8, -5, 6], [6, 5, -8]) @ truth) @ TO_LPS
        text = "#Insight Transform File V1.0\nTransform: AffineTransform_double_3_3\nParameters: {}\nFixedParameters: 0 0 0\n"
        file = self.write("guess.tfm", text.format(" ".join(map(str, [*guess[:3, :3].ravel(), *guess[:3, 3]]))))
        self.assertLess(self.register(turned, "mr.nii", "--initial", file, truth=truth)[0], 1)
        mirror = self.write("mirror.tfm", text.format("-1 0 0 0 1 0 0 0 1 0 0 0"))
        self.refused("mirrors or scales", "register", turned, "mr.nii", "--initial", mirror, "--output", "other.tfm")

    def test_a_failure_is_named(self):
        mr = self.scan("mr.nii", np.eye(4), lambda labels: 30 * labels, 2)
        scrambled = ndimage.gaussian_filter(np.random.default_rng(3).normal(size=SHAPE), 2)
        self.assertIn("probably failed", self.register(self.save_nifti("noise.nii", 50 + 500 * scrambled, np.diag([2.2, 2.2, 3.4, 1])), mr)[1])
        self.refused("the same nearly all over", "register", self.save_nifti("flat.nii", np.ones(SHAPE), np.eye(4)), mr, "--output", "other.tfm")
        self.refused("--overwrite", "register", mr, mr, "--output", "found.tfm")


unittest.main()
