"""Draws the targets of doc/real-patients.md in the working directory, and prints their table.

Usage: upenn_targets.py ONCOQMC FOLDER NUMBER...

The FOLDER has NUMBER_preop_T1.nii.gz, NUMBER_preop_seg.nii.gz and NUMBER_recurrence_seg.nii.gz.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import nibabel
import numpy as np

STUDY = Path(__file__).resolve().parents[2] / "prm/one-scan.prm"
ENHANCING, OEDEMA = 4, 3  # In the recurrence. The source does not say; they are model-labelled.


def draw_target(program: str, folder: Path, number: str) -> list[float]:
    segmentation, tissues, output = folder / f"{number}_preop_seg.nii.gz", f"tissues-{number}.nii.gz", Path(f"target-{number}")
    subprocess.run([program, "tissues", folder / f"{number}_preop_T1.nii.gz", "--tumor", segmentation, "--output", tissues,
                    "--overwrite", "--quiet"], check=True)
    start = time.monotonic()
    subprocess.run(["mpirun", "-n", "2", program, "target", STUDY, "--output", output, "--overwrite", "--quiet",
                    "--set", f"Mesh/File={tissues}", "--set", f"Initial condition/Image={segmentation}",
                    "--set", "Karhunen-Loeve/Cache directory=none"], check=True)
    seconds = time.monotonic() - start

    calibration = json.loads((output / "summary.json").read_text())["calibration"]
    recurrence = nibabel.load(folder / f"{number}_recurrence_seg.nii.gz").get_fdata().round()
    volumes = [nibabel.load(output / f"{name}.nii.gz").get_fdata() for name in ("target", "standard")]
    coverages = [100 * volume[np.isin(recurrence, labels)].mean() for labels in ([ENHANCING], [ENHANCING, OEDEMA]) for volume in volumes]
    return [calibration["scans"][0]["dice"], 100 * calibration["effective_fraction"], seconds, *coverages]


def main() -> None:
    rows = {number: draw_target(sys.argv[1], Path(sys.argv[2]), number) for number in sys.argv[3:]}
    rows["mean"] = list(np.mean(list(rows.values()), axis=0))
    print("| patient | Dice | effective (%) | seconds | enhancing: target | standard | with oedema: target | standard |")
    for name, (dice, effective, seconds, *coverages) in rows.items():
        print(f"| {name} | {dice:.2f} | {effective:.0f} | {seconds:.0f} | " + " | ".join(f"{share:.1f}" for share in coverages) + " |")


if __name__ == "__main__":
    main()
