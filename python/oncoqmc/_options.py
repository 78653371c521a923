"""From Python's values to the library's options."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from typing import Protocol, TypeVar, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._formats import Image, as_csv, as_nifti, is_image, is_table, spell_scalar

File = Union[str, "os.PathLike[str]"]
Overrides = Mapping[str, object]
Study = Union[File, Overrides, None]  # A parameter file, or its settings.
Array = NDArray[np.float64]
AnyOptions = TypeVar("AnyOptions", bound=_core.Options)

# A formula may have commas of its own.
_WITH_SEMICOLONS = ("integrals", "definitions", "shown", "reactions", "diffusivities", "initial values",
                    "radiosensitivities", "chemosensitivities")


class Communicator(Protocol):
    """What is needed of an mpi4py.MPI.Comm."""

    def py2f(self) -> int: ...


def fold(key: str) -> str:
    """The form in which the library compares keys."""
    return " ".join(key.lower().split())


class Speller:
    """Writes values as a parameter file has them. Images and tables become files in the options' memory."""

    def __init__(self, options: _core.Options) -> None:
        self._options = options
        self._names: dict[bytes, str] = {}  # By the content.
        self._taken: set[str] = set()

    def keep(self, owner: str, ending: str, content: bytes) -> str:
        """Returns the name of a file in memory, which tells in messages whose it is. An image given twice is one file."""
        if ending == ".nii" and content in self._names:
            return self._names[content]
        stem, count = re.sub(r"\W+", "-", owner), 1
        while (name := f"{_core.memory_folder}{stem}{f'-{count}' if count > 1 else ''}{ending}") in self._taken:
            count += 1
        self._taken.add(name)
        self._names[content] = name
        self._options.add_to_memory(name.encode(), content)
        return name

    def item(self, key: str, value: object) -> str:
        if is_image(value):
            return self.keep(key, ".nii", as_nifti(key, value))
        if is_table(value):
            return self.keep(key, ".csv", as_csv(key, value, self.cell))
        return spell_scalar(key, value)

    def cell(self, key: str, value: object) -> str:
        """In a table, a cell may be empty."""
        is_missing = value is None or str(value) in ("nan", "NaT", "<NA>") and not isinstance(value, str)
        return "" if is_missing else self.value(key, value)

    def value(self, key: str, value: object) -> str:
        has_formulas = fold(key.split("/")[-1]) in _WITH_SEMICOLONS
        if not has_formulas and (is_image(value) or is_table(value)):
            return self.item(key, value)
        separator = "; " if has_formulas else ", "
        if isinstance(value, Mapping):
            return separator.join(f"{spell_scalar(key, name)}: {self.item(key, item)}" for name, item in value.items())
        if isinstance(value, np.ndarray) and value.ndim == 0:
            return spell_scalar(key, value[()])
        if isinstance(value, Iterable) and not isinstance(value, (str, bytes)):
            return separator.join(self.item(key, item) for item in value)
        return spell_scalar(key, value)

    def parameter_file(self, name: str, study: Study) -> bytes:
        if study is not None and not isinstance(study, Mapping):
            return encode(study)
        lines = (f"set {key} = {' '.join(self.value(key, value).splitlines())}".replace("#", "\\#") for key, value in (study or {}).items())
        return encode(self.keep(name, ".prm", encode("".join(f"{line}\n" for line in lines) or "\n")))

    def input_file(self, name: str, value: File | Image | None) -> bytes:
        return b"" if value is None else encode(self.item(name, value))


def encode(text: File) -> bytes:
    encoded = os.fsencode(text)
    if b"\0" in encoded:  # The system would take what comes before it for the whole path.
        raise _core.InputError(f"{text!r}: it holds a null character.\n  Remove that.")
    return encoded


def to_numbers(values: ArrayLike, name: str = "y") -> Array:
    try:
        # A cast would drop an imaginary part with a mere warning.
        return np.asarray(values).astype(np.float64, casting="same_kind", copy=False)
    except (TypeError, ValueError) as error:
        raise _core.InputError(f"{name}: it is no array of real numbers.\n"
                               "  Give one vector, or rows of the same length.") from error


def with_output(options: AnyOptions, output: File | None, overwrite: bool, quiet: bool) -> AnyOptions:
    options.output = b"" if output is None else encode(output)
    options.overwrite = overwrite
    options.quiet = quiet
    return options


def make_options(overrides: Overrides | None, quiet: bool, comm: Communicator | None, output: File | None = None,
                 overwrite: bool = False, resume: bool = False) -> tuple[_core.Options, Speller]:
    if overrides is not None and not isinstance(overrides, Mapping):
        raise TypeError('set must be a dict, such as {"Sampling/Points": 64}')
    if comm is not None and not hasattr(comm, "py2f"):
        raise TypeError("comm must be a communicator of mpi4py")
    options = with_output(_core.Options(), output, overwrite, quiet)
    speller = Speller(options)
    options.set = [encode(f"{key}={speller.value(str(key), value)}") for key, value in (overrides or {}).items()]
    options.communicator = None if comm is None else comm.py2f()
    options.resume = resume
    return options, speller
