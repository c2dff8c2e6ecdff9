"""What the curves of the equations and the stochastic runs have in common."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import InputError, unknown
from epiroutes._base.text import quoted
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._results.named import Named, UnknownNameError
from epiroutes._results.tallies import WORK, Columns, Tallies

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Result:
    """Shares of the population over time, from either engine."""

    def __init__(self, model: Model, tallies: Tallies) -> None:
        self._model = model
        self._tallies = tallies
        self._group_names: tuple[str, ...] = ()  # Empty for everyone.

    @property
    def t(self) -> FloatArray:
        """The output times, in the model's unit."""
        return self._tallies.times.copy()

    def __getitem__(self, name: str) -> FloatArray:
        """The share of people in a compartment at each time.

        Args:
            name: `"S"` for the susceptible, a stage, an end state, or `"immune"`.

        Example:
            >>> float(er.solve(er.load("zika"))["S"][0])
            0.9999
        """
        if name not in self._compartments:
            raise UnknownNameError(unknown("compartment", name, self._compartments))
        if name != "S":
            return self._share([self._column(name)])
        others = self._sum([self._column(other) for other in self._compartments[1:]])
        return np.asarray(np.maximum(self._divisor - others, 0) / self._divisor)

    def __iter__(self) -> Iterator[str]:
        return iter(self._compartments)

    @property
    def infections(self) -> Mapping[str, FloatArray]:
        """The share infected so far, by route. The initial cases belong to no route."""
        routes = [route.name for route in system_of(self._model).routes]
        return Named("route", routes, lambda route: self._share([self._columns.via + route]))

    @property
    def incidence(self) -> Mapping[str, FloatArray]:
        """The share infected since the time before (or, for the first, since 0), by route."""

        def new(route: int) -> FloatArray:
            counts = np.diff(self._sum([self._columns.via + route]), prepend=0)
            return np.asarray(counts / self._divisor)

        return Named("route", list(self.infections), new)

    @property
    def entered(self) -> Mapping[str, FloatArray]:
        """The share who have entered each stage and end state since time 0."""
        states = system_of(self._model).courses.states
        return Named("stage", states, lambda state: self._share([self._columns.entered + state]))

    @property
    def vectors(self) -> Mapping[str, FloatArray]:
        """Infectious mosquitoes per person of the whole population, by route."""
        routes, mosquitoes = system_of(self._model).mosquito_routes, self._tallies.mosquitoes
        people = self._tallies.people.sum(axis=-1, keepdims=True)
        return Named("vector route", routes, lambda vector: mosquitoes[..., vector, :] / people)

    @property
    def work(self) -> Mapping[str, FloatArray]:
        """The cases `"found"`, the contacts `"reached"` and the `"doses"` used so far.

        Unlike the other curves, these are numbers and not shares, and are of all groups.
        """
        work = self._work
        return Named("kind of work", WORK, lambda kind: work[..., kind, :])

    def group(self, name: str, *more: str) -> Self:
        """The same result for one group, or for several pooled.

        Args:
            name: One of the model's `[groups]`.
            *more: Further groups to pool with it.

        Returns:
            A result whose values are shares of those people.

        Example:
            >>> women = er.solve(er.load("zika")).group("women")
            >>> round(women.final_size, 1)
            0.7
        """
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
        """The curves as a table.

        Args:
            counts: Whether to give people in place of shares.

        Returns:
            A row for each time (and run), and a column for each compartment and each route, as
            `via:ROUTE`. Runs with tracing or `doses` also have `work:found`, `work:reached` and
            `work:doses`, which are always numbers.

        Example:
            >>> list(er.solve(er.load("mass-action")).to_pandas().columns[:2])
            ['t', 'S']
        """
        import pandas as pd

        axes = self._axes
        grid = np.meshgrid(*axes.values(), indexing="ij")
        table = dict(zip(axes, grid, strict=True)) | self._series(counts)
        return pd.DataFrame({name: values.ravel() for name, values in table.items()}, copy=False)

    def to_xarray(self, *, counts: bool = False) -> "xr.Dataset":
        """The curves as a Dataset.

        Args:
            counts: Whether to give people in place of shares.

        Returns:
            A variable for each column of `to_pandas`, over `t` (and `run`).

        Example:
            >>> er.solve(er.load("mass-action")).to_xarray()["S"].dims
            ('t',)
        """
        import xarray as xr

        axes = self._axes
        return xr.Dataset({name: (list(axes), v) for name, v in self._series(counts).items()}, axes)

    def _at(self, times: IntArray) -> Self:
        """The same result at some of its times, by their places."""
        part, whole = copy.copy(self), self._tallies
        values, mosquitoes = whole.values[..., times], whole.mosquitoes[..., times]
        part._tallies = replace(
            whole, times=whole.times[times], values=values, mosquitoes=mosquitoes
        )
        return part

    @property
    def _work(self) -> NDArray[Any]:
        """[..., WORK, time]. Without tracing, the only work is that of the campaigns."""
        work = np.zeros((*self._tallies.values.shape[:-3], len(WORK), len(self.t)))
        work[..., WORK.index("doses"), :] = system_of(self._model).doses_given(self.t).sum(axis=0)
        return work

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
    def _divisor(self) -> FloatArray:
        """[..., 1]: what a share of 1 stands for, in the unit of the tallies."""
        return np.asarray(self._tallies.people[..., self._groups].sum(axis=-1, keepdims=True))

    @property
    def _people(self) -> float:
        return float(self._divisor.mean())

    @property
    def _unit(self) -> float:
        """How many people one unit of the tallies is."""
        return system_of(self._model).size / float(self._tallies.people.sum())

    @property
    def _headcount(self) -> float:
        """The number of people that a share of 1 stands for."""
        return self._unit * self._people

    @property
    def _ever_infected(self) -> FloatArray:
        """The share, by the last time."""
        ever = self._columns.ever_infected(self._tallies.values[..., -1][..., self._groups, :])
        return np.asarray(np.minimum(ever.sum(axis=-1) / self._divisor[..., 0], 1.0))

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
        return np.minimum(self._sum(columns) / self._divisor, 1.0)

    def _as_people(self, shares: FloatArray) -> NDArray[Any]:
        return shares * self._headcount

    def _series(self, counts: bool) -> dict[str, NDArray[Any]]:
        shares = {name: self[name] for name in self}
        shares |= {f"via:{route}": values for route, values in self.infections.items()}
        return {name: self._as_people(v) if counts else v for name, v in shares.items()}
