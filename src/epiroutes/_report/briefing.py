"""A finished job as the figures and sentences that a decision needs."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._base.text import short
from epiroutes._evaluation.draws import uncertain
from epiroutes._model.inner import spec_of, system_of
from epiroutes._report import interventions, measures, wording
from epiroutes._report.figures import ENDS, Figure, Figures, FigureTable, Row, end_label, middle
from epiroutes._report.job import Job
from epiroutes._report.outcomes import Outcomes
from epiroutes._report.studies import is_fitted, latest
from epiroutes._report.wording import counted, listed
from epiroutes._studies.scales import Change, PeopleScale, Range, Share, Time

_TIMES = ("peak_time", "last_infection")
_CLEARLY = (
    4  # Nearer to the line of taking off, that line would cut through the epidemic's own range.
)
_MOSTLY = 0.95
_STANDARD_ERRORS = 1.96


@dataclass(frozen=True, eq=False)
class Briefing:
    job: Job

    @property
    def shows_runs(self) -> bool:
        """Runs replay an outbreak without regard to the data, so they do not describe a fit."""
        job = self.job
        return job.leads_with_runs or bool(job.outcomes and not is_fitted(job.model))

    @cached_property
    def equations(self) -> Figures:
        """The equations' figures, without the runs."""
        job = self.job
        values = measures.of_equations(job.analysis) | latest(job.model, job.studies.last_data)
        return Figures(job.model, values, job.studies.drawn)

    @cached_property
    def figures(self) -> Figures:
        """The figures that lead."""
        job, expected = self.job, self.equations
        if not job.outcomes or not self.shows_runs:
            return expected
        unseen = measures.missed_peaks(job.solution, expected.values)
        by_run = {k: v for k, v in job.outcomes.measured.items() if k not in unseen}
        if job.leads_with_runs:
            return self._from_runs(job.outcomes, by_run)
        chance = {key: values[self._chosen] for key, values in by_run.items()}
        values = {**expected.values, "last_infection": _median(chance["last_infection"])}
        return Figures(job.model, values, expected.inputs, chance)

    def lead(self) -> list[str]:
        job = self.job
        said = (
            [] if job.leads_with_runs else [wording.verdict(job.analysis), self._doubt_of_spread()]
        )
        said.append(self.take_off() if self.shows_runs else self._latest_trend())
        if self.shows_runs and not job.leads_with_runs and self._chosen.mean() < _MOSTLY:
            said.append("The figures below are for an outbreak that does take off.")
        return list(filter(None, said))

    def take_off(self) -> str:
        job = self.job
        if not job.outcomes:
            return ""
        count, grew = job.run_count, int(job.outcomes.took_off.sum())
        how_many = "all" if grew == count else f"{grew:,} of" if grew else "none of the"
        runs = f"{how_many} {count:,} simulated runs" if count > 1 else "the one simulated run"
        least = job.outcomes.min_cases
        if not job.leads_with_runs and not self._is_large:
            reached = "not reached" if count == 1 and not grew else "reached"
            return f"A total of {counted(least, 'infection')} was {reached} in {runs}."
        took = "did not take off" if count == 1 and not grew else "took off"
        said = f"outbreak {took} ({least} or more infections) in {runs}."
        if job.leads_with_runs:
            return f"On this network of {job.outcomes.size:,} people, an {said}"
        return f"An {said}"

    def rough_guide(self) -> str:
        """The equations' answer, where the runs lead."""
        infected, r0 = self.equations["infected"], self.equations["r0"]
        within = "".join(f" ({text} from the inputs)" for text in infected.spans().values())
        return f"The equations give {infected} people infected{within}, and an R0 of {r0}."

    def headlines(self) -> list[Row]:
        figures, rows = self.figures, self.figures.totals()
        size = system_of(self.job.model).size
        share = Share().text(figures["infected"].value / size, figures["infected"].width / size)
        average = "on average, " if self.job.leads_with_runs else "by the end, "
        rows[0] = rows[0]._replace(remark=f"{average}{share} of {size:,}")
        if self.job.leads_with_runs and (grown := self._if_it_takes_off()):
            rows.append(Row("Infected if it takes off", [grown], "on average"))
        if figures["last_infection"].value > 0:
            some = " with any" * bool(np.isnan(figures.chance["last_infection"]).any())
            rows.append(
                Row("Last infection", [figures["last_infection"]], f"in the median run{some}")
            )
        if (last := self.job.studies.last_data) is not None and "r_latest" in figures.values:
            when = f"at the last data, {Time(self.job.model).through(last)}"
            rows.append(Row("Latest R", [figures["r_latest"]], when))
        if "r0" in figures.values:
            rows.append(Row("R0", [figures["r0"]], "infected by one case, at first"))
        return rows

    def key_to_ranges(self) -> list[str]:
        """Where the figures and each kind of range come from."""
        job, said = self.job, []
        if job.leads_with_runs:
            some = self._chosen.sum() < job.run_count
            times = "; times are medians" + " of those that took off" * bool(some)
            said.append(f"Figures are means of all {counted(job.run_count, 'run')}{times}.")
            said += ["Ranges from chance hold 95% of the same runs."] * (job.run_count > 1)
            return [*said, "They take every input as known."]
        if draws := int(np.isfinite(self.equations.inputs.get("r0", ())).sum()):
            inputs = "fitted" if is_fitted(job.model) else "uncertain"
            count = len(uncertain(job.model))
            said.append(
                f"A range from the inputs shows what is not known: it holds 95% of {draws} draws "
                f"of the {f'{count} {inputs} inputs' if count > 1 else f'{inputs} input'}."
            )
        if self.shows_runs and (count := int(self._chosen.sum())) > 1:
            runs = f"{count:,} runs" + " that took off" * (count < job.run_count)
            said.append(
                f"A range from chance shows luck in who infects whom: it holds 95% of the {runs}."
            )
        if not draws:
            said.append("Every input is taken as known, so the true uncertainty is greater.")
        elif not self._is_typical:
            said.append("The model's own values give a figure outside the range from its inputs.")
        return said

    def scenarios(self) -> FigureTable:
        model, totals = self.job.model, self.job.studies.scenarios
        ends = [end for end in system_of(model).courses.ends if end != "R"][:2]
        keys = ["infections", *(f"ended:{end}" for end in ends)]
        rows = [
            Row(
                short(name, 24),
                [self.averted(name, key) for key in keys],
                interventions.scenario(model, name),
            )
            for name in totals
        ]
        return FigureTable(
            ["Scenario", "Infections", *(end_label(model, end) for end in ends)], rows
        )

    def averted(self, scenario: str, key: str) -> Figure:
        """The baseline's total less the scenario's."""
        job, changed = self.job, self.job.studies.scenarios[scenario][key]
        if job.leads_with_runs and job.outcomes:
            return _mean_difference(job.outcomes.measured[key] - changed)
        ranges = {}
        if (comparison := job.studies.comparison) is not None:
            end = key.partition(":")[2]
            total = comparison["entered"].sel(stage=end) if end else comparison["infections"]
            paired = total.sel(scenario="baseline") - total.sel(scenario=scenario)
            ranges = {"inputs": each} if (each := middle(paired.to_numpy())) else {}
        return Figure(self.equations.values[key] - changed, Change(), ranges)

    def key_to_scenarios(self) -> str:
        said = "Changes are from the model as it is, over the whole epidemic."
        if self.job.leads_with_runs and self.job.run_count > 1:
            return f"{said} A range is the 95% interval of the mean, which more runs narrow."
        return said

    def caveat(self) -> str:
        model = self.job.model
        if is_fitted(model):
            return (
                f"The model is fitted to {listed(spec_of(model).observations)}. What the fit did "
                "not estimate is assumed, and a forecast holds only while those assumptions do."
            )
        said = "This is not a forecast. It shows what follows from the model's assumptions"
        if spec_of(model).observations:
            return f"{said}: it has observations, but epiroutes fit has not fitted it to them."
        return f"{said}, which were not fitted to data here."

    def as_json(self) -> dict[str, Any]:
        def totals(name: str) -> dict[str, Any]:
            keys = (
                k
                for k in self.job.studies.scenarios[name]
                if k.startswith(("infections", "ended:"))
            )
            return {key: self.averted(name, key).as_json() for key in keys}

        return {
            "figures_from": "runs" if self.job.leads_with_runs else "equations",
            "figures": {key: self.figures[key].as_json() for key in self.figures.values},
            "averted": {name: totals(name) for name in self.job.studies.scenarios},
        }

    @cached_property
    def _chosen(self) -> BoolArray:
        """The runs that are like the equations' epidemic: if that takes off, those that do."""
        outcomes = self.job.outcomes
        assert outcomes
        took_off = outcomes.took_off
        only = took_off.any() if self.job.leads_with_runs else self._is_large
        return took_off if only else np.ones_like(took_off)

    def _latest_trend(self) -> str:
        latest = self.equations["r_latest"]
        if math.isnan(latest.value):
            return ""
        low, high = latest.ranges.get("inputs", (latest.value, latest.value))
        if low <= 1 <= high:
            return "At the last data, it is unclear whether the spread is growing or dying away."
        return f"At the last data, the spread is {'growing' if low > 1 else 'dying away'}."

    def _doubt_of_spread(self) -> str:
        """How often the inputs would reverse the verdict."""
        facts, draws = self.job.analysis, self.equations.inputs.get("r0", np.empty(0))
        spreads = facts._spreads(facts.r0)
        other = [facts._spreads(r0) != spreads for r0 in draws[np.isfinite(draws)]]
        if not other or np.mean(other) < ENDS[0]:
            return ""
        can = "cannot" if spreads else "can"
        return f"In {np.mean(other):.0%} of the draws of the inputs, it {can} keep spreading."

    @property
    def _is_large(self) -> bool:
        outcomes, infections = self.job.outcomes, self.equations.values["infections"]
        return bool(outcomes and infections >= _CLEARLY * outcomes.min_cases)

    @property
    def _is_typical(self) -> bool:
        figures = (self.equations[key] for key in ("r0", "infected"))
        ranges = ((f.value, f.ranges.get("inputs", Range(f.value, f.value))) for f in figures)
        return all(0.999 * low <= value <= 1.001 * high for value, (low, high) in ranges)

    def _from_runs(self, outcomes: Outcomes, by_run: dict[str, FloatArray]) -> Figures:
        values, chance = {}, {}
        for key, samples in by_run.items():
            measure, _, name = key.partition(":")
            chance[key] = samples[self._chosen] if measure in _TIMES else samples
            if measure == "share":
                total = by_run["infections"].sum()
                values[key] = float(by_run[f"via:{name}"].sum() / total) if total else math.nan
            else:
                values[key] = _median(chance[key]) if measure in _TIMES else float(samples.mean())
        # Among few people, the rate of new infections only reflects the output's intervals.
        values = {key: value for key, value in values.items() if key not in ("peak", "peak_time")}
        return Figures(self.job.model, values, chance=chance)

    def _if_it_takes_off(self) -> Figure | None:
        outcomes = self.job.outcomes
        if not outcomes or not outcomes.died_out or not outcomes.took_off.any():
            return None
        people = outcomes.measured["infected"][outcomes.took_off]
        return Figure.of_runs(people, PeopleScale(outcomes.size))


def _median(samples: FloatArray) -> float:
    known = samples[np.isfinite(samples)]
    return float(np.median(known)) if len(known) else math.nan


def _mean_difference(differences: FloatArray) -> Figure:
    mean = float(differences.mean())
    if len(differences) < 2:
        return Figure(mean, Change())
    margin = _STANDARD_ERRORS * float(differences.std(ddof=1)) / math.sqrt(len(differences))
    return Figure(mean, Change(), {"chance": Range(mean - margin, mean + margin)})
