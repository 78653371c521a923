"""From Python's values to the library's options."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Protocol, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core

File = Union[str, "os.PathLike[str]"]
Overrides = Mapping[str, object]
Array = NDArray[np.float64]


class Communicator(Protocol):
    """What is needed of an mpi4py.MPI.Comm."""

    def py2f(self) -> int: ...


def _spell_item(key: str, value: object) -> str:
    if isinstance(value, (str, bytes, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    raise _core.InputError(f"set: {key}: {value!r} is not allowed here.\n"
                           "  Give a text, a number, a bool or a path, or a list or dict of those.")


def _spell(key: str, value: object) -> str:
    """A value as a parameter file has it."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return ", ".join(f"{_spell_item(key, name)}: {_spell_item(key, item)}" for name, item in value.items())
    if isinstance(value, Iterable) and not isinstance(value, (str, bytes)):
        return ", ".join(_spell_item(key, item) for item in value)
    return _spell_item(key, value)


def encode(text: File) -> bytes:
    encoded = os.fsencode(text)
    if b"\0" in encoded:  # The system would take what comes before it for the whole path.
        raise _core.InputError(f"{text!r}: it holds a null character.\n  Remove that.")
    return encoded


def to_numbers(y: ArrayLike) -> Array:
    try:
        # A cast would drop an imaginary part with a mere warning.
        return np.asarray(y).astype(np.float64, casting="same_kind", copy=False)
    except (TypeError, ValueError) as error:
        raise _core.InputError("y: it is no array of real numbers.\n"
                               "  Give one vector, or a row of the same length for each sample.") from error


def make_options(overrides: Overrides | None, quiet: bool, comm: Communicator | None,
                 output: File | None = None, overwrite: bool = False, resume: bool = False) -> _core.Options:
    if overrides is not None and not isinstance(overrides, Mapping):
        raise TypeError('set must be a dict, such as {"Sampling/Points": 64}')
    if comm is not None and not hasattr(comm, "py2f"):
        raise TypeError("comm must be a communicator of mpi4py")
    options = _core.Options()
    options.set = [encode(f"{key}={_spell(key, value)}") for key, value in (overrides or {}).items()]
    options.quiet = quiet
    options.communicator = None if comm is None else comm.py2f()
    options.output = b"" if output is None else encode(output)
    options.overwrite = overwrite
    options.resume = resume
    return options
