"""Writes synthetic-tumour.nii.gz: an invented glioma in the left frontal lobe of Colin27."""

from pathlib import Path

import nibabel
import numpy as np

VOXEL_MM = 2.0
FIRST_VOXEL = np.array([-80.0, -112.0, -70.0])
SHAPE = (80, 96, 80)
CENTRE = np.array([-30.0, 15.0, 25.0])
CORE, OEDEMA, ENHANCING = 1, 2, 4


def main() -> None:
    offset = np.moveaxis(np.indices(SHAPE), 0, -1) * VOXEL_MM + FIRST_VOXEL - CENTRE
    radius = np.linalg.norm(offset / [1.0, 1.3, 0.9], axis=-1)
    labels = np.select([radius < 6, radius < 10, radius < 16], [CORE, ENHANCING, OEDEMA])
    affine = np.diag([VOXEL_MM, VOXEL_MM, VOXEL_MM, 1.0])
    affine[:3, 3] = FIRST_VOXEL
    image = nibabel.Nifti1Image(labels.astype(np.uint8), affine)
    image.header.set_xyzt_units("mm")
    nibabel.save(image, Path(__file__).with_name("synthetic-tumour.nii.gz"))


if __name__ == "__main__":
    main()
