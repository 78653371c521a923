"""Writes patient/: Colin27's tissues, and an invented course and follow-up for synthetic-tumour.nii.gz.

Usage: synthetic_patient.py ONCOQMC CH2BET. The scans come from a finer mesh than the examples use, with
other rates than they assume, and with noise.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import meshio
import nibabel
import numpy as np
from scipy import ndimage

HERE = Path(__file__).resolve().parent
FOLDER = HERE / "patient"
GREY, WHITE = 2, 3
SCAN_DAYS = (12, 30, 75)
TRUTH = ["Mesh/Cell size=1.5", "Diffusion/Nominal value=0.045 * (1 + 0.3 * sin(y / 25))",
         "Proliferation/Nominal value=0.075 * (1 + 0.15 * cos(z / 20))", "Radiotherapy/Alpha=0.018",
         "Time/Time step=0.5", f"Time/Forecast times={','.join(map(str, SCAN_DAYS))}"]


def save(name: str, values: Any, affine: Any, step: float = 1) -> None:
    image = nibabel.Nifti1Image(np.round(values / step).astype(np.uint8), affine)
    image.header.set_slope_inter(step, 0)
    image.header.set_xyzt_units("mm")
    nibabel.save(image, FOLDER / f"{name}.nii.gz")


def write_tissues_and_dose(colin: Any, tumour: Any) -> None:
    small = ndimage.uniform_filter(colin.get_fdata(), 2)[::2, ::2, ::2]
    affine = colin.affine @ np.diag([2, 2, 2, 1])
    voxels = np.moveaxis(np.indices(small.shape), 0, -1)
    indices = nibabel.affines.apply_affine(np.linalg.inv(tumour.affine) @ affine, voxels)
    inside = ndimage.map_coordinates(tumour.get_fdata(), np.moveaxis(indices, -1, 0), order=0) > 0
    distance = ndimage.distance_transform_edt(~inside, sampling=2)
    save("tissues", np.select([small >= 100, (small >= 55) | (distance < 5)], [WHITE, GREY]), affine)
    save("dose", 60 / (1 + np.exp((distance - 20) / 4)), affine, 0.25)  # A margin of 20 mm.


def write_scans(program: str, tumour: Any) -> None:
    chance = np.random.default_rng(1)
    voxels = np.moveaxis(np.indices(tumour.shape), 0, -1)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([program, "solve", HERE.parent / "prm/patient.prm", "--output", folder,
                        *(word for setting in TRUTH for word in ("--set", setting))], check=True)
        for number, day in enumerate(SCAN_DAYS, 1):
            state = meshio.read(f"{folder}/solution-{number:04}.vtu")
            corner = state.points.min(axis=0)
            nodes = np.round((state.points - corner) / 1.5).astype(int)
            u, known = np.zeros((2, *(nodes.max(axis=0) + 1)))
            u[tuple(nodes.T)], known[tuple(nodes.T)] = state.point_data["u"], 1
            places = np.moveaxis(nibabel.affines.apply_affine(tumour.affine, voxels) - corner, -1, 0) / 1.5
            density, weight = (ndimage.map_coordinates(grid, places, order=1) for grid in (u, known))
            density /= np.maximum(weight, 1e-9)
            noise = ndimage.gaussian_filter(chance.normal(size=density.shape), 2)
            seen = np.where(density > 0.02, density + 0.04 * noise / noise.std(), 0)
            save(f"day-{day}", np.clip(seen, 0, 1), tumour.affine, 1 / 250)


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    tumour = nibabel.load(HERE / "synthetic-tumour.nii.gz")
    write_tissues_and_dose(nibabel.load(sys.argv[2]), tumour)
    write_scans(sys.argv[1], tumour)


if __name__ == "__main__":
    main()
