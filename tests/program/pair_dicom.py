"""Turns the images of a row of test_pairs.py into DICOM, each in a frame of its own with a REG."""

import re
from pathlib import Path

import nibabel
import numpy as np
from dicom_support import rigid
from dicom_files import Visit, save, save_all

HOME = Visit()
MOVE = rigid([20, -10, 35], [30, -12, 7])  # Into the mesh's frame.


def convert(file, visit, folder):
    """Returns the name that takes the file's place."""
    image = nibabel.load(file)
    values, affine = image.get_fdata(), np.linalg.inv(MOVE) @ image.affine
    if file.stem == "tensors":  # DICOM has none, so they only turn.
        rows, columns = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
        turned = MOVE[:3, :3].T @ values[..., [[0, 3, 4], [3, 1, 5], [4, 5, 2]]] @ MOVE[:3, :3]
        nibabel.save(nibabel.Nifti1Image(turned[..., rows, columns], affine), folder / "turned.nii")
        return folder / "turned.nii"
    if file.stem in ("course", "boost"):
        return save(visit.dose(values, affine, visit.plan(1, 2, 1)), folder / "dose.dcm")
    slices = visit.series(values, affine, slope=1e-4)
    save_all(slices, folder)
    if file.stem.startswith("density"):
        return folder
    masks = {f"label {label:g}": values == label for label in range(1, int(values.max()) + 1)}
    return save(visit.segmentation(masks, affine, slices), folder / "seg.dcm")


def as_dicom(settings):
    transforms = {}

    def replace(match):
        file = Path(match[0])
        folder = file.with_suffix("")
        if not folder.exists():  # A resumed run needs the very same files.
            visit = Visit("")
            save(HOME.registration(visit, MOVE), folder / "reg.dcm")
            (folder / "name.txt").write_text(str(convert(file, visit, folder)))
        name = (folder / "name.txt").read_text()
        transforms[name] = f"{name}: {folder}/reg.dcm"
        return name

    return [re.sub(r"/[^,=]*\.nii", replace, setting) for setting in settings] + ["Images/Transforms=" + ", ".join(transforms.values())]
