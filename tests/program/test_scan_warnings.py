"""Follow-up scans that are out of place or cut off are named, and clean ones are not."""

import re
import unittest

import nibabel
import numpy as np
from scipy import ndimage
from support import ProgramTest

OUTLINES = ["Scans/Type=outline", "Scans/Labels=2: 0.15, 3: 0.45"]
# Both kinds of grid have 2 mm voxels at the vertices of a box of 40 mm.
VOXELS = nibabel.affines.from_matvec(2 * np.eye(3))


def outline(u):
    return np.select([u > 0.45, u > 0.15], [3, 2], 0).astype("uint8")


class Patient:
    """The checks for a tumour that grows by finite differences, in the dimension of a subclass."""

    def setUp(self):
        super().setUp()
        self.shape = (21, 21, 21 if self.dimension == 3 else 1)
        self.x, self.y, self.z = 2.0 * np.indices(self.shape)
        self.start = 0.8 * np.exp(-((self.x - 18) ** 2 + (self.y - 22) ** 2 + (self.z - self.z.mean()) ** 2) / 32)
        self.u = self.start.copy()
        for _ in range(400):
            self.u += 0.05 * (0.3 * ndimage.laplace(self.u, mode="mirror") / 4 + 0.1 * self.u * (1 - self.u))
        self.kinds = {"density": (self.u, []), "outline": (outline(self.u), OUTLINES)}

    def save(self, name, values, shift=(0, 0, 0), window=np.s_[:]):
        affine = nibabel.affines.from_matvec(np.eye(3), shift) @ VOXELS
        nibabel.save(nibabel.Nifti1Image(values, affine).slicer[window], self.folder / name)
        return name

    def warnings(self, files, *more, ranks=1):
        """Those that name a file, of a fit to scans whose first is of day 20."""
        ranks = ranks if self.dimension == 2 else 1  # A split mesh takes the distributed engine, which is slow in 3D.
        settings = ["Mesh/Box size=" + ",".join(["40"] * self.dimension), "Mesh/Box cells=" + ",".join(["20"] * self.dimension),
                    "Initial condition/Type=image", f"Initial condition/Image={self.save('start.nii', self.start)}",
                    "Time/End time=40", "Time/Time step=4", "Time/Scheme=second order", "Diffusion/Nominal value=0.3",
                    "Proliferation/Nominal value=0.08", "Proliferation/Spread=0.3", "Solver/Tolerance=1e-6",
                    "Sampling/Points=1", "Scans/Least effective share=0",
                    f"Scans/Files={files}", "Scans/Times=20", f"Solver/Ranks per sample={ranks}", *more]
        summary, _ = self.results("calibrate", self.write("empty.prm", "\n"), settings=settings, ranks=ranks)
        return " ".join(warning for warning in summary["warnings"] if ".nii" in warning)

    def test_clean_noisy_and_declared_slabs_are_quiet(self):
        noisy = self.u + np.random.default_rng(1).normal(0, 0.1, self.shape)
        self.assertEqual(self.warnings(self.save("noisy.nii", noisy)), "")
        self.assertEqual(self.warnings(self.save("nan.nii", np.where(self.x < 22, self.u, np.nan))), "")
        self.assertEqual(self.warnings(self.save("slab.nii", outline(self.u), window=np.s_[:11]), *OUTLINES), "")

    def test_the_shift_of_a_scan_is_found(self):
        for (values, kind), ranks in zip(self.kinds.values(), (1, 2)):
            said = self.warnings(self.save("moved.nii", values, shift=(4, -3, 0)), *kind, ranks=ranks)
            shift = re.search(r"moved.nii: the scan of day 20 would fit far better if it were shifted by \((.*?)\)", said)
            self.assertTrue(shift, said)
            np.testing.assert_allclose([float(length) for length in shift[1].split(",")], [-4, 3, 0], atol=1)

    def test_padding_is_named_in_any_direction(self):
        for (values, kind), slope, ranks in zip(self.kinds.values(), (0.4, 0), (2, 1)):
            padded = self.save("padded.nii", values * (self.x + slope * (self.y - 22) < 21))
            self.assertIn("padded.nii: the scan of day 20 ends at a plane", self.warnings(padded, *kind, ranks=ranks))

    def test_a_cropped_outline_is_named_if_the_forecast_leaves_it(self):
        labels = outline(self.u)
        tight = self.save("tight.nii", labels, window=ndimage.find_objects(np.sign(labels))[0])
        self.assertEqual(self.warnings(tight, *OUTLINES), "")
        said = self.warnings(f"{self.save('whole.nii', labels)}, {tight}", *OUTLINES, "Scans/Times=20, 40", "Scans/Held back=1", ranks=2)
        self.assertIn("tight.nii: the scan of day 40 seems cropped", said)


class InThePlane(Patient, ProgramTest):
    dimension = 2

    def test_a_restart_is_recommended_only_where_it_takes_up_the_lesion(self):
        lesion = self.save("lesion.nii", np.where((self.x > 35) & (self.y < 5), 0.9, self.u))
        self.assertIn("with Scans/Forecast from = latest scan", self.warnings(lesion))
        self.assertIn("The forecast takes it from this scan", self.warnings(lesion, "Scans/Forecast from=latest scan"))
        held_back = self.warnings(f"{self.save('clean.nii', self.u)}, {lesion}", "Scans/Times=20, 21", "Scans/Held back=1")
        self.assertIn("does not reach. The model starts no new lesion.", held_back)


class InSpace(Patient, ProgramTest):
    dimension = 3


unittest.main()
