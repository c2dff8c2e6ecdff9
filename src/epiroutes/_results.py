"""What `solve` and `simulate` return. The two read alike."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._base.errors import InputError, unknown
from epiroutes._base.text import quoted
from epiroutes._model import Model
from epiroutes._schema import checked
from epiroutes._schema.values import NonNegative
from epiroutes._system import System, Vector

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_Value = TypeVar("_Value")


class UnknownNameError(InputError, KeyError):
    __str__ = InputError.__str__


class Named(Mapping[str, _Value], Generic[_Value]):
    """Values by name, worked out when asked for."""

    def __init__(self, kind: str, names: Sequence[str], value: Callable[[int], _Value]) -> None:
        self._kind, self._names, self._value = kind, list(names), value

    def __getitem__(self, name: str) -> _Value:
        if name not in self._names:
            raise UnknownNameError(unknown(self._kind, name, self._names))
        return self._value(self._names.index(name))

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<by {self._kind}: {', '.join(map(quoted, self._names))}>"


class Columns(NamedTuple):
    """Where each kind of tally starts. The first columns are the people now in each stage."""

    entered: int  # Cumulative entries to each stage and end state.
    via: int  # Cumulative infections by each route.
    immune: int  # Left out if the model has no immunity.
    total: int

    @classmethod
    def of(cls, system: System) -> "Columns":
        entered = len(system.courses.stages)
        via = entered + len(system.courses.states)
        immune = via + len(system.routes)
        return cls(entered, via, immune, immune + system.has_immunity)


@dataclass(frozen=True, eq=False)
class Tallies:
    """An engine's output, in any unit of people. Runs have a leading axis."""

    times: FloatArray
    people: FloatArray  # [group]
    values: NDArray[Any]  # [..., group, column, time]
    mosquitoes: NDArray[Any]  # [..., vector, time]


class Result:
    """Shares of the population over time."""

    def __init__(self, model: Model, tallies: Tallies) -> None:
        self._model = model
        self._tallies = tallies
        self._group: str | None = None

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
        routes = [route.name for route in self._model._system.routes]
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
        states = self._model._system.courses.states
        return Named("stage", states, lambda state: self._share([self._columns.entered + state]))

    @property
    def vectors(self) -> Mapping[str, FloatArray]:
        """Infectious mosquitoes per person of the whole population, by route."""
        routes = [route.name for route in self._model._system.of_kind(Vector)]
        mosquitoes, people = self._tallies.mosquitoes, self._tallies.people.sum()
        return Named("vector route", routes, lambda vector: mosquitoes[..., vector, :] / people)

    def group(self, name: str) -> Self:
        """The same result for one group, in shares of that group."""
        groups = self._model._system.groups
        if name not in groups:
            raise UnknownNameError(unknown("group", name, groups))
        part = copy.copy(self)
        part._group = name
        if not part._people:
            raise InputError(f"nobody is in the group {quoted(name)}. Raise its share or the size.")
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
        system = self._model._system
        return ["S", *system.courses.listed, *["immune"] * system.has_immunity]

    @property
    def _columns(self) -> Columns:
        return Columns.of(self._model._system)

    @property
    def _groups(self) -> slice:
        if self._group is None:
            return slice(None)
        index = self._model._system.groups.index(self._group)
        return slice(index, index + 1)

    @property
    def _people(self) -> float:
        return float(self._tallies.people[self._groups].sum())

    @property
    def _headcount(self) -> float:
        """The number of people that a share of 1 stands for."""
        return self._model._system.size * self._people / float(self._tallies.people.sum())

    @property
    def _ever_infected(self) -> FloatArray:
        states = [self._column(state) for state in self._model._system.courses.states]
        return self._share(states, times=slice(-1, None))[..., 0]

    def _column(self, compartment: str) -> int:
        if compartment == "immune":
            return self._columns.immune
        courses = self._model._system.courses
        state = courses.states.index(compartment)
        return state if compartment in courses.stages else self._columns.entered + state

    def _sum(self, columns: Sequence[int], times: slice = slice(None)) -> FloatArray:
        values = self._tallies.values[..., self._groups, :, times]
        return np.asarray(sum(values[..., column, :].sum(axis=-2) for column in columns))

    def _share(self, columns: Sequence[int], times: slice = slice(None)) -> FloatArray:
        return np.minimum(self._sum(columns, times) / self._people, 1.0)

    def _as_people(self, shares: FloatArray) -> NDArray[Any]:
        return shares * self._headcount

    def _series(self, counts: bool) -> dict[str, NDArray[Any]]:
        shares = {name: self[name] for name in self}
        shares |= {f"via:{route}": values for route, values in self.infections.items()}
        return {name: self._as_people(v) if counts else v for name, v in shares.items()}


class Solution(Result):
    """The curves of the equations. Each value is an array over the times `t`."""

    __module__ = "epiroutes"

    @property
    def final_size(self) -> float:
        """The share ever infected at the last time, initial cases included."""
        return float(self._ever_infected)

    def __repr__(self) -> str:
        return (
            f"<Solution: {len(self.t)} times to {self.t[-1]:g}, final size {self.final_size:.4g}>"
        )


class Runs(Result):
    """Stochastic runs. Each value is an array over runs, then over the times `t`."""

    __module__ = "epiroutes"

    def __init__(
        self,
        model: Model,
        tallies: Tallies,
        seed: int,
        outcomes: NDArray[Any],
        logs: Sequence[NDArray[Any]] | None,
    ) -> None:
        super().__init__(model, tallies)
        self._seed, self._outcomes, self._logs = seed, outcomes, logs

    def __len__(self) -> int:
        return len(self._outcomes)

    @property
    def seed(self) -> int:
        """The seed in use, drawn if none was given."""
        return self._seed

    @property
    def final_size(self) -> FloatArray:
        """Each run's share ever infected at the last time, initial cases included."""
        return self._ever_infected

    @property
    def last_infection(self) -> FloatArray:
        """Each run's time of its last infection, in any group.

        It is NaN if a person or a mosquito was still infected at the last time.
        """
        return np.array(self._outcomes["last_infection"])

    def took_off(self, min_cases: int = 50) -> BoolArray:
        """Which runs had that many infections beyond the initial cases, in all groups."""
        infections = self._tallies.values[:, :, self._columns.entered, -1].sum(axis=1)
        return np.asarray(infections >= checked("min_cases", NonNegative, min_cases))

    def events(self, run: int, /) -> "pd.DataFrame":
        """One run's infections in order: `t`, `infector`, `infected`, `route` and any `group`.

        The initial cases have no infector and no route. Through a vector, the infector is the
        person who infected the mosquito. People are numbers, or the labels of a real network.
        """
        import pandas as pd

        if self._logs is None:
            raise InputError("events: these were not recorded. Simulate with events=True.")
        if not isinstance(run, int | np.integer) or not -len(self) <= run < len(self):
            raise InputError(f"there is no run {quoted(run)}. Give 0 to {len(self) - 1}.")
        log, system = self._logs[run], self._model._system
        table = {
            "t": log["time"],
            "infector": _people(system, log["source"]),
            "infected": _people(system, log["person"]),
            "route": pd.Categorical.from_codes(log["route"], pd.Index(list(self.infections))),
        }
        if system.groups:
            group = np.searchsorted(np.cumsum(self._tallies.people), log["person"], side="right")
            table["group"] = pd.Categorical.from_codes(group, pd.Index(system.groups))
        events = pd.DataFrame(table)
        return events if self._group is None else events[events["group"] == self._group]

    @property
    def _axes(self) -> dict[str, NDArray[Any]]:
        return {"run": np.arange(len(self)), "t": self.t}

    def _as_people(self, shares: FloatArray) -> NDArray[Any]:
        return np.rint(shares * self._people).astype(np.int64)

    def __repr__(self) -> str:
        return (
            f"<Runs: {len(self):,} of {self._people:,.0f} people, seed {self.seed}, "
            f"mean final size {self.final_size.mean():.4g}>"
        )


def _people(system: System, numbers: NDArray[Any]) -> Any:
    """People as the user knows them. A negative number is nobody."""
    import pandas as pd

    if system.real is None:
        return pd.arrays.IntegerArray(numbers.astype(np.int64), numbers < 0)
    labels = system.real.labels
    names = labels[np.clip(numbers, 0, len(labels) - 1)].astype(object)
    unlabelled = numbers >= len(labels)
    names[unlabelled] = np.char.add("unlabelled:", numbers[unlabelled].astype(str))
    names[numbers < 0] = None
    return names
