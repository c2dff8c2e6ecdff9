"""What became of the runs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._model.inner import system_of
from epiroutes._results import Runs, outcomes
from epiroutes._results.intervals import Interval


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Of runs that went to the end."""

    runs: Runs
    large: Runs | None

    @property
    def size(self) -> int:
        return system_of(self.runs._model).size

    @property
    def min_cases(self) -> int:
        from epiroutes._plots.series import take_off_cases

        return take_off_cases(self.runs)

    @cached_property
    def took_off(self) -> BoolArray:
        return self.runs.took_off(self.min_cases)

    @property
    def died_out(self) -> int:
        return int(np.count_nonzero(~self.took_off))

    @cached_property
    def final_size(self) -> FloatArray:
        return self.runs.final_size

    @cached_property
    def last_infection(self) -> FloatArray:
        """Without the runs that have no such time."""
        times = self.runs.last_infection
        return times[np.isfinite(times)]

    @cached_property
    def measured(self) -> dict[str, FloatArray]:
        return outcomes.of_runs(self.runs)

    def has_people(self, groups: tuple[str, ...]) -> bool:
        """A small share of a small population may be nobody."""
        return any(f"infected:{group}" in self.measured for group in groups)

    def infections(self) -> dict[str, float]:
        """The mean share of the population that each route infected."""
        via = {name: self.measured[f"via:{name}"] for name in self.runs.infections}
        return {name: float(people.mean()) / self.size for name, people in via.items()}

    def as_json(self) -> dict[str, Any]:
        large = self.large and {
            "size": system_of(self.large._model).size,
            "final_size": float(self.large.final_size[0]),
        }
        return {
            "runs": len(self.runs),
            "size": self.size,
            "min_cases": self.min_cases,
            "died_out": self.died_out,
            "final_size": _spread(self.final_size),
            "last_infection": _spread(self.last_infection),
            "infections": self.infections(),
            "large_run": large,
        }


def _spread(values: FloatArray) -> dict[str, float] | None:
    if not len(values):
        return None
    median, low, high = Interval.of(values, 0.9)
    return {"mean": float(values.mean()), "median": median, "q05": low, "q95": high}
