"""What `fit` returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epiroutes._base.errors import Caveat, InputError
from epiroutes._base.progress import shown
from epiroutes._base.text import html_table, percent, printable, significant
from epiroutes._inference import filtering
from epiroutes._inference.derived import at_each, interpolated
from epiroutes._inference.posterior import Estimate, Posterior
from epiroutes._inference.predictions import (
    CURVES,
    RUNS,
    Panel,
    at_one_point,
    over_draws,
    with_chance,
)
from epiroutes._inference.problem import Problem
from epiroutes._inference.space import R0, SHARE, shares_of
from epiroutes._model import Model
from epiroutes._model.fitted import as_fitted
from epiroutes._model.inner import spec_of, system_of

if TYPE_CHECKING:
    import pandas as pd

_DRAWS_FOR_SHARES = 1_000


class Filtering(NamedTuple):
    """How a fit with chance runs the further filters that its figures need."""

    seed: int
    workers: int | None


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What `fit` found. Its intervals are 95%.

    Attributes:
        estimates: By name, in the model's own units: the likeliest values, or the medians of a
            posterior from `[priors]`. For one table of cases, they include `reporting` and
            `dispersion` even if those were fixed.
        intervals: By the same names. Both ends of a fixed value are that value.
        model: The model at the estimates, with any draws. Studies and forecasts go on from it.
        log_likelihood: At its maximum. With chance or a drift, the greatest that was met.
        aic: Akaike's criterion, of which less is better. NaN with a drift.

    Example:
        >>> survey = {"kind": "serosurvey", "time": 50, "positive": 80, "tested": 100}
        >>> keys = {"priors": {"beta": [1, 4]}, "observations": {"survey": survey}}
        >>> model = er.Model.from_dict(er.load("mass-action").to_dict() | keys)
        >>> found = er.fit(model, method="mle")
        >>> round(er.analyze(found.model).final_size, 2)
        0.8
    """

    __module__ = "epiroutes"

    estimates: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    model: Model
    log_likelihood: float
    aic: float
    _problem: Problem
    _values: Mapping[str, float]  # The estimates, with any path of a drift.
    _posterior: Posterior | None
    _filtering: Filtering | None  # None for a fit by the equations.
    _centre: str  # What a posterior's estimates are, in words.
    _profiled: Mapping[str, Estimate]  # Without a posterior, it has R0 and the shares.
    _caveats: tuple[Caveat, ...]
    _on_totals: tuple[Caveat, ...]  # About figures that only the fitted model gives.
    _readings: tuple[str, ...] = ()

    @property
    def r0(self) -> float:
        """The basic reproduction number, estimated in the same way as the parameters."""
        return self._r0.value

    @property
    def r0_interval(self) -> tuple[float, float]:
        """The ends of R0's 95% interval."""
        return self._r0.low, self._r0.high

    @cached_property
    def draws(self) -> "pd.DataFrame | None":
        """The posterior's draws, with a column for each unknown. `None` with `method="mle"`."""
        import pandas as pd

        return pd.DataFrame(self._posterior.draws) if self._posterior else None

    @cached_property
    def posterior(self) -> Any:
        """The draws by chain for ArviZ, with R0 as `r0`. `None` with `method="mle"`.

        A `/` in a name becomes the division slash (U+2215), since ArviZ allows no other.
        """
        if self._posterior is None:
            return None
        if not find_spec("arviz"):
            raise InputError(
                'posterior: this needs ArviZ. Install it with pip install ".[bayes]", or use draws.'
            )
        import arviz

        draws, rows = self._posterior.draws, self._posterior.rows(len(self._posterior), path=False)
        # ArviZ 1 keeps its groups in a tree, where a slash would start a branch.
        columns = {
            name.replace("/", "\N{DIVISION SLASH}"): column for name, column in draws.items()
        }
        # A parameter may be called r0 too, and need not be the R0 of all the routes.
        name = "r0_overall" if "r0" in columns else "r0"
        columns[name] = at_each(self._problem, [R0], rows)[:, 0]
        chains = self._posterior.chains
        groups = {"posterior": {name: each.reshape(chains, -1) for name, each in columns.items()}}
        is_old = arviz.__version__.startswith("0.")
        return arviz.from_dict(**groups) if is_old else arviz.from_dict(groups)

    def to_pandas(self) -> "pd.DataFrame":
        """The evidence beside what the fitted model expects of it.

        Returns:
            A row for each count. `t` and `date` are the start of its interval, and `date` is NaT
            without dates. `observed`, `expected`, and `low` and `high` of the 95% predictive band
            are in people. `observed` is NaN where the count is not known. From `[observations]`,
            `series` has the name, and a sample of people is one row, of those who were positive.
        """
        import pandas as pd

        tables = {panel.name: panel.table.drop(columns="end") for panel in self._panels}
        if self._problem.table:
            return next(iter(tables.values()))
        return pd.concat(tables, names=["series"]).reset_index(0).reset_index(drop=True)

    @cached_property
    def _panels(self) -> tuple[Panel, ...]:
        evidence, is_centred = self._problem.evidence, self._problem.table is not None
        if self._posterior is None:
            return at_one_point(evidence, self._values)
        if self._filtering:
            return with_chance(
                evidence, self._values, self._posterior.rows(RUNS), self._filtering.seed
            )
        rows, rng = self._posterior.rows(CURVES), np.random.default_rng(0)
        return over_draws(evidence, self._values, rows, rng, is_centred=is_centred)

    @cached_property
    def _r0(self) -> Estimate:
        if self._posterior is None:
            return self._profiled[R0]
        drawn = interpolated(self._problem, [R0], self._posterior.draws)
        if drawn is None:
            rows = self._posterior.rows(len(self._posterior), path=False)
            drawn = at_each(self._problem, [R0], rows)
        found = Estimate.of(drawn[:, 0])
        if self._problem.table:
            return found._replace(value=at_each(self._problem, [R0], [dict(self._values)]).item())
        return found

    @cached_property
    def _shares(self) -> dict[str, Estimate]:
        """Each route's share of all infections, or with chance of those so far."""
        names, posterior = shares_of(self._problem), self._posterior
        if posterior is None or not names:
            return {name.removeprefix(SHARE): self._profiled[name] for name in names}
        if posterior.shares:
            return {route: Estimate.of(drawn) for route, drawn in posterior.shares.items()}
        drawn = None if posterior.path else interpolated(self._problem, names, posterior.draws)
        if drawn is None:
            drawn = at_each(self._problem, names, posterior.rows(_DRAWS_FOR_SHARES))
        routes = (name.removeprefix(SHARE) for name in names)
        return dict(zip(routes, map(Estimate.of, np.minimum(drawn, 1).T), strict=True))

    @cached_property
    def _outlook(self) -> filtering.Outlook | None:
        """With chance: who is infected now, and when it will end. This filters again."""
        if self._filtering is None or not spec_of(self.model).observations:
            return None
        seed, workers = self._filtering
        with shown():
            return filtering.outlook(as_fitted(self.model), seed=seed, workers=workers)

    def _as_json(self) -> dict[str, Any]:
        names = ("estimates", "intervals", "r0", "r0_interval", "log_likelihood", "aic")
        record = {name: getattr(self, name) for name in names}
        if not self._problem.table:
            record["shares"] = {name: each.value for name, each in self._shares.items()}
            record["share_intervals"] = {name: each[1:] for name, each in self._shares.items()}
            if posterior := self._posterior:
                record |= {"effective_draws": posterior.effective, "r_hat": posterior.r_hat}
            record["warnings"] = self._caveats
        return record | ({"outlook": self._outlook.as_json()} if self._outlook else {})

    def _rows(self) -> list[tuple[str, str, str]]:
        """A table to show, with its header."""
        named = [(name, value, self.intervals[name]) for name, value in self.estimates.items()]
        rows = [("", "estimate", "95% interval")]
        for name, value, (low, high) in [*named, ("R0", self.r0, self.r0_interval)]:
            interval = f"{significant(low)} to {significant(high)}" if low < high else "fixed"
            rows.append((name, significant(value), interval))
        for name, (value, low, high) in self._shares.items():
            if not math.isnan(value):
                interval = f"{percent(low)} to {percent(high)}" if low < high else "fixed"
                rows.append((f"share by {name}", percent(value), interval))
        return rows

    def _notes(self) -> list[str]:
        aic = "" if math.isnan(self.aic) else f", AIC {self.aic:,.1f}"
        notes = [*self._readings, f"Log-likelihood {self.log_likelihood:,.1f}{aic}."]
        for panel in self._panels:
            seen = panel.table.dropna(subset="observed")
            what = "Cases" if self._problem.table else f"{panel.name}:"
            notes.append(
                f"{what} observed {seen['observed'].sum():,.0f}, "
                f"expected {seen['expected'].sum():,.0f}."
            )
        if self._posterior:
            notes.append(_about_the_draws(self._posterior, self._centre))
        engine = "the model" if self._filtering else "the equations"
        notes.append(f"The intervals take {engine} and every other parameter as exact.")
        if self._problem.table and len(system_of(self.model).routes) > 1:
            notes.append("Each route's share follows from those assumptions, not from the counts.")
        elif self._shares and self._posterior and self._posterior.shares:
            notes.append("A share is of the infections so far.")
        elif self._shares:
            notes.append("A share is of all infections to the end, if nothing changes.")
        notes += self._outlook.lines(self.model) if self._outlook else []
        return [*notes, *(text[0].upper() + text[1:] for text in self._on_totals)]

    def __repr__(self) -> str:
        estimates = ", ".join(f"{name} {value:.4g}" for name, value in self.estimates.items())
        shares = "".join(
            f"; share by {name} {percent(value)} ({percent(low)} to {percent(high)})"
            for name, (value, low, high) in self._shares.items()
            if not math.isnan(value)
        )
        return printable(f"<Fit of {self.model.name!r}: {estimates}; R0 {self.r0:.4g}{shares}>")

    def _repr_html_(self) -> str:
        header, *rows = self._rows()
        return html_table(" ".join([f"{self.model.name}.", *self._notes()]), rows, header)


def _about_the_draws(posterior: Posterior, centre: str) -> str:
    worth = f"{len(posterior):,} draws, worth {posterior.effective:,.0f} independent ones"
    sentences = [
        f"{worth}." if posterior.r_hat is None else f"{worth}; R-hat {posterior.r_hat:.3f}.",
        "" if posterior.has_converged else "They have NOT converged.",
        posterior.note,
        f"The estimates are {centre}.",
    ]
    return " ".join(filter(None, sentences))
