"""Times what a user waits for: a whole brain, a calibration, a target and a plan."""

import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from synthetic_scans import write_calibration
from whole_process import ROOT, Measured, WholeProcess

MULTILEVEL = ("Sampling/Method=multilevel", "Sampling/Points=65536")
FREE_SPACE = tuple(f"{field}/{setting}" for field in ("Diffusion", "Proliferation") for setting in ("Terms=128", "Lognormal/Boundary=none"))
BYTES_OF_A_SWEEP = 440  # For each vertex of a pack, on a mesh from a scan.


@dataclass
class Study:
    title: str
    command: str
    file: Path  # A relative one is an example, which each program takes from its own checkout.
    settings: tuple[str, ...] = ()


def measure_memory_bandwidth() -> float:
    """In bytes a second, for one core that reads far more than its caches hold."""
    values, seconds = np.ones(50_000_000), []
    for _ in range(5):
        start = time.perf_counter()
        values.max()
        seconds.append(time.perf_counter() - start)
    return values.nbytes / min(seconds)


def describe(found: Measured) -> str:
    text = f"{found.seconds:.0f} s, {found.gigabytes:.1f} GB"
    sampling = found.summary.get("sampling", {})
    if "calibration" in found.summary and "effective_fraction" in sampling:
        text += f", {sampling['effective_fraction'] * sampling['solves']:.0f} effective samples"
    return text


class Patients(WholeProcess):
    def synthetic_studies(self, brain: Path, with_1_mm: bool) -> list[Study]:
        scans = Path("prm/patient-scans.prm")
        to_a_thousandth = (*MULTILEVEL, *FREE_SPACE, "Sampling/Relative tolerance=1e-3")
        forecasts = [Study(f"brain to 0.1% at {size} mm", "run", brain.resolve(), (f"Mesh/Cell size={size}", *to_a_thousandth))
                     for size in ((2, 1) if with_1_mm else (2,))]
        return [*forecasts,
                Study("brain with six scans", "run", write_calibration(self.program, brain, self.folder)),
                Study("target from one scan", "target", Path("prm/one-scan.prm")),
                Study("patient's scans, run", "run", scans),
                Study("patient's scans, optimize", "optimize", scans),
                Study("the same at 2 mm with 259 unknowns, to 1%", "run", scans,
                      ("Mesh/Cell size=2", *MULTILEVEL, *FREE_SPACE, "Sampling/Relative tolerance=1e-2", "Solver/Tolerance=1e-10"))]

    def target_of_glioblastoma(self, t1: Path) -> Study:
        number = t1.name.split("_")[0]
        segmentation, tissues = t1.with_name(f"{number}_preop_seg.nii.gz"), self.folder / f"tissues-{number}.nii.gz"
        subprocess.run([self.program, "tissues", t1, "--tumor", segmentation, "--output", tissues, "--quiet"], check=True)
        return Study(f"target of UPENN {number}", "target", Path("prm/one-scan.prm"),
                     (f"Mesh/File={tissues}", f"Initial condition/Image={segmentation}"))

    def real_studies(self, patients: Path) -> list[Study]:
        proteas, upenn = patients.resolve() / "proteas", patients.resolve() / "upenn"
        subprocess.run([sys.executable, ROOT / "tests/validation/image_patients.py", "proteas", proteas], cwd=self.folder, check=True)
        return [*map(self.target_of_glioblastoma, sorted(upenn.glob("*_preop_T1.nii.gz"))),
                Study("PROTEAS in its whole brain, tempered", "run", self.folder / "proteas.prm",
                      (f"Mesh/File={proteas}/brain_mask.nii.gz", "Scans/Least effective share=1"))]

    def time_study(self, study: Study, earlier_checkout: Path | None) -> None:
        """The two programs take turns, so that a busy host slows both alike."""
        now = self.measure([study.command, ROOT / study.file], *study.settings)
        line = f"{study.title}, {now.summary['mesh']['vertices']} vertices: {describe(now)}"
        if earlier_checkout:
            earlier = WholeProcess(earlier_checkout / "build/oncoqmc", self.folder)
            before = earlier.measure([study.command, earlier_checkout / study.file], *study.settings)
            line += f"; before, {describe(before)}; {before.seconds / now.seconds:.1f} times as fast"
        print(line, flush=True)

    def time_solve(self, brain: Path, tolerance: float) -> None:
        summary = self.measure(["run", brain], *FREE_SPACE, "Mesh/Cell size=2", "Sampling/Method=lattice", "Sampling/Points=2",
                               "Time/Scheme=second order", "Sampling/Relative tolerance=0", f"Solver/Tolerance={tolerance}", ranks=1).summary
        seconds, stepping = (summary["timing"][f"{part}_seconds"] / summary["sampling"]["solves"] for part in ("sampling", "stepping"))
        sweeps = float(re.findall(r"([\d.]+) sweeps", (self.output / "oncoqmc.log").read_text())[-1])
        stages = 2 * summary["solver"]["steps"]
        traffic = BYTES_OF_A_SWEEP * summary["mesh"]["vertices"] * stages * sweeps / (16 if tolerance >= 1e-5 else 8)
        bandwidth = measure_memory_bandwidth()
        print(f"one solve at 2 mm to {tolerance:g}: {seconds:.3f} s of a core, {sweeps} sweeps a stage; the stepping moves "
              f"{traffic / stepping / 1e9:.0f} GB/s, and a plain read of memory {bandwidth / 1e9:.0f}", flush=True)

    def time_all(self, brain: Path, with_1_mm: bool, real_patients: Path | None, earlier_checkout: Path | None) -> None:
        papers = [Study(f"the paper's {name}", "run", Path(f"prm/{file}.prm"), ("Sampling/Points=1024",))
                  for name, file in (("square", "square-uniform"), ("slice", "slice-lognormal"))]
        for study in papers + self.synthetic_studies(brain, with_1_mm) + (self.real_studies(real_patients) if real_patients else []):
            self.time_study(study, earlier_checkout)
        for tolerance in (1e-4, 1e-10):
            self.time_solve(brain, tolerance)
