"""Writes the studies of doc/real-patients.md that take images, into the working directory.

Usage: image_patients.py proteas FOLDER
       image_patients.py upenn FOLDER NUMBER

The first FOLDER has brain_mask.nii.gz and day-N_seg.nii.gz, the second NUMBER_preop_T1.nii.gz and
NUMBER_preop_seg.nii.gz.
"""

import sys
from pathlib import Path

import nibabel
import numpy as np
from scipy import ndimage

POPULATION = Path(__file__).resolve().parents[2] / "prm/population.prm"
MARGIN = 15  # Voxels, which are of 1 mm.

# A metastasis with one fraction, forecast from its first three scans.
PROTEAS = """include {population}
subsection Mesh
  set File = proteas.nii.gz
end
subsection Initial condition
  set Type   = outline
  set Front width = 4
  set Image  = {folder}/day-0_seg.nii.gz
  set Labels = 3: 0.16, 1: 0.8, 2: 0.8
end
subsection Scans
  set Files     = {scans}
  set Times     = {days}
  set Type      = outline
  set Labels    = 3: 0.16, 1: 0.8, 2: 0.8
  set Held back = 2
  set Least effective share = 0.25
end
subsection Radiotherapy
  set Times       = 3
  set Dose        = 20
  set Application = surviving fraction
end
subsection Time
  set End time       = 308
  set Time step      = 7
end
"""

# A glioblastoma before surgery, grown from a seed in its core under random fields: 130 unknowns.
UPENN = """subsection Mesh
  set File      = upenn-{number}.nii.gz
  set Cell size = 4
end
subsection Initial condition
  set Center = {centre}
  set Width  = 4
end
subsection Scans
  set Files  = {segmentation}
  set Times  = 120
  set Type   = outline
  set Labels = 2: 0.16, 1: 0.8, 4: 0.8
  set Least effective share = 0.25
end
subsection Time
  set End time       = 120
  set Time step      = 4
  set Forecast times = 60
end
"""

RATE = """subsection {name}
  set Nominal value = {nominal}
  set Spread        = 0.7
  set Model         = lognormal
  set Terms         = 64
  subsection Lognormal
    set Boundary           = none
    set Correlation length = 60
  end
end
"""

COMMON = """subsection Quantities of interest
  set Threshold = 0.16
end
subsection Sampling
  set Points = 32
end
subsection Solver
  set Tolerance = 1e-5
end
"""


def save_brain_near_tumour(brain_file: Path, segmentation_file: Path, name: str) -> None:
    """The brain within a box around the first scan's tumour, which is all that needs a mesh."""
    image = nibabel.load(brain_file)
    brain = ndimage.binary_fill_holes(image.get_fdata() > 0)
    tumour = np.argwhere(nibabel.load(segmentation_file).get_fdata() > 0)
    box = tuple(slice(max(low - MARGIN, 0), high + MARGIN + 1) for low, high in zip(tumour.min(axis=0), tumour.max(axis=0)))
    near = np.zeros(brain.shape, np.uint8)
    near[box] = brain[box]
    nibabel.save(nibabel.Nifti1Image(near, image.affine), name)


def write_proteas(folder: Path) -> None:
    save_brain_near_tumour(folder / "brain_mask.nii.gz", folder / "day-0_seg.nii.gz", "proteas.nii.gz")
    days = ["38", "134", "216", "308"]
    scans = ", ".join(f"{folder}/day-{day}_seg.nii.gz" for day in days)
    Path("proteas.prm").write_text(PROTEAS.format(population=POPULATION, folder=folder, scans=scans, days=", ".join(days)) + COMMON)


def write_upenn(folder: Path, number: str) -> None:
    segmentation = folder / f"{number}_preop_seg.nii.gz"
    save_brain_near_tumour(folder / f"{number}_preop_T1.nii.gz", segmentation, f"upenn-{number}.nii.gz")
    image = nibabel.load(segmentation)
    core = np.argwhere(np.isin(image.get_fdata(), [1, 4]))
    centre = ", ".join(f"{x:.1f}" for x in nibabel.affines.apply_affine(image.affine, core.mean(axis=0)))
    rates = RATE.format(name="Diffusion", nominal=0.2) + RATE.format(name="Proliferation", nominal=0.07)
    Path(f"upenn-{number}.prm").write_text(UPENN.format(number=number, centre=centre, segmentation=segmentation) + rates + COMMON)


def main() -> None:
    folder = Path(sys.argv[2]).resolve()
    if sys.argv[1] == "proteas":
        write_proteas(folder)
    else:
        write_upenn(folder, sys.argv[3])


if __name__ == "__main__":
    main()
