"""The made-up patient of test_pairs.py: a mesh, a tumour, and the files that show it."""

from dataclasses import dataclass

import nibabel
import numpy as np
from scipy import ndimage
from scipy.special import expit, logit

LEVELS = {"whole": 0.2, "core": 0.6}
LABELS = "1: 0.2, 2: 0.6"
SCAN_DAYS = (3, 6)  # The first lies between two steps.


@dataclass(frozen=True)
class Lesion:
    centre: tuple
    width: float
    peak: float

    def formula(self):
        squares = " + ".join(f"({axis} - {at})^2" for axis, at in zip("xyz", self.centre))
        return f"exp(-({squares}) / {2 * self.width**2})"

    def density(self, points):
        offsets = points[..., :len(self.centre)] - self.centre
        return self.peak * np.exp(-np.sum(offsets**2, axis=-1) / (2 * self.width**2))


@dataclass(frozen=True)
class Domain:
    """A box, or with one side the sphere of that radius, in which x is the radius."""
    sides: tuple
    cells: tuple
    lesions: tuple

    def settings(self):
        if len(self.sides) == 1:
            return [f"Mesh/Sphere radius={self.sides[0]}", f"Mesh/Cell size={self.sides[0] / self.cells[0]}"]
        return [f"Mesh/Box size={listed(self.sides)}", f"Mesh/Box cells={listed(self.cells)}"]


FLAT = (Lesion((17, 19), 8, 0.8), Lesion((42, 31), 4.5, 0.7))
SOLID = (Lesion((10, 11, 10), 11, 0.8), Lesion((27, 26, 23), 5, 0.7))
RADIAL = (Lesion((0,), 9, 0.8), Lesion((24,), 2.5, 0.5))
SMALL = {"2D": Domain((48, 40), (10, 8), FLAT), "3D": Domain((28, 28, 24), (4, 4, 3), SOLID), "sphere": Domain((32,), (16,), RADIAL)}
# The least that get a coarser level. The flat one also has room to be cut to its tumour.
LARGE = {"2D": Domain((140, 40), (52, 16), FLAT), "3D": Domain((28, 28, 24), (8, 8, 8), SOLID), "sphere": Domain((32,), (76,), RADIAL)}


def listed(values):
    return ", ".join(map(str, values))


class Patient:
    """Methods that make a file return its path. No solver made the scans, so a restart has something to correct."""

    def __init__(self, row, folder):
        self.row, self.folder = row, folder
        self.domain = (LARGE if row["method"] == "multilevel" else SMALL)[row["domain"]]
        self.lesions = self.domain.lesions[:2 if row["lesions"] == "two" else 1]
        # Voxels of 2 mm fill the box and a margin, on a grid that is not the mesh's.
        sides = np.array(self.domain.sides)
        self.affine = nibabel.affines.from_matvec(2 * np.eye(3), [-1, -1, -1 if len(sides) == 3 else 0])
        shape = (*(sides // 2 + 2), 1, 1)[:3]
        self.voxels = nibabel.affines.apply_affine(self.affine, np.moveaxis(np.indices(shape), 0, -1))

    def density(self, day, points):
        start = np.max([lesion.density(points) for lesion in self.lesions], axis=0)
        return expit(logit(start) + 0.07 * day)

    def density_formula(self):
        return f"max(0, {listed(f'{lesion.peak} * {lesion.formula()}' for lesion in self.lesions)})"

    def image(self, name, values):
        nibabel.save(nibabel.Nifti1Image(values, self.affine), self.folder / name)
        return self.folder / name

    def density_scan(self, day):
        return self.image(f"density{day}.nii", self.density(day, self.voxels))

    def outline_scan(self, day):
        return self.image(f"outline{day}.nii", np.digitize(self.density(day, self.voxels), list(LEVELS.values())).astype("uint8"))

    def count_lesions(self):
        """Two may touch."""
        return ndimage.label(self.density(0, self.voxels) >= LEVELS["whole"])[1]

    def cavity(self):
        """It takes the side of the first lesion, and leaves its centre."""
        centre = self.lesions[0].centre
        return self.image("cavity.nii", (Lesion((centre[0] + 9, *centre[1:]), 6, 1).density(self.voxels) > 0.5).astype("uint8"))

    def volume(self, day, level):
        sides = self.domain.sides
        if len(sides) == 1:
            radii = np.arange(0.05, sides[0], 0.1)
            return 0.4 * np.pi * np.sum(radii**2 * (self.density(day, radii[:, None]) >= level))
        is_inside = np.all(abs(self.voxels[..., :len(sides)] / sides - 0.5) < 0.5, axis=-1)
        return 2**len(sides) * np.sum(is_inside & (self.density(day, self.voxels) >= level))

    def table(self, days):
        file, unit = self.folder / f"volumes{len(days)}.csv", "mm2" if len(self.domain.sides) == 2 else "mm3"
        rows = [f"{day}, " + listed(f"{self.volume(day, level):.1f}" for level in LEVELS.values()) for day in days]
        file.write_text("\n".join(["day, " + listed(f"{name} ({unit})" for name in LEVELS), *rows]))
        return file

    def tensors(self):
        """In MRtrix's order. The fast direction turns along x."""
        angle = self.voxels[..., 0] / 15
        x, y, z = 0.9 * np.cos(angle), 0.9 * np.sin(angle), np.full_like(angle, 0.3)
        return self.image("tensors.nii", np.stack([0.5 + x * x, 0.5 + y * y, 0.5 + z * z, x * y, x * z, y * z], axis=-1))

    def course_dose(self, name, peak, width):
        return self.image(name, Lesion(self.lesions[0].centre, width, peak).density(self.voxels))
