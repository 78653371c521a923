"""Prints the cookbook's ranking of its models on a cohort, as a Markdown table.

Usage: rank_models.py PROGRAM PATIENTS.csv FOLDER [OPTIONS OF COHORT]

A model whose results are already in FOLDER is resumed.
"""

import json
import math
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

PRM = Path(__file__).resolve().parents[2] / "prm"


def score(program: str, patients: str, folder: Path, model: Path, options: list[str]) -> Any:
    template, output = folder / model.name, folder / model.stem
    template.write_text(f"include {PRM / 'cohort.prm'}\ninclude {model}\n")
    subprocess.run([program, "cohort", template, patients, "--output", output, "--resume", "--quiet", "--set", "Time/Scheme=second order",
                    "--set", "Time/Time step=5", "--set", "Scans/Least effective share=0", *options], check=True)
    return json.loads((output / "summary.json").read_text())


def main() -> None:
    program, patients, folder, options = sys.argv[1], sys.argv[2], Path(sys.argv[3]), sys.argv[4:]
    folder.mkdir(parents=True, exist_ok=True)
    results = {model.stem: score(program, patients, folder, model, options) for model in sorted((PRM / "models").glob("*.prm"))}
    usual = results["fisher-kpp"]["patients"]
    print("| model | logarithm of the evidence | lead over Fisher-KPP | patients who favour it | 90% intervals that hold | interval score |\n" + "| --- " * 6 + "|")
    for name, summary in sorted(results.items(), key=lambda item: -float(item[1]["cohort"]["log_evidence"]["value"])):
        cohort, evidence = summary["cohort"], summary["cohort"]["log_evidence"]
        leads = [own["log_evidence"]["value"] - other["log_evidence"]["value"] for own, other in zip(summary["patients"], usual)]
        variation = statistics.stdev(leads) * math.sqrt(len(leads))  # Of the sum, between such cohorts.
        print(f"| `{name}` | {evidence['value']:.1f} ± {evidence['standard_error']:.1f} | {sum(leads):.0f} ± {variation:.0f} | "
              f"{sum(lead > 0 for lead in leads)} of {evidence['patients']} | "
              f"{cohort['held']} of {cohort['forecasts']} | {cohort['interval_score']:.2f} |")
    print(f"| the baseline | | | | {cohort['baseline_held']} of {cohort['forecasts']} | {cohort['baseline_interval_score']:.2f} |")


if __name__ == "__main__":
    main()
