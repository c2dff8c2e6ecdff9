"""What `simulate` returns."""

import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import BoolArray, FloatArray, IntArray
from epiroutes._base.errors import InputError, unknown
from epiroutes._base.text import quoted
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._results.named import UnknownNameError
from epiroutes._results.result import Result
from epiroutes._results.tallies import Simulated
from epiroutes._schema import checked
from epiroutes._schema.values import NonNegative
from epiroutes._system import System

if TYPE_CHECKING:
    import pandas as pd


class ModelHolder(dict[str, str]):
    """Leads from a table of people to their model, so that `plot` can draw the table.

    pandas copies a table's `attrs` at every step and writes them as JSON. So this is never copied,
    and to all but `plot` it is a dictionary with the model's name.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(name=model.name)
        self.model = model

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type, tuple[dict[str, str]]]:
        return dict, (dict(self),)  # A pickled table opens without the package.


class Runs(Result):
    """Stochastic runs, as `simulate` gives them.

    Each curve is an array over the runs and then over the times `t`, in shares of the population.

    Example:
        >>> runs = er.simulate(er.load("mass-action"), size=500, runs=3, points=11, seed=1)
        >>> runs["S"].shape
        (3, 11)
    """

    __module__ = "epiroutes"

    def __init__(self, model: Model, seed: int, simulated: Simulated) -> None:
        super().__init__(model, simulated.tallies)
        self._seed = seed
        self._outcomes, self._logs, self._risk = simulated.outcomes, simulated.logs, simulated.risk
        self._counted_work, self._longest_quiet = simulated.work, simulated.longest_quiet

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
        """Which runs had so many infections by the last time.

        Args:
            min_cases: A number of infections, in all groups and beyond the initial cases.

        Returns:
            True or false for each run. Their mean is the chance of an outbreak of that size.

        Example:
            >>> runs = er.simulate(er.load("mass-action"), size=500, runs=3, seed=1)
            >>> runs.took_off(501).tolist()
            [False, False, False]
        """
        infections = self._tallies.values[:, :, self._columns.entered, -1].sum(axis=1)
        return np.asarray(infections >= checked("min_cases", NonNegative, min_cases))

    def flare_ups(self, stage: str, quiet: float = 42) -> BoolArray:
        """In which runs someone entered a stage after a long time with nobody in it.

        The time before the stage's first case counts too. The answer is exact, whatever the output
        times. It takes about as long as the runs did, since they are done again.

        Args:
            stage: A stage of infection.
            quiet: The least time with nobody in it, in the model's unit.

        Returns:
            True or false for each run.

        Example:
            >>> runs = er.simulate(er.load("mass-action"), size=500, runs=3, seed=1)
            >>> runs.flare_ups("I").tolist()
            [False, False, False]
        """
        system = system_of(self._model)
        if stage not in system.courses.stages:
            raise UnknownNameError(unknown("stage", stage, system.courses.stages))
        quiet, groups = checked("quiet", NonNegative, quiet), np.arange(len(system.shares))
        assert self._longest_quiet
        place = system.courses.stages.index(stage)
        return np.asarray(self._longest_quiet(place, groups[self._groups].tolist()) >= quiet)

    def people(self) -> "pd.DataFrame":
        """Each real person's risk. It needs `simulate(people=True)` and a real network.

        Returns:
            A row for each person, with their `label`, their `group` (missing in a model without
            groups), and their `risk`: the share of runs that infect them or start with them.
        """
        import pandas as pd

        system = system_of(self._model)
        if self._risk is None or system.real is None:
            raise InputError("people: their risks were not recorded. Simulate with people=True.")
        codes = system.real.group if system.groups else np.full(len(self._risk), -1)
        group = pd.Categorical.from_codes(codes, pd.Index(system.groups))
        return self._table({"label": system.real.labels, "group": group, "risk": self._risk})

    def events(self, run: int, /) -> "pd.DataFrame":
        """Who infected whom in one run. It needs `simulate(events=True)`.

        Args:
            run: The run's number, from 0.

        Returns:
            A row for each infection in order, with `t`, `infector`, `infected`, `route` and any
            `group`. The initial cases have no infector and no route, and imported ones no infector.
            Through a vector, the infector is the person who infected the mosquito. People are
            numbers, or the labels of a real network.

        Example:
            >>> runs = er.simulate(er.load("mass-action"), size=500, runs=1, seed=1, events=True)
            >>> list(runs.events(0).columns)
            ['t', 'infector', 'infected', 'route']
        """
        import pandas as pd

        if self._logs is None:
            raise InputError("events: these were not recorded. Simulate with events=True.")
        if not isinstance(run, int | np.integer) or not -len(self) <= run < len(self):
            raise InputError(f"there is no run {quoted(run)}. Give 0 to {len(self) - 1}.")
        log, system = self._logs[run], system_of(self._model)
        table = {
            "t": log["time"],
            "infector": _people(system, log["source"]),
            "infected": _people(system, log["person"]),
            "route": pd.Categorical.from_codes(log["route"], pd.Index(list(self.infections))),
        }
        if system.groups:
            group = np.searchsorted(np.cumsum(self._tallies.people), log["person"], side="right")
            table["group"] = pd.Categorical.from_codes(group, pd.Index(system.groups))
        return self._table(table)

    def _only(self, runs: IntArray | slice) -> Self:
        """Some of the runs, so that a large ensemble costs no more than what is used of it."""
        part, whole = copy.copy(self), self._tallies
        people = whole.people[runs] if whole.people.ndim > 1 else whole.people
        values, mosquitoes = whole.values[runs], whole.mosquitoes[runs]
        part._tallies = replace(whole, people=people, values=values, mosquitoes=mosquitoes)
        part._outcomes, part._logs, part._longest_quiet = self._outcomes[runs], None, None
        if self._counted_work is not None:
            part._counted_work = self._counted_work[runs]
        return part

    def _at(self, times: IntArray) -> Self:
        part = super()._at(times)
        if self._counted_work is not None:
            part._counted_work = self._counted_work[..., times]
        return part

    @property
    def _work(self) -> NDArray[Any]:
        counted = 0 if self._counted_work is None else self._counted_work
        return np.asarray(np.rint(super()._work + counted))

    @property
    def _unit(self) -> float:
        return 1.0

    def _series(self, counts: bool) -> dict[str, NDArray[Any]]:
        series = super()._series(counts)
        if states_work(system_of(self._model)):
            series |= {f"work:{kind}": v.astype(np.int64) for kind, v in self.work.items()}
        return series

    def _table(self, columns: dict[str, Any]) -> "pd.DataFrame":
        """With only the rows of this result's groups."""
        import pandas as pd

        table = pd.DataFrame(columns)
        table.attrs["model"] = ModelHolder(self._model)
        return table[table["group"].isin(self._group_names)] if self._group_names else table

    @property
    def _axes(self) -> dict[str, NDArray[Any]]:
        return {"run": np.arange(len(self)), "t": self.t}

    def _as_people(self, shares: FloatArray) -> NDArray[Any]:
        return np.rint(shares * self._divisor).astype(np.int64)

    def __repr__(self) -> str:
        return (
            f"<Runs: {len(self):,} of {self._people:,.0f} people, seed {self.seed}, "
            f"mean final size {self.final_size.mean():.4g}>"
        )


def states_work(system: System) -> bool:
    """Whether the model traces or counts doses, so that its tables show the work."""
    return system.traces or any(each.doses is not None for each in system.campaigns)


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
