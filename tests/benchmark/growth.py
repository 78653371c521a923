"""How time and memory grow with ten times the scans, doses or patients."""

import sys
from typing import Callable

import numpy as np
from whole_process import ROOT, Measured, WholeProcess

sys.path.insert(0, str(ROOT / "meshes"))
from make_cohort import write_cohort  # noqa: E402


def listed(numbers: object) -> str:
    return ",".join(f"{number:.6g}" for number in np.asarray(numbers))


class Growth(WholeProcess):
    def with_scans(self, count: int) -> Measured:
        """A follow-up every other day, for as long as that takes."""
        scan = ROOT / "meshes/patient/day-12.nii.gz"
        return self.measure(["calibrate", ROOT / "prm/patient.prm"], "Mesh/Cell size=6", "Scans/Files=" + ",".join([str(scan)] * count),
                            "Scans/Times=" + listed(2 * np.arange(1, count + 1)), "Scans/Noise=0.2", "Scans/Least effective share=0")

    def with_doses(self, count: int) -> Measured:
        """Of both kinds, each with a size and a step of its own."""
        days, sizes = np.linspace(0, 7, count, endpoint=False), (2 + np.sin(np.arange(count))) / count
        return self.measure(["run", ROOT / "prm/square-uniform.prm"], "Time/Scheme=second order", "Sampling/Points=8", "Radiotherapy/Spread=0.3",
                            "Sampling/Method=adapted", f"Radiotherapy/Times={listed(days)}", f"Radiotherapy/Dose={listed(5 * sizes)}",
                            f"Chemotherapy/Times={listed(days)}", f"Chemotherapy/Concentration={listed(3 * sizes)}")

    def with_patients(self, count: int) -> Measured:
        write_cohort(self.folder, count, 1)
        return self.measure(["cohort", ROOT / "prm/cohort.prm", self.folder / "patients.csv"], "Sampling/Points=16", "Time/Time step=15",
                            "Scans/Least effective share=0")

    def compare(self, what: str, study: Callable[[int], Measured], count: int) -> None:
        few, many = study(count), study(10 * count)
        print(f"{count} and {10 * count} {what}: {few.seconds:.1f} and {many.seconds:.1f} s, {few.gigabytes:.2f} and {many.gigabytes:.2f} GB", flush=True)

    def time_all(self) -> None:
        self.compare("scans", self.with_scans, 4)
        self.compare("doses", self.with_doses, 200)
        self.compare("patients", self.with_patients, 6)
