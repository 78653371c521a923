"""Makes a synthetic cohort of spherical tumours, as in prm/cohort. Usage: make_cohort.py FOLDER PATIENTS [SEED]

It has a solver of its own, by explicit finite volumes, so it also tests the program's.
"""

import csv
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# The population, by the names of its parameters.
TRUTH = {"Diffusion/Nominal value": 0.03, "Diffusion/Spread": 0.5,
         "Proliferation/Nominal value": 0.007, "Proliferation/Spread": 0.5,
         "Radiotherapy/Alpha": 0.01, "Radiotherapy/Spread": 0.5,
         "Scans/Inner noise factor": 2.0, "Scans/Visibility/Spread": 1.0,
         "Scans/Visibility/Time": 250.0, "Scans/Visibility/Noise share": 0.3}
NOISE, FRONT_WIDTH, WHOLE, CORE = 0.15, 4.0, 0.16, 0.8
FRACTION_DAYS = [day for day in range(14, 54) if day % 7 < 5]
FACES = np.linspace(0, 70, 141)  # mm
RADII, SHELLS = (FACES[1:] + FACES[:-1]) / 2, np.diff(4 / 3 * np.pi * FACES**3)
STEPS_IN_A_DAY = 8


def logit(u: float) -> float:
    return float(np.log(u / (1 - u)))


def first_scan(core_radius: float, whole_radius: float) -> Array:
    """The logit of what it shows at each radius."""
    inside = logit(CORE) + (core_radius - RADII) / FRONT_WIDTH
    outside = logit(WHOLE) - (RADII - whole_radius) / FRONT_WIDTH
    between = np.interp(RADII, [core_radius, whole_radius], [logit(CORE), logit(WHOLE)])
    return np.where(RADII < core_radius, inside, np.where(RADII > whole_radius, outside, between))


def draw_shifts(days: list[int], random: np.random.Generator) -> Array:
    spread, time, share = (TRUTH["Scans/Visibility/" + key] for key in ("Spread", "Time", "Noise share"))
    correlation = (1 - share) * np.exp(-np.abs(np.subtract.outer(days, days)) / time) + share * np.eye(len(days))
    return np.array(spread * np.linalg.cholesky(correlation) @ random.standard_normal(len(days)))


def grow_for_a_day(u: Array, diffusion: float, proliferation: float) -> Array:
    conductances = diffusion * 4 * np.pi * FACES[1:-1] ** 2 / np.diff(RADII)
    for _ in range(STEPS_IN_A_DAY):
        flows = np.concatenate([[0], conductances * np.diff(u), [0]])
        u = u + (np.diff(flows) / SHELLS + proliferation * u * (1 - u)) / STEPS_IN_A_DAY
    return u


def shown_volume(u: Array, shift: float, level: float) -> float:
    behind = 1 / (1 + np.exp(shift - logit(level)))
    return float(4 / 3 * np.pi * np.interp(-behind, -u, RADII, left=0) ** 3)


def make_patient(is_treated: bool, random: np.random.Generator) -> list[tuple[int, int, int]]:
    """The day, the core and the whole tumour of each scan."""
    def rate(section: str, key: str) -> float:
        return float(TRUTH[f"{section}/{key}"] * np.exp(TRUTH[f"{section}/Spread"] * random.standard_normal()))

    def measured(volume: float, noise: float) -> int:
        return max(round((volume + 1000) * float(np.exp(noise * random.standard_normal())) - 1000), 0)

    diffusion, proliferation = rate("Diffusion", "Nominal value"), rate("Proliferation", "Nominal value")
    survival = np.exp(-rate("Radiotherapy", "Alpha") * 2 * (1 + 2 / 10))  # Of 2 Gy, with alpha over beta 10.
    days = [0, *np.cumsum(random.integers(60, 120, 3)).tolist()]
    shifts = draw_shifts(days, random)
    whole_radius = random.uniform(16, 26)
    core_radius = whole_radius * random.uniform(0.55, 0.7)

    u = 1 / (1 + np.exp(shifts[0] - first_scan(core_radius, whole_radius)))
    scans = [(0, round(4 / 3 * np.pi * core_radius**3), round(4 / 3 * np.pi * whole_radius**3))]
    for day in range(days[-1]):
        u = grow_for_a_day(u * (survival if is_treated and day in FRACTION_DAYS else 1), diffusion, proliferation)
        if day + 1 in days:
            shift = shifts[days.index(day + 1)]
            whole = measured(shown_volume(u, shift, WHOLE), NOISE)
            core = measured(shown_volume(u, shift, CORE), NOISE * TRUTH["Scans/Inner noise factor"])
            scans.append((day + 1, min(core, whole), whole))
    return scans


def write_cohort(folder: Path, n_patients: int, seed: int) -> None:
    random = np.random.default_rng(seed)
    with open(folder / "patients.csv", "w") as of_patients, open(folder / "volumes.csv", "w") as of_volumes:
        patients, volumes = (csv.writer(stream, lineterminator="\n") for stream in (of_patients, of_volumes))
        patients.writerow(["patient", "Scans/Files", "Scans/Patient", "Time/End time", "Radiotherapy/Times"])
        volumes.writerow(["patient", "day", "core", "whole"])
        for number in range(n_patients):
            name, is_treated = f"S{number + 1:02}", number % 2 == 0
            scans = make_patient(is_treated, random)
            patients.writerow([name, "volumes.csv", name, scans[-1][0] + 90, "14 to 53 on Mon-Fri" if is_treated else ""])
            volumes.writerows([name, *scan] for scan in scans)


if __name__ == "__main__":
    write_cohort(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]) if len(sys.argv) > 3 else 1)
