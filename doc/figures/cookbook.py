"""Draws each model of prm/models beside the built-in equation. It needs matplotlib and meshio.

Usage: cookbook.py PROGRAM
"""

import csv
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import meshio
import numpy as np

ROOT = Path(__file__).resolve().parents[2]
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#6b7480"
SPECIES_COLOURS = ("#009e73", "#cc79a7", "#e69f00")


@dataclass
class Scene:
    """The treatment and the day that show best what a model does."""

    courses: tuple[tuple[int, int], ...] = ((28, 67),)
    day: int = 240


SCENES = {"gompertz": Scene(day=120), "allee": Scene(((28, 81),), 120), "delayed-death": Scene(day=70), "resistance": Scene(((28, 67), (168, 207))),
          "go-or-grow": Scene(day=70), "enhancing": Scene(()), "necrosis": Scene(())}


@dataclass
class Solution:
    days: Any
    totals: Any  # mL
    radii: Any
    profiles: dict[str, Any]  # u and each species, on the scene's day


def solve(program: str, model: str, scene: Scene) -> Solution:
    with tempfile.TemporaryDirectory() as name:
        study, folder = Path(name) / "study.prm", Path(name) / "out"
        study.write_text(f"include {ROOT}/prm/choice/ball.prm\ninclude {ROOT}/prm/models/{model}.prm\n")
        courses = ", ".join(f"{first} to {last} on Mon-Fri" for first, last in scene.courses)
        subprocess.run([program, "solve", study, "--quiet", "--output", folder, "--set", f"Radiotherapy/Times={courses}",
                        "--set", f"Time/Forecast times={scene.day}", "--set", "Mesh/Cell size=0.25"], check=True)
        with (folder / "quantities.csv").open(newline="") as stream:
            days, totals = np.array([[float(row["time"]), float(row["total_cellularity"]) / 1000] for row in csv.DictReader(stream)]).T
        mesh = meshio.read(sorted(folder.glob("solution-*.vtu"))[1])
    order = np.argsort(mesh.points[:, 0])
    return Solution(days, totals, mesh.points[order, 0], {name: values.ravel()[order] for name, values in mesh.point_data.items()})


def draw(program: str, model: str, scene: Scene) -> Any:
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 2.8), layout="constrained")
    typed, usual = solve(program, model, scene), solve(program, "fisher-kpp", scene)
    for solution, label, style in ((usual, "Fisher-KPP", {"color": GREY, "linestyle": "--"}), (typed, model, {"color": BLUE})):
        left.semilogy(solution.days, solution.totals, label=label, **style)
        right.plot(solution.radii, solution.profiles["u"], label=f"u, {label}", **style)
    species = [name for name in typed.profiles if name not in ("u", "cells")]
    for name, colour in zip(species, SPECIES_COLOURS):
        right.plot(typed.radii, typed.profiles[name], color=colour, linewidth=1, label=name)
    for number, (first, last) in enumerate(scene.courses):
        left.axvspan(first, last, color=ORANGE, alpha=0.1, linewidth=0, label="" if number else "radiotherapy")
    left.set(xlabel="Time (days)", ylabel="Total cellularity (mL)", xlim=(0, typed.days[-1]))
    left.yaxis.set_major_formatter("{x:g}")
    left.yaxis.set_minor_formatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "25" else "")
    right.set(xlabel="Radius (mm)", ylabel=f"Density on day {scene.day}", xlim=(0, 60), ylim=0)
    left.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    right.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def main() -> None:
    for model, scene in SCENES.items():
        draw(sys.argv[1], model, scene).savefig(Path(__file__).with_name(f"{model}.png"), dpi=90)


if __name__ == "__main__":
    main()
