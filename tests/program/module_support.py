"""What the tests of the Python module share."""

import numpy as np

from support import SLAB, load_module

oncoqmc = load_module()

TOTAL = "total_cellularity"
ENGINES = [{"Solver/Engine": "ensemble"}, {"Solver/Engine": "distributed"}]
TYPED = {"Equations/Species": ["live", "dead"], "Equations/Reactions": ["kappa * live * (1 - u)", "-0.1 * dead"],
         "Equations/Diffusivities": ["a * (1 - u / 2)", 0.05], "Equations/Radiosensitivities": [1, 0], "Equations/Killed become": {"live": "dead"}}


def as_dict(settings):
    return dict(setting.split("=") for setting in settings)


# A coarse slab over a short time, with every kind of dose.
SHORT = as_dict(SLAB) | {"Mesh/Box cells": "15,12", "Time/End time": 8, "Time/Time step": 0.5, "Diffusion/Nominal value": 0.6, "Proliferation/Nominal value": 0.2,
                         "Radiotherapy/Times": "1, 3, 4, 6.25", "Chemotherapy/Times": "2, 5", "Chemotherapy/Efficacy": 0.1, "Chemotherapy/Clearance rate": 0.5,
                         "Solver/Tolerance": 1e-12}


def model(*settings):
    return oncoqmc.Model(set={key: value for more in settings for key, value in more.items()}, quiet=True)


def two_tissues(folder):
    """The settings of a mesh like SHORT's, with grey matter (tag 2) left of x = 28, and white matter (tag 3) right of it."""
    nodes = [f"{16 * j + i + 1} {4 * i} {4 * j} 0" for j in range(13) for i in range(16)]
    corners = [(2 + (i >= 7), 16 * j + i + 1) for j in range(12) for i in range(15)]
    cells = [f"2 2 {tag} {tag} {n} {n + first} {n + second}" for tag, n in corners for first, second in ((1, 17), (17, 16))]
    file = folder / "tissues.msh"
    file.write_text("\n".join(["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$PhysicalNames", "2", '2 2 "grey"', '2 3 "White matter"', "$EndPhysicalNames",
                               "$Nodes", str(len(nodes)), *nodes, "$EndNodes", "$Elements", str(len(cells)),
                               *(f"{n + 1} {cell}" for n, cell in enumerate(cells)), "$EndElements", ""]))
    return {key: value for key, value in SHORT.items() if not key.startswith("Mesh/")} | {"Mesh/File": file}


def as_image(own, nodal, spacing=4):
    """With a voxel on each vertex of a box."""
    i, j = np.round(own.points[:, :2] / spacing).astype(int).T
    voxels = np.zeros((i.max() + 1, j.max() + 1, 1))
    voxels[i, j, 0] = nodal
    return voxels, np.diag([spacing, spacing, spacing, 1.0])


def noisy_scans(own, y, random, days=(4, 8), noise=0.02):
    """Each vertex is one measurement, as the misfit takes it."""
    states = own.state(y, times=days)
    deviations = noise * np.sqrt(16 / own.masses)
    return {"Scans/Files": [as_image(own, random.normal(u, deviations)) for u in states], "Scans/Times": list(days), "Scans/Noise": noise, "Scans/Noise length": 4}


def differences(function, y, step=1e-5):
    """Central ones, with a column for each entry of y."""
    moves = step * np.eye(len(y))
    return ((function(y + moves) - function(y - moves)) / (2 * step)).T
