"""The forward model on NumPy arrays."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeVar, Union, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._options import Array, Communicator, Overrides, Study, encode, make_options, to_numbers

Doses = Union[Mapping[float, float], ArrayLike]
AnyArray = TypeVar("AnyArray", bound=NDArray[Any])


def _read_only(array: AnyArray) -> AnyArray:
    array.flags.writeable = False
    return array


def _wrong_shape(name: str, array: Array, remedy: str) -> _core.InputError:
    return _core.InputError(f"{name}: its shape is {array.shape}.\n  Give {remedy}.")


def _list_doses(name: str, doses: Doses, remedy: str) -> list[tuple[float, float]]:
    pairs = to_numbers(list(doses.items()) if isinstance(doses, Mapping) else doses, name)
    if pairs.size > 0 and (pairs.ndim != 2 or pairs.shape[1] != 2):
        raise _wrong_shape(name, pairs, remedy)
    return [(day, amount) for day, amount in pairs.reshape(-1, 2).tolist()]


def _to_day(name: str, day: float) -> float:
    number = to_numbers(day, name)
    if number.ndim > 0:
        raise _wrong_shape(name, number, "one number of days")
    return float(number)


class Model:
    """The forward model of a parameter file, as a function of the parameter vector y.

    Scans are not fitted: an entry of y is standard normal, or lies in [-0.5, 0.5] for a uniform field.
    The methods take a row of y for each sample and return a row for each; for one vector, one vector.
    Many samples in one call are much faster than a call for each.

    Without `comm`, each rank has a model of its own. With it, all its ranks make the same calls, share
    the samples, and get all results.
    """

    def __init__(self, file: Study = None, *, set: Overrides | None = None, quiet: bool = False,
                 comm: Communicator | None = None) -> None:
        options, speller = make_options(set, quiet, comm)
        self._simulator = _core.Simulator(speller.parameter_file("model", file), options)

    @property
    def dimension(self) -> int:
        """The length of y."""
        return self._simulator.dimension()

    @property
    def names(self) -> list[str]:
        """A name for each entry of y."""
        return self._simulator.names()

    @property
    def quantities(self) -> list[str]:
        """The names of the columns of evaluate()."""
        return self._simulator.quantities()

    @property
    def species(self) -> list[str]:
        """Those of the Equations; none for the built-in one."""
        return self._simulator.species()

    @property
    def doses(self) -> list[tuple[float, float]]:
        """The day and the Gy of each fraction of the radiotherapy."""
        return self._simulator.radiotherapy()

    @cached_property
    def points(self) -> Array:
        """A row of x, y and z in mm for each vertex of the mesh. All nodal values are in this order."""
        return _read_only(self._simulator.points().reshape(-1, 3))

    @cached_property
    def cells(self) -> NDArray[np.int64]:
        """A row of points for each cell, in VTK's order. Among quadrilaterals, a triangle's ends in -1."""
        return _read_only(self._simulator.cells())

    @cached_property
    def masses(self) -> Array:
        """The weight of each point in an integral: masses @ state(y) is total_cellularity, but for surgeries."""
        return _read_only(self._simulator.masses())

    def from_unit_cube(self, x: ArrayLike) -> Array:
        """Turns points of the unit cube into vectors y. Evenly spread points give the prior."""
        points = self._to_samples(x, "x")
        return self._simulator.from_unit_cube(points).reshape(points.shape)

    def coefficients(self, y: ArrayLike, tissues: bool = False) -> dict[str, Array]:
        """The diffusion and the proliferation of day 0 at the points; with `tissues`, times the tissues' factors."""
        both = self._solve(lambda rows: self._simulator.coefficients(rows, tissues), y, 2, len(self.points))
        return {"diffusion": both[..., 0, :], "proliferation": both[..., 1, :]}

    def evaluate(self, y: ArrayLike) -> Array:
        """The quantities at the end time."""
        return self._solve(self._simulator.evaluate, y, len(self.quantities))

    def gradient(self, y: ArrayLike, quantity: str = "total_cellularity") -> Array:
        """The derivatives of one of the quantities by y."""
        return self._solve(lambda rows: self._simulator.gradient_of(rows, encode(str(quantity))), y, self.dimension)

    def state(self, y: ArrayLike, times: ArrayLike | None = None, species: str | None = None) -> Array:
        """u or a species at the points, at the end time. With a list of times, the axes are sample, time and point."""
        days = np.empty(0) if times is None else to_numbers(times, "times")
        if times is not None and (days.ndim > 1 or days.size == 0):
            raise _wrong_shape("times", days, "a list of at least one day")
        name = encode("u" if species is None else str(species))
        shape = () if times is None else days.shape
        return self._solve(lambda rows: self._simulator.states(rows, days.ravel().tolist(), name), y, *shape, len(self.points))

    def log_posterior(self, y: ArrayLike) -> Array:
        """-misfit - |x|^2 / 2, where x is the standard normal vector behind y."""
        return self._solve(self._simulator.log_posterior, y)[()]

    def log_posterior_gradient(self, y: ArrayLike) -> Array:
        """Its derivatives by y."""
        return self._solve(self._simulator.log_posterior_gradient, y, self.dimension)

    def solve(self, *, diffusion: ArrayLike | None = None, proliferation: ArrayLike | None = None,
              initial: ArrayLike | Mapping[str, ArrayLike] | None = None, doses: Doses | None = None, drugs: Doses | None = None,
              dose_map: ArrayLike | None = None, start: float = 0, end: float | None = None, y: ArrayLike | None = None) -> Array:
        """Solves from `start` to `end`, and returns the state: u at the points, or a row for each of several species.

        Whatever is left out is as the parameter file says, for the vector `y`, or else for zero.

        diffusion, proliferation   a value for each point, or one for all; the tissues' factors multiply it
        initial                    the state at `start`, in the form of the result, or as a dict of the species
        doses                      the radiotherapy: {day: Gy}; or for the file's days, the Gy of each fraction,
                                   or of all, or what each gives at every point
        drugs                      the chemotherapy: {day: concentration}, with the earlier doses that still act
        dose_map                   a factor on the radiotherapy at each point, in place of the file's maps
        """
        leg = _core.Leg()
        leg.start, leg.end = _to_day("start", start), None if end is None else _to_day("end", end)
        if y is not None:
            leg.y = self._to_samples(y, "y")
        if diffusion is not None:
            leg.diffusion = self._to_nodal("diffusion", diffusion)
        if proliferation is not None:
            leg.proliferation = self._to_nodal("proliferation", proliferation)
        if initial is not None:
            leg.initial = self._to_state(initial)
        if doses is not None and self._is_nodal(doses):  # It is the map of fractions of 1 Gy.
            if dose_map is not None:
                raise _core.InputError("dose_map: the doses are already given at each point.\n  Leave one of them out.")
            doses, dose_map = 1, to_numbers(cast(ArrayLike, doses), "doses")
        if doses is not None:
            leg.radiotherapy = self._to_fractions(doses)
        if dose_map is not None:
            leg.dose_map = self._to_nodal("dose_map", dose_map)
        if drugs is not None:
            leg.chemotherapy = _list_doses("drugs", drugs, "{day: concentration}")
        return self._simulator.solve(leg).reshape(self._shape_of_state())

    def _shape_of_state(self) -> tuple[int, ...]:
        return (len(self.species), len(self.points)) if len(self.species) > 1 else (len(self.points),)

    def _to_nodal(self, name: str, given: ArrayLike) -> Array:
        values = to_numbers(given, name)
        if values.shape not in ((), self.masses.shape):
            raise _wrong_shape(name, values, f"one number, or one for each point: the shape {self.masses.shape}")
        return np.broadcast_to(values, self.masses.shape)

    def _to_state(self, initial: ArrayLike | Mapping[str, ArrayLike]) -> Array:
        if isinstance(initial, Mapping):
            species = self.species or ["u"]
            if initial.keys() != set(species):
                raise _core.InputError(f"initial: it has {list(initial)}.\n  Give each of {species}.")
            return np.array([self._to_nodal(f"initial: {name}", initial[name]) for name in species])
        if len(self.species) <= 1:
            return self._to_nodal("initial", initial)
        state = to_numbers(initial, "initial")
        if state.shape != self._shape_of_state():
            raise _wrong_shape("initial", state, f"a row for each of {self.species}: the shape {self._shape_of_state()}")
        return state

    def _is_nodal(self, doses: Doses) -> bool:
        return not isinstance(doses, Mapping) and to_numbers(doses, "doses").shape == self.masses.shape != (len(self.doses),)

    def _to_fractions(self, doses: Doses) -> list[tuple[float, float]]:
        days = [day for day, _ in self.doses]
        if not isinstance(doses, Mapping):
            amounts = to_numbers(doses, "doses")
            if amounts.ndim <= 1 and amounts.any() and not days:
                raise _core.InputError("doses: the parameter file has no fractions, and so no days for them.\n  Give {day: Gy}.")
            if amounts.shape in ((), (len(days),)):
                return list(zip(days, np.broadcast_to(amounts, len(days)).tolist()))
        return _list_doses("doses", doses, f"{{day: Gy}}, or the Gy of the {len(days)} fractions or at the {len(self.points)} points")

    def _to_samples(self, y: ArrayLike, name: str) -> Array:
        samples = to_numbers(y, name)
        if samples.ndim not in (1, 2) or samples.shape[-1] != self.dimension:
            raise _core.InputError(f"{name}: its shape is {samples.shape}, but the model's dimension is {self.dimension}.\n"
                                   f"  Give the shape ({self.dimension},), or (samples, {self.dimension}).")
        return samples

    def _solve(self, method: Callable[[Array], Array], y: ArrayLike, *shape_of_row: int) -> Array:
        samples = self._to_samples(y, "y")
        rows = method(samples)
        shape = (*samples.shape[:-1], *shape_of_row)
        if self.dimension == 0:  # Nothing is random, so one solve serves all samples.
            return np.broadcast_to(rows.reshape(shape_of_row), shape).copy()
        return rows.reshape(shape)
