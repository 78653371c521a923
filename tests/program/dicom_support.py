"""What the tests of DICOM share: grids, contours, and the programs that serve as references."""

import json
import shutil
import subprocess
import sys

import nibabel
import numpy as np
import pydicom
from matplotlib.path import Path
from nibabel.affines import apply_affine, from_matvec
from scipy.spatial.transform import Rotation
from support import ROOT, ProgramTest

sys.path.append(str(ROOT / "meshes"))
from dicom_files import TO_LPS, Visit, save_all

SHAPE = (24, 20, 8)
SIZES = np.diag([1.5, 2, 2.5])
AXIAL = from_matvec(np.diag([-1, -1, 1]) @ SIZES, [20, 25, -10])
# Each is right-handed, as DICOM's own order of slices is.
GRIDS = {"axial": AXIAL,
         "feet first": from_matvec(np.diag([1, -1, -1]) @ SIZES, [-15, 25, 10]),
         "oblique": from_matvec(Rotation.from_rotvec([0.3, -0.2, 0.25]).as_matrix(), [3, 4, 5]) @ AXIAL,
         "sagittal": from_matvec(np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]]) @ SIZES, [-9, 20, 18])}
TILTED = AXIAL + np.outer([0, 0.9, 0, 0], [0, 0, 1, 0])
VALUES = np.random.default_rng(1).integers(0, 900, SHAPE) + 40 * np.indices(SHAPE).sum(axis=0)
PRIVATE = ("Doe", "Jane", "MRN4711", "19610203", "1961-02-03", "20260302", "2026-03-02", pydicom.uid.PYDICOM_ROOT_UID)
# No growth and no spread, so that a result has a closed form.
STILL = ["Diffusion/Nominal value=0", "Proliferation/Nominal value=0", "Time/End time=2", "Time/Time step=1"]


def rigid(degrees, shift):
    return from_matvec(Rotation.from_euler("xyz", degrees, degrees=True).as_matrix(), shift)


def positions(affine, shape=SHAPE):
    return apply_affine(affine, np.moveaxis(np.indices(shape), 0, -1))


def figures(values, affine):
    """The integral and its centre."""
    centre = np.tensordot(values, positions(affine, values.shape), 3) / values.sum()
    return values.sum() * abs(np.linalg.det(affine)), centre


def prism(corners, layers, affine=AXIAL):
    """One polygon, in the indices of a slice, on each of some slices."""
    return [apply_affine(affine, np.column_stack([corners, np.full(len(corners), k)])) for k in layers]


def circle(x, y, radius):
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    return np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)])


def box(left, right, top, bottom):
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


class DicomTest(ProgramTest):
    def setUp(self):
        super().setUp()
        self.visit = Visit()
        self.empty = self.write("empty.prm", "subsection Sampling\n  set Points = 1\n  set Shifts = 2\nend\n")

    def save_series(self, name, affine=AXIAL, values=VALUES, **options):
        slices = self.visit.series(values, affine, **options)
        save_all(slices, self.folder / name)
        return slices

    def save_nifti(self, name, values, affine):
        nibabel.save(nibabel.Nifti1Image(np.asarray(values, "f4"), affine), self.folder / name)
        return name

    def describe(self, name):
        return json.loads(self.call("image", name, "--json").stdout)

    def assert_shows(self, name, values, affine):
        found, (integral, centre) = self.describe(name), figures(values, affine)
        self.assertAlmostEqual(found["integral"] / integral, 1, places=5, msg=name)
        np.testing.assert_allclose(found["centre"], centre, atol=1e-4)

    def voxels(self, name, series, affine):
        """A structure's mask on the voxels of a series, by way of its contours."""
        self.call("export", name, "--like", series, "--output", "voxels.dcm", "--overwrite")
        centres = np.moveaxis(np.indices(SHAPE[:2]), 0, -1).reshape(-1, 2)
        mask = np.zeros(SHAPE, bool)
        for contour in pydicom.dcmread(self.folder / "voxels.dcm").ROIContourSequence[0].ContourSequence:
            corners = apply_affine(np.linalg.inv(TO_LPS @ affine), np.reshape(contour.ContourData, (-1, 3)))
            mask[:, :, round(corners[0, 2])] |= Path(corners[:, :2]).contains_points(centres).reshape(SHAPE[:2])
        return mask

    def total(self, *settings, **options):
        return self.results("solve", self.empty, settings=settings, **options)[0]["qoi"]["total_cellularity"]["value"]

    def tool(self, *words):
        if not shutil.which(words[0]):
            self.skipTest(f"{words[0]} is not installed")
        done = subprocess.run(list(map(str, words)), cwd=self.folder, capture_output=True, text=True, errors="replace")
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout + done.stderr

    def load_on(self, name, affine):
        """A reference program's image, in the order of the voxels of `affine`."""
        image = nibabel.load(self.folder / name)
        turn = nibabel.orientations.ornt_transform(nibabel.io_orientation(image.affine), nibabel.io_orientation(affine))
        image = image.as_reoriented(turn)
        np.testing.assert_allclose(image.affine, affine, atol=2e-3)
        return image.get_fdata()

    def write_transform(self, name, move):
        """ITK's text, for an image that `move` carries into place. Its centre is not the origin."""
        matrix, centre = TO_LPS @ np.linalg.inv(move) @ TO_LPS, np.array([5.0, -7, 11])
        numbers = [*matrix[:3, :3].ravel(), *(apply_affine(matrix, centre) - centre)]
        self.write(name, "#Insight Transform File V1.0\n#Transform 0\nTransform: AffineTransform_double_3_3\n"
                         f"Parameters: {' '.join(map(str, numbers))}\nFixedParameters: {' '.join(map(str, centre))}\n")
        return np.array(numbers), centre
