"""A function for each command that writes a summary.json. The package's help has their options."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from . import _core
from ._options import Communicator, File, Overrides, Speller, Study, encode, fold, make_options, to_numbers
from ._results import Results


def _study(command: str, file: Study, options: _core.Options, speller: Speller) -> Results:
    return Results(_core.study(command, [speller.parameter_file("study", file)], options))


def _study_of_several(command: str, noun: str, first: Study | Sequence[Study], others: Sequence[Study],
                      common: Overrides | None, options: _core.Options, speller: Speller) -> Results:
    files = [first, *others] if first is None or isinstance(first, (str, os.PathLike, Mapping)) else [*first, *others]
    for key in (key for file in files if isinstance(file, Mapping) for key in file):
        if fold(key) in map(fold, common or ()):
            raise _core.InputError(f"set: it has {key}, and would override that of a {noun}.\n  Remove it there, and give it to each {noun}.")
    return Results(_core.study(command, [speller.parameter_file(f"{noun}{k}", file) for k, file in enumerate(files)], options))


def run(file: Study = None, *, set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
        resume: bool = False, quiet: bool = False, comm: Communicator | None = None) -> Results:
    """Runs a study: estimates with error bars."""
    return _study("run", file, *make_options(set, quiet, comm, output, overwrite, resume))


def solve(file: Study = None, *, y: File | ArrayLike | None = None, gradient: bool = False,
          set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
          quiet: bool = False, comm: Communicator | None = None) -> Results:
    """Solves one sample. `y` is a vector or a file that lists one; by default it is zero."""
    options, speller = make_options(set, quiet, comm, output, overwrite)
    options.gradient = gradient
    if isinstance(y, (str, os.PathLike)):
        options.y_file = encode(y)
    elif y is not None:
        options.y_file = encode(speller.keep("y", "", "".join(f"{entry!r}\n" for entry in to_numbers(y).ravel().tolist()).encode()))
    return _study("solve", file, options, speller)


def kl(file: Study = None, *, set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
       quiet: bool = False, comm: Communicator | None = None) -> Results:
    """Computes the Karhunen-Loeve expansions alone."""
    return _study("kl", file, *make_options(set, quiet, comm, output, overwrite))


def check(file: Study = None, *, set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
          quiet: bool = False, comm: Communicator | None = None) -> Results:
    """Checks the input, and describes the mesh."""
    return _study("check", file, *make_options(set, quiet, comm, output, overwrite))


def compare(first: Study | Sequence[Study], *others: Study, set: Overrides | None = None,
            output: File | None = None, overwrite: bool = False, resume: bool = False, quiet: bool = False,
            comm: Communicator | None = None) -> Results:
    """Compares treatment plans with the first, on the same samples. The files may come as one list."""
    return _study_of_several("compare", "plan", first, others, set, *make_options(set, quiet, comm, output, overwrite, resume))


def select(first: Study | Sequence[Study], *others: Study, set: Overrides | None = None,
           output: File | None = None, overwrite: bool = False, resume: bool = False, quiet: bool = False,
           comm: Communicator | None = None) -> Results:
    """Fits several models to the same scans, and weighs them by their evidence. The files may come as one list."""
    return _study_of_several("select", "model", first, others, set, *make_options(set, quiet, comm, output, overwrite, resume))


def calibrate(file: Study = None, *, set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
              resume: bool = False, quiet: bool = False, comm: Communicator | None = None) -> Results:
    """Fits the model to the Scans alone."""
    return _study("calibrate", file, *make_options(set, quiet, comm, output, overwrite, resume))


def optimize(file: Study = None, *, set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
             resume: bool = False, quiet: bool = False, comm: Communicator | None = None) -> Results:
    """Finds a better plan, and compares it with the given one."""
    return _study("optimize", file, *make_options(set, quiet, comm, output, overwrite, resume))


def target(file: Study = None, *, set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
           resume: bool = False, quiet: bool = False, comm: Communicator | None = None) -> Results:
    """Draws a target volume from the first scan, beside the standard margin."""
    return _study("target", file, *make_options(set, quiet, comm, output, overwrite, resume))


def sensitivity(file: Study = None, *, set: Overrides | None = None, output: File | None = None, overwrite: bool = False,
                resume: bool = False, quiet: bool = False, comm: Communicator | None = None) -> Results:
    """Finds which uncertain input matters, and where."""
    return _study("sensitivity", file, *make_options(set, quiet, comm, output, overwrite, resume))


def budget(file: Study = None, *, tolerance: float | None = None, set: Overrides | None = None,
           output: File | None = None, overwrite: bool = False, resume: bool = False, quiet: bool = False,
           comm: Communicator | None = None) -> Results:
    """Estimates the sampling, truncation, time-step and mesh errors, and advises for a relative `tolerance`."""
    options, speller = make_options(set, quiet, comm, output, overwrite, resume)
    options.tolerance = tolerance or 0.0
    return _study("budget", file, options, speller)


def cohort(template: Study, table: object, learn: bool = False, *, set: Overrides | None = None,
           output: File | None = None, overwrite: bool = False, resume: bool = False, quiet: bool = False,
           comm: Communicator | None = None) -> Results:
    """Runs the study for each patient of a file or a table, and scores the forecasts. With `learn`, it also fits the population."""
    options, speller = make_options(set, quiet, comm, output, overwrite, resume)
    options.learn = learn
    return Results(_core.study("cohort", [speller.parameter_file("cohort", template), encode(speller.item("patients", table))], options))
