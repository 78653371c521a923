"""The features that test_pairs.py combines, and the combinations that the program turns down.

A new feature is one more entry of FEATURES. Its first value is the plainest.
"""

from dataclasses import dataclass
from typing import Callable

from pair_dicom import as_dicom
from pair_patient import LABELS, LEVELS, SCAN_DAYS, listed

# A few steps, with doses before, between, at and after the scans, and a forecast on either side of the last scan.
COMMON = ["Time/End time=12", "Time/Time step=2", "Time/Forecast times=5.5, 9.5", "Diffusion/Nominal value=0.5", "Diffusion/Spread=0.4",
          "Proliferation/Nominal value=0.08", "Proliferation/Spread=0.4", "Radiotherapy/Times=2, 4, 6, 9", "Radiotherapy/Spread=0.4",
          "Radiotherapy/Application=surviving fraction", "Sampling/Points=8", "Sampling/Shifts=16"]
LOOSE = 1e-4
CORRELATION = 0.4
TYPED_MODEL = ["Equations/Species=viable, doomed", "Equations/Parameters=clearance: 0.2", "Equations/Spreads=clearance: 0.3",
               "Equations/Reactions=kappa * viable * (1 - u); -clearance * doomed", "Equations/Diffusivities=a; 0", "Equations/Radiosensitivities=1; 0",
               "Equations/Chemosensitivities=1; 0", "Equations/Killed become=viable: doomed"]


@dataclass(frozen=True)
class Value:
    settings: list | Callable = ()  # A function gets the Patient.
    shows: Callable = None  # Whether the summary of a study that samples shows the value at work.
    ranks: int = 1
    flags: tuple = ()


def starts_from_table(patient):
    row = patient.row
    has_one_ball = (row["scan"], row["lesions"]) == ("volume", "one") and row["command"] != "target"
    return row["start"] == "outline" and (row["domain"] == "sphere" or has_one_ball)


def table_settings(patient, days):
    return [f"Scans/Files={patient.table(days)}", "Scans/Type=volume", "Scans/Labels=" + listed(f"{k}: {v}" for k, v in LEVELS.items())]


def volume_scans(patient):
    return table_settings(patient, (0, *SCAN_DAYS) if starts_from_table(patient) else SCAN_DAYS) + ["Scans/Noise=0.25"]


def image_scans(files):
    return [f"Scans/Files={listed(files)}", f"Scans/Times={listed(SCAN_DAYS)}", "Scans/Noise=0.15", "Scans/Noise length=14"]


def outline_start(patient):
    settings = ["Initial condition/Type=outline", "Initial condition/Front width=4"]
    if not starts_from_table(patient):
        return settings + [f"Initial condition/Image={patient.outline_scan(0)}", f"Initial condition/Labels={LABELS}"]
    if patient.row["domain"] != "sphere":
        settings.append(f"Initial condition/Center={listed(patient.lesions[0].centre)}")
    return settings + (table_settings(patient, [0]) if patient.row["scan"] == "none" else [])


def grown_start(patient):
    return ["Initial condition/Type=grown", f"Initial condition/Image={patient.outline_scan(0)}", f"Initial condition/Labels={LABELS}",
            "Initial condition/Age=7", "Initial condition/Age spread=0.2", f"Initial condition/Seed width={1.2 * patient.lesions[0].width}",
            "Initial condition/Measurements=0.5"]


def fast_core(patient):
    """From 0.95 of the nominal rate's limit on, so that about half of the samples break it."""
    return [f"Proliferation/Nominal value=0.06 + 0.41 * ({patient.lesions[0].formula()})^6"]


def takes_no_step(summary):
    """A target around an outline."""
    return "target" in summary and "calibration" not in summary


def doses_in_gray(patient):
    return [f"Radiotherapy/Course dose={patient.course_dose('course.nii', 2.5, 25)}", "Radiotherapy/Prescription=2",
            f"Radiotherapy/Later course dose={patient.course_dose('boost.nii', 7, 15)}", "Radiotherapy/Later prescription=6",
            "Radiotherapy/Later day=4"]


def mesh(patient):
    return patient.domain.settings()


FEATURES = {
    "command": {name: Value() for name in ("run", "solve", "compare", "budget", "sensitivity", "calibrate", "optimize", "cohort", "target", "select")},

    # How the answer is found.
    "method": {name: Value([f"Sampling/Method={name}"]) for name in ("monte carlo", "lattice", "adapted", "multilevel")},
    "engine": {name: Value([f"Solver/Engine={name}"], lambda s, name=name: s["solver"]["engine"] == name) for name in ("ensemble", "distributed")},
    "ranks": {"1": Value(), "2": Value(ranks=2), "2 for a sample": Value(["Solver/Ranks per sample=2"], ranks=2)},
    "resume": {"no": Value(), "yes": Value(shows=lambda s: s["sampling"]["resumed_solves"] > 0, flags=("--resume",))},
    "tempering": {"no": Value(), "yes": Value(["Scans/Least effective share=1"], lambda s: s["calibration"]["sampler"] == "tempered")},
    "tolerance": {"tight": Value(), "loose": Value([f"Solver/Tolerance={LOOSE}"]),  # Loose enough for single precision.
                  # These studies are too short to stop early, which test_calibration.py tries.
                  "automatic": Value(["Solver/Tolerance=auto", "Sampling/Effective samples=4"])},

    # What is asked.
    "model": {"built in": Value(), "typed": Value(TYPED_MODEL)},
    "domain": {"2D": Value(mesh), "3D": Value(mesh), "sphere": Value(mesh)},
    "cells": {name: Value([f"Mesh/Cell type={name}"]) for name in ("simplex", "hypercube")},
    "scheme": {name: Value([f"Time/Scheme={name}"]) for name in ("implicit euler", "second order")},
    "fields": {"none": Value(), "random": Value(["Diffusion/Model=uniform", "Diffusion/Terms=2", "Proliferation/Model=lognormal", "Proliferation/Terms=3",
                                                 "Proliferation/Lognormal/Correlation length=40", "Proliferation/Lognormal/Variance=0.04"])},
    "own prior": {"no": Value(), "yes": Value(["Diffusion/Tissue spreads=0: 0.3", f"Proliferation/Correlation={CORRELATION}"])},
    "integral": {"no": Value(), "yes": Value(["Quantities of interest/Integrals=weighed: u * (1 + u) * exp(-x / 40)", "Sampling/Quantity=weighed"],
                                             lambda s: "target" in s or "weighed" in s["qoi"])},
    "scan": {"none": Value(),
             "density": Value(lambda p: image_scans(map(p.density_scan, SCAN_DAYS))),
             "outline": Value(lambda p: image_scans(map(p.outline_scan, SCAN_DAYS)) + ["Scans/Type=outline", f"Scans/Labels={LABELS}"]),
             "volume": Value(volume_scans)},
    "held back": {"no": Value(), "yes": Value(["Scans/Held back=1"])},
    "restart": {"no": Value(), "yes": Value(["Scans/Forecast from=latest scan"])},
    "visibility": {"no": Value(), "yes": Value(["Scans/Visibility/Spread=0.3", "Scans/Visibility/Time=10", "Scans/Visibility/Noise share=0.2"])},
    "start": {"formula": Value(lambda p: ["Initial condition/Type=function", f"Initial condition/Function={p.density_formula()}"]),
              "outline": Value(outline_start),
              "grown": Value(grown_start, lambda s: "origins" in s["calibration"])},
    # Between the scans, and between two steps.
    "surgery": {"no": Value(), "yes": Value(lambda p: ["Surgery/Times=4.5", f"Surgery/Cavities={p.cavity()}"], lambda s: "surgery" in s)},
    "lesions": {"one": Value(), "two": Value()},  # The Patient has them.
    "tensor": {"no": Value(), "yes": Value(lambda p: [f"Diffusion/Tensor={p.tensors()}", "Diffusion/Tensor layout=mrtrix"])},
    "chemotherapy": {"no": Value(), "yes": Value(["Chemotherapy/Times=1, 4, 8", "Chemotherapy/Efficacy=0.03", "Chemotherapy/Clearance rate=0.4"])},
    "treatment sampling": {name: Value([f"Solver/Treatment sampling={name}"]) for name in ("step average", "step end")},
    "dose maps": {"none": Value(),
                  "formulas": Value(["Radiotherapy/Dose map=1.2 * exp(-x / 60)", "Radiotherapy/Later dose map=exp(-(x - 12)^2 / 400)", "Radiotherapy/Later day=4"]),
                  "images in Gy": Value(doses_in_gray)},
    "files": {"NIfTI": Value(), "DICOM of other frames": Value()},  # See settings_of().
    "fast samples": {"no": Value(), "yes": Value(fast_core, lambda s: s["sampling"]["refined_samples"] > 0 or takes_no_step(s))},
}
PLAINEST = {name: next(iter(values)) for name, values in FEATURES.items()}
PLAIN_ROUTE = {name: PLAINEST[name] for name in ("method", "engine", "ranks", "resume", "tempering", "tolerance", "files")}

IGNORED = {"solve": {"method", "resume", "tempering"}, "calibrate": {"restart"},
           "target": {"scan", "held back", "restart", "surgery", "chemotherapy", "treatment sampling", "dose maps"}}

# Each with a phrase of its message. The rows of the array hold none of these, so that none hides other pairs.
REFUSED = [
    ({"engine": "ensemble", "ranks": "2 for a sample"}, "Solver/Engine"),
    ({"command": "calibrate", "scan": "none", "start": "formula"}, "no scans to fit"),
    ({"command": "calibrate", "scan": "none", "start": "outline"}, "no scans to fit"),
    ({"command": "select", "scan": "none", "start": "formula"}, "no scans"),
    ({"command": "select", "scan": "none", "start": "outline"}, "no scans"),
    ({"command": "select", "method": "multilevel"}, "Sampling/Method"),
    ({"command": "target", "start": "formula"}, "around a segmentation"),
    ({"command": "target", "domain": "sphere"}, "around a segmentation"),
    ({"domain": "sphere", "start": "grown"}, "the sphere takes no image"),
    ({"domain": "sphere", "surgery": "yes"}, "the sphere takes no image"),
    ({"command": "solve", "resume": "yes"}, "--resume"),
    ({"scan": "volume", "restart": "yes"}, "Scans/Forecast from"),
    ({"domain": "sphere", "scan": "density"}, "the sphere takes no image"),
    ({"domain": "sphere", "scan": "outline"}, "the sphere takes no image"),
    ({"domain": "sphere", "dose maps": "images in Gy"}, "the sphere takes no image"),
    ({"domain": "sphere", "tensor": "yes"}, "Diffusion/Tensor"),
    ({"domain": "sphere", "fields": "random"}, "Diffusion/Model"),
    ({"tempering": "yes", "command": "budget"}, "Scans/Least effective share"),
    ({"tempering": "yes", "method": "multilevel"}, "Scans/Least effective share"),
    # Without scans, the doses before the boost may change too.
    ({"command": "optimize", "scan": "none", "dose maps": "formulas"}, "Radiotherapy/Later day"),
    ({"command": "optimize", "scan": "none", "dose maps": "images in Gy"}, "Radiotherapy/Later day"),
    # The table has only the row of day 0.
    ({"command": "calibrate", "scan": "none", "domain": "sphere", "start": "outline"}, "no follow-up scan to fit"),
]

# These run, with a warning that a setting is unused.
UNUSED = [
    ({"scan": "none", "held back": "yes"}, "unused"),
    ({"scan": "none", "restart": "yes"}, "unused"),
    ({"scan": "none", "tempering": "yes", "start": "formula"}, "unused"),
    ({"scan": "none", "tempering": "yes", "start": "outline"}, "unused"),
]

# No parameters can say these: the sphere has no images, a table gives one ball, and a target around an outline has nothing to fit.
INEXPRESSIBLE = [{"domain": "sphere", "files": "DICOM of other frames"}, {"domain": "sphere", "start": "outline", "lesions": "two"}, {"command": "target", "start": "outline", "tempering": "yes"}]

FORBIDDEN = [combination for combination, _ in REFUSED + UNUSED] + INEXPRESSIBLE


def values_of(row):
    return [FEATURES[name][value] for name, value in row.items()]


def settings_of(row, patient):
    settings = list(COMMON)
    for value in values_of(row):
        settings += value.settings(patient) if callable(value.settings) else value.settings
    return settings if row["files"] == "NIfTI" else as_dicom(settings)


def has_images(row):
    from_table = row["scan"] == "volume" and row["lesions"] == "one" and row["command"] != "target"
    starts_from_image = row["start"] == "grown" or (row["start"] == "outline" and not from_table)
    return starts_from_image or row["scan"] in ("density", "outline") or "yes" in (row["surgery"], row["tensor"]) or row["dose maps"] == "images in Gy"
