"""The forward model on NumPy arrays."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._options import Array, Communicator, File, Overrides, encode, make_options, to_numbers


class Model:
    """The forward model of a parameter file, as a function of the parameter vector y.

    Scans are not fitted: an entry of y is standard normal, or lies in [-0.5, 0.5] for a uniform field.
    The methods take a row of y for each sample and return a row for each; for one vector, one vector.
    Many samples in one call are much faster than a call for each.

    Without `comm`, each rank has a model of its own. With it, all its ranks make the same calls, share
    the samples, and get all results.
    """

    def __init__(self, file: File, *, set: Overrides | None = None, quiet: bool = False,
                 comm: Communicator | None = None) -> None:
        self._simulator = _core.Simulator(encode(file), make_options(set, quiet, comm))
        self._points = self._simulator.points().reshape(-1, 3)
        self._points.flags.writeable = False

    @property
    def dimension(self) -> int:
        """The length of y."""
        return self._simulator.dimension()

    @property
    def quantities(self) -> list[str]:
        """The names of the columns of evaluate()."""
        return self._simulator.quantities()

    @property
    def points(self) -> Array:
        """A row of x, y and z in mm for each vertex of the mesh, in the order of state()."""
        return self._points

    def evaluate(self, y: ArrayLike) -> Array:
        """The quantities at the end time."""
        return self._solve(self._simulator.evaluate, y, len(self.quantities))

    def gradient(self, y: ArrayLike) -> Array:
        """The derivatives of total_cellularity by y."""
        return self._solve(self._simulator.gradient, y, self.dimension)

    def state(self, y: ArrayLike) -> Array:
        """u at the end time, at the points."""
        return self._solve(self._simulator.state, y, len(self.points))

    def _solve(self, method: Callable[[Array], Array], y: ArrayLike, row_length: int) -> Array:
        samples = to_numbers(y)
        if samples.ndim not in (1, 2) or samples.shape[-1] != self.dimension:
            raise _core.InputError(f"y: its shape is {samples.shape}, but the model's dimension is {self.dimension}.\n"
                                   f"  Give the shape ({self.dimension},), or (samples, {self.dimension}).")
        rows = method(samples)
        shape = (*samples.shape[:-1], row_length)
        if self.dimension == 0:  # Nothing is random, so one solve serves all samples.
            return np.broadcast_to(rows, shape).copy()
        return rows.reshape(shape)
