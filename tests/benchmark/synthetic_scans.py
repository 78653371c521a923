"""A plain first calibration: a study with four spreads, and six scans of a tumour that it could have grown."""

import subprocess
from pathlib import Path
from typing import Any

import meshio
import nibabel
import numpy as np

CELL_SIZE = 2
SCAN_DAYS = (30, 60, 90, 120, 150, 180)
NOISE = 0.01
TRUE_Y = (0.6, -0.5, 0.4, -0.3)

STUDY = """include {brain}
subsection Mesh
  set Cell size = {cell_size}
end
subsection Time
  set End time = {end_time}
end
subsection Diffusion
  set Model  = deterministic
  set Spread = 0.5
end
subsection Proliferation
  set Model  = deterministic
  set Spread = 0.3
end
subsection Radiotherapy
  set Spread = 0.4
end
subsection Chemotherapy
  set Spread = 0.4
end
subsection Sampling
  set Method             = lattice
  set Points             = 16
  set Relative tolerance = 0
end
"""

SCANS = """subsection Scans
  set Files     = {files}
  set Times     = {days}
  set Held back = 2
end
"""


def to_noisy_image(state: Any, chance: np.random.Generator) -> Any:
    """A mesh from a scan has its vertices on a grid, so each becomes a voxel."""
    corner = state.points.min(axis=0)
    voxels = np.round((state.points - corner) / CELL_SIZE).astype(int)
    u = np.zeros(voxels.max(axis=0) + 1, np.float32)
    u[tuple(voxels.T)] = state.point_data["u"]
    seen = np.where(u > 2 * NOISE, u + NOISE * chance.standard_normal(u.shape, np.float32), 0)
    return nibabel.Nifti1Image(np.clip(seen, 0, 1), nibabel.affines.from_matvec(CELL_SIZE * np.eye(3), corner))


def write_calibration(program: Path, brain: Path, folder: Path) -> Path:
    """Returns the study's file."""
    study, y, truth = folder / "calibration.prm", folder / "true-y.txt", folder / "truth"
    prior = STUDY.format(brain=brain.resolve(), cell_size=CELL_SIZE, end_time=SCAN_DAYS[-1])
    days = ", ".join(map(str, SCAN_DAYS))
    study.write_text(prior)
    y.write_text("\n".join(map(str, TRUE_Y)))
    subprocess.run([program, "solve", study, "--y", y, "--quiet", "--output", truth, "--set", f"Time/Forecast times={days}"], check=True)

    chance = np.random.default_rng(1)
    files = [folder / f"day-{day}.nii.gz" for day in SCAN_DAYS]
    for number, file in enumerate(files, 1):
        nibabel.save(to_noisy_image(meshio.read(truth / f"solution-{number:04}.vtu"), chance), file)
    study.write_text(prior + SCANS.format(files=", ".join(map(str, files)), days=days))
    return study
