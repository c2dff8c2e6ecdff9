"""A finished job as the figures that a decision needs."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._report.figures import Figure, Figures, middle
from epiroutes._report.job import Job
from epiroutes._report.scales import Change, Range
from epiroutes._report.words import Words
from epiroutes._results import WORK, outcomes
from epiroutes._results.intervals import Interval
from epiroutes._results.runs import states_work
from epiroutes._studies.engines import is_fitted

Groups = tuple[str, ...]  # The people whom some figures are about. None of them means everyone.

_TIMES = ("peak_time", "last_infection")
# Nearer than this factor to the line of taking off, it would cut through the epidemic's own range.
_CLEARLY = 4
_STANDARD_ERRORS = 1.96


@dataclass(frozen=True, eq=False)
class Briefing:
    job: Job

    @cached_property
    def words(self) -> Words:
        return Words(self.job.model, plain=True)

    @property
    def groups(self) -> Groups:
        """Those whom the headlines are about."""
        return tuple(self.words.spec.report.groups or ())

    @property
    def shows_runs(self) -> bool:
        """Runs that replay an outbreak without regard to the data do not describe a fit."""
        job = self.job
        return job.leads_with_runs or bool(job.outcomes and not is_fitted(job.model))

    @property
    def source(self) -> str:
        """Of the ranges that the studies give."""
        return "chance" if self.job.chance else "inputs"

    @cached_property
    def captions(self) -> dict[str, str]:
        """What each source of a range is called. It needs a name only beside the other."""
        if self.job.chance or is_fitted(self.job.model):
            return dict.fromkeys(("inputs", "chance"), "95%")
        return {"inputs": "unknowns", "chance": "chance"}

    @cached_property
    def figures(self) -> Figures:
        """The figures that lead."""
        return self.figures_of(self.groups)

    @cached_property
    def studied(self) -> Figures:
        """Everyone's figures from the studies alone, without the job's runs."""
        return self._studied(())

    def figures_of(self, groups: Groups) -> Figures:
        job, expected = self.job, self._studied(groups)
        if job.chance or not (job.outcomes and job.solution and self.shows_runs):
            return expected
        by_run, solution = job.outcomes.measured, job.solution
        if groups:
            if not job.outcomes.has_people(groups):
                return expected
            by_run = outcomes.of_runs(job.outcomes.runs.group(*groups))
            solution = solution.group(*groups)
        unseen = outcomes.missed_peaks(solution, expected.values)
        by_run = {key: values for key, values in by_run.items() if key not in unseen}
        if job.leads_with_runs:
            return self._from_runs(by_run)
        chance = {key: values[self.chosen] for key, values in by_run.items()}
        values = {**expected.values, "last_infection": Interval.of(chance["last_infection"]).median}
        return Figures(self.words, values, expected.inputs, chance)

    def averted(self, scenario: str, key: str, groups: Groups = ()) -> Figure:
        """The baseline's total less the scenario's."""
        own, drawn = self.job.overview.averted(scenario, groups)
        if self.job.leads_with_runs:
            return _mean_with_its_error(drawn[key])
        within = middle(drawn.get(key), whole=self.job.chance)
        return Figure(own[key], Change(), {self.source: within} if within else {})

    def as_json(self) -> dict[str, Any]:
        """Of everyone, since `[report]` changes no result."""
        job, figures = self.job, self.figures_of(()) if self.groups else self.figures
        totals = ["infections", *(f"ended:{end}" for end in self.words.system.courses.ends)]
        idle = ["over", *(() if states_work(self.words.system) else WORK)]
        return {
            "figures_from": "runs" if job.leads_with_runs or job.chance else "equations",
            "figures": {key: figures[key].as_json() for key in figures.values if key not in idle},
            "averted": {
                name: {key: self.averted(name, key).as_json() for key in totals}
                for name in job.overview.scenarios
            },
        }

    @cached_property
    def chosen(self) -> BoolArray:
        """The runs that are like the equations' epidemic: if that takes off, those that do."""
        assert self.job.outcomes
        took_off = self.job.outcomes.took_off
        only = took_off.any() if self.job.leads_with_runs else self.is_large
        return took_off if only else np.ones_like(took_off)

    @property
    def is_large(self) -> bool:
        runs, infections = self.job.outcomes, self.studied.values["infections"]
        return bool(runs and infections >= _CLEARLY * runs.min_cases)

    def _studied(self, groups: Groups) -> Figures:
        own, drawn = self.job.overview.outcomes(groups=groups)
        known = {} if groups else self.job.known
        if self.job.chance:
            return Figures(self.words, own, chance=drawn, known=known)
        return Figures(self.words, own, drawn, known=known)

    def _from_runs(self, by_run: dict[str, FloatArray]) -> Figures:
        values, chance = {}, {}
        for key, samples in by_run.items():
            measure, _, name = key.partition(":")
            chance[key] = samples[self.chosen] if measure in _TIMES else samples
            if measure == "share":
                total = by_run["infections"].sum()
                values[key] = float(by_run[f"via:{name}"].sum() / total) if total else math.nan
            elif measure in _TIMES:
                values[key] = Interval.of(chance[key]).median
            else:
                values[key] = float(samples.mean())
        # Among few people, the rate of new infections only reflects the output's intervals.
        values = {key: value for key, value in values.items() if key not in ("peak", "peak_time")}
        return Figures(self.words, values, chance=chance)


def _mean_with_its_error(differences: FloatArray) -> Figure:
    mean = float(differences.mean())
    if len(differences) < 2:
        return Figure(mean, Change())
    margin = _STANDARD_ERRORS * float(differences.std(ddof=1)) / math.sqrt(len(differences))
    return Figure(mean, Change(), {"chance": Range(mean - margin, mean + margin)})
