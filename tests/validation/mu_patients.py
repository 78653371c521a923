"""Prints the table of patients for "oncoqmc cohort prm/cohort.prm", from volumes of MU-Glioma-Post.

Usage: mu_patients.py VOLUMES.csv > patients.csv

VOLUMES.csv has the columns patient, day, core, whole, first_fraction and last_fraction. The course
is taken as 30 fractions at even intervals, of which those before day 0 are past.
"""

import csv
import sys
from pathlib import Path

FRACTIONS = 30


def fraction_days(row: dict[str, str]) -> list[int]:
    if not (row["first_fraction"] and row["last_fraction"]):
        return []
    first, last = float(row["first_fraction"]), float(row["last_fraction"])
    days = [round(first + (last - first) * k / (FRACTIONS - 1)) for k in range(FRACTIONS)]
    return sorted({day for day in days if day >= 0})


def main() -> None:
    volumes = Path(sys.argv[1]).resolve()
    with open(volumes, newline="") as stream:
        last_rows = {row["patient"]: row for row in csv.DictReader(stream)}
    table = csv.writer(sys.stdout)
    table.writerow(["patient", "Scans/Files", "Scans/Patient", "Time/End time", "Radiotherapy/Times"])
    for name, row in last_rows.items():
        table.writerow([name, volumes, name, float(row["day"]) + 90, ", ".join(map(str, fraction_days(row)))])


if __name__ == "__main__":
    main()
