"""Draws the manual's figures from output folders. It needs matplotlib and meshio.

plot.py forecast RUN                            writes forecast.png
plot.py paper SQUARE SQUARE_MC SLICE SLICE_MC   writes paper.png
"""

import csv
import json
import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import meshio
import numpy as np

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#6b7480"


def columns(file: Path, *names: str) -> Any:
    with file.open(newline="") as stream:
        rows = [row for row in csv.DictReader(stream) if row["qoi"] == "total_cellularity"]
    return np.array([[float(row[name]) for row in rows] for name in names])


def forecast(run: Path) -> Any:
    figure, axes = plt.subplots(1, 3, figsize=(10, 3.8), width_ratios=(1, 1, 1.7), layout="constrained")
    mesh = meshio.read(run / "fields.vtu")
    for axis, name in zip(axes, ("mean", "standard_deviation")):
        image = axis.tripcolor(*mesh.points.T[:2], mesh.cells[0].data, mesh.point_data[name], shading="gouraud")
        axis.set(aspect=1, title=f"{name.replace('_', ' ').capitalize()} of u", xlabel="x (mm)", ylabel="y (mm)")
        figure.colorbar(image)
    time, mean, low, high = columns(run / "forecast.csv", "time", "mean", "q05", "q95")
    axes[2].plot(time, mean, color=BLUE, label="mean")
    axes[2].fill_between(time, low, high, color=BLUE, alpha=0.2, linewidth=0, label="5% to 95%")
    axes[2].set(title="Forecast", xlabel="Time (days)", ylabel="Total cellularity (mm²)", ylim=0, xlim=(0, time[-1]))
    axes[2].legend(loc="upper left", frameon=False)
    return figure


def paper(runs: list[Path]) -> Any:
    figure, axes = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
    for axis, title, pair, rate in zip(axes, ("Square", "Slice"), (runs[:2], runs[2:]), (-1, -0.86)):
        for run, label, colour in zip(pair, ("lattice", "Monte Carlo"), (BLUE, ORANGE)):
            solves, error = columns(run / "convergence.csv", "solves", "standard_error")[:, 4:]
            axis.loglog(solves, error, "o-", color=colour, markersize=3, label=label)
            if label == "lattice":
                axis.loglog(solves, 0.4 * error[0] * (solves / solves[0]) ** rate, "--", color=GREY,
                            label=f"the paper's slope, {rate}")
        axis.set(title=title, xlabel="Solves", ylabel="Standard error (mm²)")
    for (name, field), colour in zip(json.loads((runs[2] / "summary.json").read_text())["kl"].items(), (BLUE, ORANGE)):
        k = np.arange(1, len(field["eigenvalues"]) + 1)
        axes[2].loglog(k, np.sqrt(field["eigenvalues"]), color=colour, label=name)
    axes[2].loglog(k[9:], 12 * k[9:] ** -1.17, "--", color=GREY, label="the paper's slope, -1.17")
    axes[2].set(title="Spectrum on the slice", xlabel="Mode", ylabel="Root of the eigenvalue (mm)")
    for axis in axes:
        axis.legend(frameon=False, loc="lower left")
    return figure


def main() -> None:
    name, runs = sys.argv[1], [Path(word) for word in sys.argv[2:]]
    figure = forecast(runs[0]) if name == "forecast" else paper(runs)
    figure.savefig(Path(__file__).with_name(f"{name}.png"), dpi=100)


if __name__ == "__main__":
    main()
