"""What a study returns."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, TypeVar

from . import _core
from ._formats import Voxels, to_voxels
from ._options import Array

Value = TypeVar("Value")


class _OnDemand(Mapping[str, Value]):
    """A mapping that makes each value when it is asked for, since images are large."""

    def __init__(self, names: list[str], make: Callable[[str], Value]) -> None:
        self._names, self._make = names, make

    def __getitem__(self, name: str) -> Value:
        if name not in self:
            raise KeyError(f"{name!r} is none of {self._names}")
        return self._make(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<arrays {self._names}>"


class Results(dict[str, Any]):
    """summary.json as a dict, with the study's arrays as attributes. A copy or a pickle is the plain dict."""

    def __init__(self, results: _core.Results) -> None:
        super().__init__(json.loads(results.json))
        self._results = results

    def __reduce__(self) -> tuple[type[dict[str, Any]], tuple[dict[str, Any]]]:
        return dict, (dict(self),)

    @property
    def maps(self) -> Mapping[str, Voxels]:
        """Each map as (array, affine), by the name of its NIfTI file."""
        return _OnDemand(self._results.map_names(), lambda name: to_voxels(self._results.map(name)))

    @property
    def fields(self) -> Mapping[str, Array]:
        """The same maps as a value for each of a Model's points."""
        return _OnDemand(self._results.field_names(), self._results.field)

    @cached_property
    def weights(self) -> Array:
        """Of the samples of run and calibrate. They add up to 1."""
        return self._results.weights()

    @cached_property
    def samples(self) -> Array:
        """A row of y for each of those weights."""
        rows = self._results.samples()
        return rows.reshape(len(self.weights), len(rows) // max(len(self.weights), 1))
