"""What the curves of the equations and the stochastic runs have in common."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError, unknown
from epiroutes._base.text import quoted
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._results.named import Named, UnknownNameError
from epiroutes._results.tallies import Columns, Tallies
from epiroutes._system import Vector

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Result:
    """Shares of the population over time."""

    def __init__(self, model: Model, tallies: Tallies) -> None:
        self._model = model
        self._tallies = tallies
        self._group_names: tuple[str, ...] = ()  # Empty for everyone.

    @property
    def t(self) -> FloatArray:
        """The times."""
        return self._tallies.times.copy()

    def __getitem__(self, name: str) -> FloatArray:
        """The share in `"S"`, a stage, an end state or `"immune"`."""
        if name not in self._compartments:
            raise UnknownNameError(unknown("compartment", name, self._compartments))
        if name != "S":
            return self._share([self._column(name)])
        others = self._sum([self._column(other) for other in self._compartments[1:]])
        return np.asarray(np.maximum(self._people - others, 0) / self._people)

    def __iter__(self) -> Iterator[str]:
        return iter(self._compartments)

    @property
    def infections(self) -> Mapping[str, FloatArray]:
        """Cumulative infections by route. The initial cases belong to no route."""
        routes = [route.name for route in system_of(self._model).routes]
        return Named("route", routes, lambda route: self._share([self._columns.via + route]))

    @property
    def incidence(self) -> Mapping[str, FloatArray]:
        """New infections by route since the time before, or since time 0 for the first."""

        def new(route: int) -> FloatArray:
            counts = np.diff(self._sum([self._columns.via + route]), prepend=0)
            return np.asarray(counts / self._people)

        return Named("route", list(self.infections), new)

    @property
    def entered(self) -> Mapping[str, FloatArray]:
        """Cumulative entries to each stage and end state after time 0."""
        states = system_of(self._model).courses.states
        return Named("stage", states, lambda state: self._share([self._columns.entered + state]))

    @property
    def vectors(self) -> Mapping[str, FloatArray]:
        """Infectious mosquitoes per person of the whole population, by route."""
        routes = [route.name for route in system_of(self._model).of_kind(Vector)]
        mosquitoes, people = self._tallies.mosquitoes, self._tallies.people.sum()
        return Named("vector route", routes, lambda vector: mosquitoes[..., vector, :] / people)

    def group(self, name: str, *more: str) -> Self:
        """The same result for one group, or for several pooled, in shares of those people."""
        groups, names = system_of(self._model).groups, (name, *more)
        for each in names:
            if not isinstance(each, str):
                raise InputError('group: give names one by one, such as group("men", "women").')
            if each not in groups:
                raise UnknownNameError(unknown("group", each, groups))
        part = copy.copy(self)
        part._group_names = tuple(dict.fromkeys(names))
        if not part._people:
            empty = " or ".join(map(quoted, part._group_names))
            raise InputError(f"nobody is in the group {empty}. Raise its share or the size.")
        return part

    def to_pandas(self, *, counts: bool = False) -> "pd.DataFrame":
        """A row for each time (and run), and a column for each compartment and `via:ROUTE`."""
        import pandas as pd

        axes = self._axes
        grid = np.meshgrid(*axes.values(), indexing="ij")
        table = dict(zip(axes, grid, strict=True)) | self._series(counts)
        return pd.DataFrame({name: values.ravel() for name, values in table.items()}, copy=False)

    def to_xarray(self, *, counts: bool = False) -> "xr.Dataset":
        """A variable for each compartment and `via:ROUTE`, over `t` (and `run`)."""
        import xarray as xr

        axes = self._axes
        return xr.Dataset({name: (list(axes), v) for name, v in self._series(counts).items()}, axes)

    @property
    def _axes(self) -> dict[str, NDArray[Any]]:
        return {"t": self.t}

    @property
    def _compartments(self) -> list[str]:
        system = system_of(self._model)
        return ["S", *system.courses.listed, *["immune"] * system.has_immunity]

    @property
    def _columns(self) -> Columns:
        return Columns.of(system_of(self._model))

    @property
    def _group(self) -> str | None:
        """Whom this is about in words, or `None` for everyone."""
        return " + ".join(self._group_names) if self._group_names else None

    @property
    def _groups(self) -> slice | list[int]:
        groups = system_of(self._model).groups
        return sorted(map(groups.index, self._group_names)) or slice(None)

    @property
    def _people(self) -> float:
        return float(self._tallies.people[self._groups].sum())

    @property
    def _headcount(self) -> float:
        """The number of people that a share of 1 stands for."""
        return system_of(self._model).size * self._people / float(self._tallies.people.sum())

    @property
    def _ever_infected(self) -> FloatArray:
        """By the last time: those in a stage, and those who entered an end state."""
        columns = self._columns
        stages, last = columns.entered, self._tallies.values[..., -1]
        counted = [*range(stages), *range(columns.entered + stages, columns.via)]
        ever = np.add.reduce(last.take(counted, axis=-1)[..., self._groups, :], axis=(-2, -1))
        return np.minimum(ever / self._people, 1.0)  # type: ignore[no-any-return]

    def _column(self, compartment: str) -> int:
        if compartment == "immune":
            return self._columns.immune
        courses = system_of(self._model).courses
        state = courses.states.index(compartment)
        return state if compartment in courses.stages else self._columns.entered + state

    def _sum(self, columns: Sequence[int], times: slice = slice(None)) -> FloatArray:
        values, groups = self._tallies.values[..., times], self._groups
        parts = (values[..., column, :][..., groups, :].sum(axis=-2) for column in columns)
        return np.asarray(sum(parts))

    def _share(self, columns: Sequence[int]) -> FloatArray:
        return np.minimum(self._sum(columns) / self._people, 1.0)

    def _as_people(self, shares: FloatArray) -> NDArray[Any]:
        return shares * self._headcount

    def _series(self, counts: bool) -> dict[str, NDArray[Any]]:
        shares = {name: self[name] for name in self}
        shares |= {f"via:{route}": values for route, values in self.infections.items()}
        return {name: self._as_people(v) if counts else v for name, v in shares.items()}
