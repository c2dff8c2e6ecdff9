"""One epidemic of a model, by either engine, and all that the studies measure on it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epiroutes._analysis import Analysis
from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._equations import (
    Epidemic,
    Fragility,
    reproduction,
    reproduction_in_runs,
    solution_of,
    solved,
)
from epiroutes._model import Model
from epiroutes._model.inner import system_of, with_system
from epiroutes._results import Result, Runs, outcomes

Groups = tuple[str, ...]  # Pooled. None at all stands for everyone.
Figures = dict[str, Any]  # By the keys of `outcomes`.
JUST_UNDER_ONE = 1 - 1e-9  # Times a time, it gives the moment before.


class Timetable(NamedTuple):
    """The times at which an engine reports."""

    times: FloatArray
    asked: IntArray  # The places among them of the user's times,
    even: IntArray  # of an even grid that owes nothing to those,
    now: int | None  # of the last data,
    end: int  # and of the time to which totals count.

    @classmethod
    def of(cls, asked: FloatArray, even: FloatArray, now: float | None, end: float) -> "Timetable":
        even = even[even <= end]
        times = np.unique(np.concatenate([asked, even, [end], [] if now is None else [now]]))
        place = None if now is None else int(times.searchsorted(now))
        last = int(times.searchsorted(end))
        return cls(times, times.searchsorted(asked), times.searchsorted(even), place, last)


class Outbreak(ABC):
    """Counts are in people, and of the people in `groups`."""

    result: Result  # Of one epidemic, at the times of the timetable.
    fragility = Fragility.NONE

    def __init__(self, model: Model, timetable: Timetable) -> None:
        self.model, self.timetable = model, timetable

    @cached_property
    def analysis(self) -> Analysis:
        return Analysis(self.model)

    @abstractmethod
    def peaks(self, views: Sequence[Groups]) -> list[Figures]:
        """For each, those of `outcomes.peaks`."""

    @abstractmethod
    def prevalence_peak(self, groups: Groups) -> tuple[float, float]:
        """The largest share of them who are in any stage, and when."""

    @abstractmethod
    def _reproduction(self, places: IntArray, times: FloatArray) -> FloatArray:
        """R at some times, which are at or just before those places in the timetable."""

    @property
    @abstractmethod
    def over(self) -> float:
        """When the last infection comes, in any group. NaN if that is not known by the end."""

    def view(self, groups: Groups) -> Result:
        return view(self.result, groups)

    def totals(self, groups: Groups) -> Figures:
        return _plain(outcomes.totals(self.view(groups), self.timetable.end))

    def infections(self, groups: Groups) -> float:
        return float(outcomes.infections(self.view(groups))[..., self.timetable.end].clip(0).sum())

    def entered(self, groups: Groups) -> FloatArray:
        """[state]"""
        return outcomes.entries(self.view(groups))[..., self.timetable.end].ravel()

    def incidence(self, groups: Groups) -> FloatArray:
        """[route, time]: the infections since the user's time before."""
        so_far = outcomes.infections(self.view(groups))[..., self.timetable.asked]
        return np.diff(so_far.reshape(so_far.shape[-2:]), prepend=0).clip(0)

    def work(self) -> FloatArray:
        """[kind, time]: so far, at all times. It is everyone's, since a team must do it all."""
        return np.array([values.ravel() for values in self.result.work.values()])

    def reproduction(self) -> FloatArray:
        """At the user's times."""
        return self._reproduction(self.timetable.asked, self.timetable.times[self.timetable.asked])

    def latest_reproduction(self) -> float:
        """Just before the data end, since they say nothing of a drift's step that starts then."""
        now = np.array([self.timetable.now])
        return float(self._reproduction(now, self.timetable.times[now] * JUST_UNDER_ONE)[0])

    def prevented(self, routes: Mapping[str, Sequence[str]], groups: Groups) -> Figures:
        """The share of infections that blocking each list of routes prevents, by the equations."""
        return {name: prevented(self.analysis, each, groups) for name, each in routes.items()}

    def now(self, groups: Groups) -> Figures:
        """The state at the last data, if there are any."""
        if (now := self.timetable.now) is None:
            return {}
        so_far = _plain(outcomes.totals(self.view(groups), now))
        return {
            "infected_so_far": so_far["infected"],
            "infected_now": outcomes.infected_now(self.view(groups))[..., now].item(),
            **{f"share_so_far{k[5:]}": v for k, v in so_far.items() if k.startswith("share:")},
        }


class Solved(Outbreak):
    """With `analyzed`, one integration gives the analysis as well."""

    def __init__(self, model: Model, timetable: Timetable, *, analyzed: bool) -> None:
        # A campaign that reaches nobody would still move the solver's steps, and so its error.
        system = system_of(model)
        if not all(each.reached for each in system.campaigns):
            campaigns = tuple(each for each in system.campaigns if each.reached)
            model = with_system(model, replace(system, campaigns=campaigns))
        super().__init__(model, timetable)
        if analyzed:
            self.analysis = Analysis(model, timetable.times)
            self.result = solution_of(model, self.analysis.epidemic.tallies)
            self.fragility = self.analysis.epidemic.fragility
        else:
            self.result, self.fragility, _ = solved(model, timetable.times)

    def peaks(self, views: Sequence[Groups]) -> list[Figures]:
        return exact_peaks(self.analysis, views)

    def prevalence_peak(self, groups: Groups) -> tuple[float, float]:
        return prevalence_peak(self.analysis, groups)

    def _reproduction(self, places: IntArray, times: FloatArray) -> FloatArray:
        return reproduction(system_of(self.model), times)

    @property
    def over(self) -> float:
        """When less than one infection is still to come."""
        times, even = self.timetable.times, self.timetable.even
        if times[self.timetable.end] < math.inf:
            return math.nan
        so_far = outcomes.infections(self.result).sum(axis=0)
        to_come = so_far[-1] - so_far[even]
        if to_come[0] <= 1 or to_come[-1] > 1:
            return 0.0 if to_come[0] <= 1 else math.nan
        after = int(np.argmax(to_come <= 1))
        pair = [after, after - 1]
        # The tail falls exponentially, so its logarithm is nearly straight.
        return float(np.interp(0, np.log(to_come[pair].clip(1e-9)), times[even[pair]]))


class Run(Outbreak):
    result: Runs

    def __init__(
        self, model: Model, timetable: Timetable, run: Runs, was_over: bool = False
    ) -> None:
        """It `was_over` if no person or mosquito was infected at the last data."""
        super().__init__(model, timetable)
        self.result, self._was_over = run, was_over

    def peaks(self, views: Sequence[Groups]) -> list[Figures]:
        return [_plain(outcomes.peaks(self.view(each)._at(self.timetable.even))) for each in views]

    def prevalence_peak(self, groups: Groups) -> tuple[float, float]:
        view = self.view(groups)._at(self.timetable.even)
        height, time = outcomes.highest(view.t, outcomes.infected_now(view))
        return height.item() / view._headcount, time.item()

    def _reproduction(self, places: IntArray, times: FloatArray) -> FloatArray:
        infected = outcomes.ever_infected(self.result)[0][:, places]
        return reproduction_in_runs(self.model, times, infected)

    @property
    def over(self) -> float:
        return float(self.result.last_infection[0])

    def now(self, groups: Groups) -> Figures:
        figures = super().now(groups)
        return figures | {"over_now": float(self._was_over)} if figures else {}


def exact_peaks(analysis: Analysis, views: Sequence[Groups]) -> list[Figures]:
    """Those of `outcomes.peaks`, found within the solver's steps."""
    system, found = analysis.epidemic.system, []
    endings = ["", *(f":{stage}" for stage in system.courses.stages)]
    for peaks in analysis.epidemic.peaks_of([places_of(analysis, each) for each in views]):
        figures = {}
        for ending, (height, time) in zip(endings, [peaks.incidence, *peaks.stages], strict=True):
            figures[f"peak{ending}"] = height * system.size
            figures[f"peak_time{ending}"] = time if height else math.nan
        found.append(figures)
    return found


def prevalence_peak(analysis: Analysis, groups: Groups) -> tuple[float, float]:
    if not groups:
        return analysis.peak, analysis.peak_time
    places = places_of(analysis, groups)
    height, time = analysis.epidemic.peaks_of([places])[0].prevalence
    return height / float(analysis.epidemic.system.shares[places].sum()), time


def prevented(analysis: Analysis, routes: Sequence[str], groups: Groups) -> float:
    """The share of infections, initial cases apart, that blocking those routes prevents."""
    if len(routes) == 1 and not groups:  # This may need no further integration.
        whole = analysis.epidemic
        averted = whole.final_size - analysis.routes[routes[0]].final_size_without
        return float(outcomes.ratio(averted, whole.infections.sum()).clip(max=1))
    model = analysis._model
    blocked = Epidemic(system_of(model).without(*routes), peaks=False, rough=True)
    before, after = (
        outcomes.infections(view(solution_of(model, each.ending), groups)).sum()
        for each in (analysis.epidemic, blocked)
    )
    return float(outcomes.ratio(before - after, before))


def places_of(analysis: Analysis, groups: Groups) -> list[int]:
    system = analysis.epidemic.system
    return [system.groups.index(name) for name in groups] or list(range(len(system.shares)))


def at_the_end(analysis: Analysis, groups: Groups = ()) -> Result:
    return view(solution_of(analysis._model, analysis.epidemic.ending), groups)


def of_equations(analysis: Analysis) -> dict[str, float]:
    """The outcomes of the whole population, with R0 and what blocking each route prevents."""
    found = {"r0": analysis.r0} | _plain(outcomes.totals(at_the_end(analysis)))
    for name, routes in outcomes.pooled_routes(analysis._model).items():
        found[f"prevented:{name}"] = prevented(analysis, routes, ())
    return found | exact_peaks(analysis, [()])[0]


def view(result: Result, groups: Groups) -> Result:
    return result.group(*groups) if groups else result


def _plain(found: outcomes.Outcomes) -> dict[str, float]:
    return {key: value.item() for key, value in found.items()}
