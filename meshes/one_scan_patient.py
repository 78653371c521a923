"""Writes one-scan/: Colin27 as a shaded T1 with an invented tumour, its cavity and its recurrence.

Usage: one_scan_patient.py ONCOQMC CH2BET. The tumour grows on a finer mesh than the example uses, with other rates
than it assumes.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from scipy import ndimage

FOLDER = Path(__file__).resolve().parent / "one-scan"
NECROSIS, OEDEMA, ENHANCING = 1, 2, 4
AGE = 240
TRUTH: dict[str, Any] = {"Mesh/Labels": "1: outside, 2: grey, 3: white", "Mesh/Cell size": 2,
                         "Initial condition/Center": "-30, -22, 30", "Initial condition/Amplitude": 0.5, "Initial condition/Width": 2,
                         "Diffusion/Nominal value": "0.012 * (1 + 0.5 * sin(y / 15))", "Diffusion/Tissue factors": "white: 15",
                         "Proliferation/Nominal value": 0.042, "Proliferation/Tissue factors": "grey: 0.3",
                         "Time/Time step": 2, "Time/Scheme": "second order", "Sampling/Points": 1, "Sampling/Shifts": 2, "Solver/Tolerance": 1e-6}


def save(file: Path, values: Any, affine: Any) -> Path:
    image = nibabel.Nifti1Image(np.round(values).astype(np.uint8), affine)
    image.header.set_xyzt_units("mm")
    nibabel.save(image, file)
    return file


def grow(program: str, folder: Path, more: dict[str, Any]) -> Any:
    (folder / "truth.prm").write_text("")
    settings: dict[str, Any] = {**TRUTH, "Mesh/File": folder / "tissues.nii.gz", **more}
    subprocess.run([program, "run", folder / "truth.prm", "--output", folder / "grown", "--overwrite",
                    *(word for key, value in settings.items() for word in ("--set", f"{key}={value}"))], check=True)
    return nibabel.load(folder / "grown/mean.nii.gz").get_fdata()


def segment(u: Any) -> Any:
    return np.select([u > 0.85, u > 0.65, u > 0.2], [NECROSIS, ENHANCING, OEDEMA])


def main() -> None:
    program, colin = sys.argv[1], nibabel.load(sys.argv[2])
    healthy = ndimage.uniform_filter(colin.get_fdata(), 2)[::2, ::2, ::2] * (colin.get_fdata() > 0)[::2, ::2, ::2]
    affine = colin.affine @ np.diag([2, 2, 2, 1])
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        save(folder / "tissues.nii.gz", np.digitize(healthy, [1, 55, 100]), affine)
        u = grow(program, folder, {"Time/End time": AGE})
        segmentation = save(FOLDER / "segmentation.nii.gz", segment(u), affine)
        cavity = save(FOLDER / "cavity.nii.gz", ndimage.binary_dilation(u > 0.65), affine)
        later = grow(program, folder, {"Time/End time": AGE + 60, "Surgery/Times": AGE + 7, "Surgery/Cavities": cavity})
        save(FOLDER / "recurrence.nii.gz", segment(later), affine)

    shading = np.linspace(1.1, 1.6, healthy.shape[1])[:, None]
    t1 = save(FOLDER / "t1.nii.gz", healthy * shading * (1 - 0.4 * u), affine)
    subprocess.run([program, "tissues", t1, "--tumor", segmentation, "--output", FOLDER / "tissues.nii.gz", "--overwrite"], check=True)


if __name__ == "__main__":
    main()
