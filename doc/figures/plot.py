"""Draws the manual's figures from output folders. It needs matplotlib, meshio and nibabel.

plot.py patient RUN                             writes patient.png
plot.py forecast RUN                            writes forecast.png
plot.py choice SELECT                           writes choice.png
plot.py paper SQUARE SQUARE_MC SLICE SLICE_MC   writes paper.png
"""

import csv
import json
import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import meshio
import nibabel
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


def patient(run: Path) -> Any:
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), width_ratios=(1.6, 1), layout="constrained")
    time, mean, low, high = columns(run / "forecast.csv", "time", "mean", "q05", "q95")
    left.plot(time, mean / 1000, color=BLUE, label="mean")
    left.fill_between(time, low / 1000, high / 1000, color=BLUE, alpha=0.2, linewidth=0, label="5% to 95%")
    summary = json.loads((run / "summary.json").read_text())
    for held, label in ((False, "scan"), (True, "scan, held back")):
        scans = [(s["time"], s["total_cellularity"] / 1000) for s in summary["calibration"]["scans"] if s["held_back"] == held]
        left.plot(*zip(*scans), "ko", markerfacecolor="w" if held else "k", label=label)
    course = summary["treatment"]["radiotherapy"]
    left.axvspan(course["first_day"], course["last_day"], color=ORANGE, alpha=0.1, linewidth=0, label="radiotherapy")
    left.set(title="Forecast", xlabel="Time (days)", ylabel="Total cellularity (mL)", ylim=0, xlim=(0, time[-1]))
    left.legend(loc="upper left", frameon=False)

    for file, colours, least, most in ((Path(__file__).parents[2] / "meshes/patient/tissues.nii.gz", "gray", -1, 4),
                                       (run / "mean.nii.gz", "viridis", 0.05, 1)):
        image = nibabel.load(file)
        corner = image.affine[:3, 3]
        plane = image.get_fdata()[:, :, round((24 - corner[2]) / 2)].T
        extent = [corner[d] - 1 + 2 * n for d in (0, 1) for n in (0, image.shape[d])]
        shown = right.imshow(np.where(plane > least, plane, np.nan), colours, vmin=0, vmax=most, origin="lower", extent=extent)
    right.set(title="Mean of u on day 90", xlabel="x (mm)", ylabel="y (mm)", xlim=(-80, 80), ylim=(-110, 78))
    figure.colorbar(shown)
    return figure


def choice(run: Path) -> Any:
    models = json.loads((run / "summary.json").read_text())["models"]
    figure, axes = plt.subplots(1, len(models), figsize=(10, 3), sharey=True, layout="constrained")
    for axis, model in zip(axes, models):
        time, mean, low, high = np.array([[row["time"], row["mean"], row["q05"]["value"], row["q95"]["value"]] for row in model["forecast"]["tumor_volume"]]).T
        axis.plot(time, mean / 1000, color=BLUE, label="mean")
        axis.fill_between(time, low / 1000, high / 1000, color=BLUE, alpha=0.2, linewidth=0, label="5% to 95%")
        axis.plot(*zip(*((scan["time"], scan["volume"] / 1000) for scan in model["calibration"]["scans"])), "ko", label="scan")
        axis.set(title=model["name"], xlabel="Time (days)", xlim=(0, time[-1]))
    axes[0].set(ylabel="Tumour volume (mL)", ylim=0)
    axes[0].legend(loc="upper left", frameon=False)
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
    figure = paper(runs) if name == "paper" else {"forecast": forecast, "patient": patient, "choice": choice}[name](runs[0])
    figure.savefig(Path(__file__).with_name(f"{name}.png"), dpi=100)


if __name__ == "__main__":
    main()
