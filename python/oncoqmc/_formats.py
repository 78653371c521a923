"""Images, tables and dates in the forms that the library reads from files. So both give the same digits."""

from __future__ import annotations

import csv
import datetime
import io
import numbers
import os
import reprlib
import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core

Voxels = tuple[NDArray[np.float64], NDArray[np.float64]]  # The array, and its affine.


class SpatialImage(Protocol):
    """What is needed of an image of nibabel."""

    @property
    def dataobj(self) -> Any: ...
    @property
    def affine(self) -> Any: ...


Image = Union[SpatialImage, tuple[ArrayLike, ArrayLike]]


def _refuse(key: str, cause: str, remedy: str) -> _core.InputError:
    return _core.InputError(f"set: {key}: {cause}.\n  {remedy}.")


def spell_scalar(key: str, value: object) -> str:
    if isinstance(value, (str, bytes, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[s]").item()
    if isinstance(value, datetime.datetime):
        return value.strftime("%Y-%m-%d" if value.time() == datetime.time() else "%Y-%m-%dT%H:%M:%S")
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, (datetime.timedelta, np.timedelta64)):
        return repr(float(np.timedelta64(value) / np.timedelta64(1, "D")))
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    shown = f"an array of the shape {value.shape}" if isinstance(value, np.ndarray) else reprlib.repr(value)
    raise _refuse(key, f"{shown} is not allowed here",
                  "Give a text, a number, a bool, a date or a path, a list or dict of those, a table, or an image as (array, affine). A transform goes into the affine")


def is_image(value: object) -> bool:
    if isinstance(value, (tuple, list)):
        return len(value) == 2 and isinstance(value[0], np.ndarray) and value[0].ndim >= 2
    return hasattr(value, "dataobj") and hasattr(value, "affine")


def as_nifti(key: str, image: Any) -> bytes:
    if isinstance(image, (tuple, list)):
        return _array_as_nifti(key, *image)
    values = image.dataobj
    is_scaled = hasattr(values, "get_unscaled")  # Then it is still in its file.
    if not hasattr(image.header, "single_magic") or image.affine is None:
        return _array_as_nifti(key, np.asarray(values), image.affine)

    # A NIfTI header says more than its affine does: units, a second transform, the layout of a tensor.
    stored = np.asarray(values.get_unscaled() if is_scaled else values)
    if stored.dtype.kind not in "iuf" or stored.dtype in (np.float16, np.longdouble):
        stored = _to_real(key, stored)
    header = type(image)(values, image.affine, image.header).header
    header.set_data_dtype(stored.dtype.newbyteorder("="))
    header.set_slope_inter(*((values.slope, values.inter) if is_scaled else (1, 0)))
    header["magic"], header["vox_offset"] = header.single_magic, header.single_vox_offset
    return bytes(header.binaryblock + bytes(4) + stored.astype(header.get_data_dtype()).tobytes("F"))


def _to_real(key: str, values: ArrayLike) -> NDArray[np.float64]:
    try:
        return np.asarray(values).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise _refuse(key, "the image or its affine does not consist of real numbers", "Give it as (array, affine)") from error


def _array_as_nifti(key: str, array: ArrayLike, affine: ArrayLike) -> bytes:
    """As NIfTI-2, which has its affine in double precision."""
    values, matrix = _to_real(key, array), _to_real(key, affine)
    if matrix.shape != (4, 4) or matrix[3].tolist() != [0, 0, 0, 1]:
        raise _refuse(key, "the affine is no 4 by 4 matrix with the last row 0, 0, 0, 1", "Give the one from the voxels' indices to mm")
    if not 2 <= values.ndim <= 5 or values.size == 0:
        raise _refuse(key, f"the image has the shape {values.shape}", "Give an array with an axis each for x, y and z")
    float64, scanner, millimetres = 64, 1, 2  # The standard's codes.
    header = bytearray(544)
    for offset, layout, entries in ((0, "i8s", (540, b"n+2\0\r\n\x1a\n")),
                                    (12, "2h", (float64, 64)),
                                    (16, "8q", (values.ndim, *values.shape, *[1] * (7 - values.ndim))),
                                    (104, "4d", (1, *np.linalg.norm(matrix[:3, :3], axis=0))),
                                    (168, "q", (len(header),)),
                                    (348, "i", (scanner,)),
                                    (400, "12d", tuple(matrix[:3].flat)),
                                    (500, "i", (millimetres,))):
        struct.pack_into(f"={layout}", header, offset, *entries)
    return bytes(header) + values.tobytes("F")


def to_voxels(flat: tuple[NDArray[np.float64], list[int], list[float]]) -> Voxels:
    values, shape, affine = flat
    return values.reshape(shape, order="F"), np.reshape(affine, (4, 4))


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, (str, bytes, Mapping)) and not is_image(value) and getattr(value, "ndim", 1) == 1


def is_table(value: object) -> bool:
    """A data frame, a structured array, a dict of columns, a list of dicts, or a list of rows under their titles."""
    if isinstance(value, np.ndarray):
        return value.dtype.names is not None
    if isinstance(value, Mapping):
        return bool(value) and all(map(_is_list, value.values()))
    if isinstance(value, (list, tuple)) and value and not is_image(value):
        return all(isinstance(row, Mapping) for row in value) or (
            all(isinstance(row, (list, tuple)) for row in value) and all(isinstance(title, str) for title in value[0]))
    return hasattr(value, "columns") and hasattr(value, "itertuples")


def _rows_of(table: Any) -> Sequence[Sequence[object]]:
    """The titles come first."""
    if isinstance(table, np.ndarray):
        return [table.dtype.names or (), *(tuple(row) for row in table.ravel())]
    if hasattr(table, "itertuples"):
        table = table.reset_index() if any(table.index.names) else table
        return [list(table.columns), *table.itertuples(index=False)]
    if isinstance(table, Mapping):
        columns = [list(column) for column in table.values()]
        return [list(table), *([column[row] for column in columns if row < len(column)] for row in range(max(map(len, columns))))]
    if isinstance(table[0], Mapping):
        titles = list(dict.fromkeys(title for row in table for title in row))
        return [titles, *([row.get(title) for title in titles] for row in table)]
    return list(table)


def as_csv(key: str, table: object, spell_cell: Callable[[str, object], str]) -> bytes:
    titles, *rows = _rows_of(table)
    if any(len(row) != len(titles) for row in rows):
        raise _refuse(key, "the table's columns differ in length", "Fill them up with None")
    names = [spell_scalar(key, title) for title in titles]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([names, *(map(spell_cell, names, row) for row in rows)])
    return os.fsencode(text.getvalue())
