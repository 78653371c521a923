"""A function for each command that writes a summary.json. The package's help has their options."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._options import Communicator, File, Overrides, encode, make_options, to_numbers

Summary = dict[str, Any]


def _study(command: str, files: Sequence[File], options: _core.Options) -> Summary:
    summary: Summary = json.loads(_core.study(command, [encode(file) for file in files], options))
    return summary


def run(file: File, *, set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
        resume: bool = False, quiet: bool = False, comm: Communicator | None = None) -> Summary:
    """Runs a study: estimates with error bars."""
    return _study("run", [file], make_options(set, quiet, comm, output, overwrite, resume))


def solve(file: File, *, y: File | ArrayLike | None = None, gradient: bool = False,
          set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
          quiet: bool = False, comm: Communicator | None = None) -> Summary:
    """Solves one sample. `y` is a vector or a file that lists one; by default it is zero."""
    options = make_options(set, quiet, comm, output, overwrite)
    options.gradient = gradient
    if y is None:
        return _study("solve", [file], options)
    if isinstance(y, (str, os.PathLike)):
        options.y_file = encode(y)
        return _study("solve", [file], options)
    with tempfile.TemporaryDirectory() as folder:
        y_file = os.path.join(folder, "y")
        np.savetxt(y_file, to_numbers(y).ravel())
        options.y_file = encode(y_file)
        return _study("solve", [file], options)


def kl(file: File, *, set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
       quiet: bool = False, comm: Communicator | None = None) -> Summary:
    """Computes the Karhunen-Loeve expansions alone."""
    return _study("kl", [file], make_options(set, quiet, comm, output, overwrite))


def check(file: File, *, set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
          quiet: bool = False, comm: Communicator | None = None) -> Summary:
    """Checks the input, and describes the mesh."""
    return _study("check", [file], make_options(set, quiet, comm, output, overwrite))


def compare(first: File | Sequence[File], *others: File, set: Overrides | None = None,
            output: File | None = None, overwrite: bool = False, resume: bool = False, quiet: bool = False,
            comm: Communicator | None = None) -> Summary:
    """Compares treatment plans with the first, on the same samples. The files may come as one list."""
    files = [first] if isinstance(first, (str, os.PathLike)) else list(first)
    return _study("compare", [*files, *others], make_options(set, quiet, comm, output, overwrite, resume))


def select(first: File | Sequence[File], *others: File, set: Overrides | None = None,
           output: File | None = None, overwrite: bool = False, resume: bool = False, quiet: bool = False,
           comm: Communicator | None = None) -> Summary:
    """Fits several models to the same scans, and weighs them by their evidence. The files may come as one list."""
    files = [first] if isinstance(first, (str, os.PathLike)) else list(first)
    return _study("select", [*files, *others], make_options(set, quiet, comm, output, overwrite, resume))


def calibrate(file: File, *, set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
              resume: bool = False, quiet: bool = False, comm: Communicator | None = None) -> Summary:
    """Fits the model to the Scans alone."""
    return _study("calibrate", [file], make_options(set, quiet, comm, output, overwrite, resume))


def optimize(file: File, *, set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
             resume: bool = False, quiet: bool = False, comm: Communicator | None = None) -> Summary:
    """Finds a better plan, and compares it with the given one."""
    return _study("optimize", [file], make_options(set, quiet, comm, output, overwrite, resume))


def target(file: File, *, set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
           resume: bool = False, quiet: bool = False, comm: Communicator | None = None) -> Summary:
    """Draws a target volume from the first scan, beside the standard margin."""
    return _study("target", [file], make_options(set, quiet, comm, output, overwrite, resume))


def sensitivity(file: File, *, set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
                resume: bool = False, quiet: bool = False, comm: Communicator | None = None) -> Summary:
    """Finds which uncertain input matters, and where."""
    return _study("sensitivity", [file], make_options(set, quiet, comm, output, overwrite, resume))


def budget(file: File, *, tolerance: float | None = None, set: Overrides | None = None,
           output: File | None = None, overwrite: bool = False, resume: bool = False, quiet: bool = False,
           comm: Communicator | None = None) -> Summary:
    """Estimates the sampling, truncation, time-step and mesh errors, and advises for a relative `tolerance`."""
    options = make_options(set, quiet, comm, output, overwrite, resume)
    options.tolerance = tolerance or 0.0
    return _study("budget", [file], options)


def cohort(template: File, table: File, learn: bool = False, *, set: Overrides | None = None,
           output: File | None = None, overwrite: bool = False, resume: bool = False, quiet: bool = False,
           comm: Communicator | None = None) -> Summary:
    """Runs the study for each patient, and scores the forecasts. With `learn`, it also fits the population."""
    options = make_options(set, quiet, comm, output, overwrite, resume)
    options.learn = learn
    return _study("cohort", [template, table], options)
