"""What `fit` returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._base.text import html_table, percent, printable, significant
from epiroutes._inference.derived import at_each
from epiroutes._inference.posterior import Estimate, Posterior
from epiroutes._inference.predictions import CURVES, Panel, at_one_point, over_draws
from epiroutes._inference.problem import Problem
from epiroutes._inference.space import R0, SHARE, shares_of
from epiroutes._model import Model
from epiroutes._model.inner import system_of

if TYPE_CHECKING:
    import pandas as pd

_DRAWS_FOR_SHARES = 1_000


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model. Intervals are 95%."""

    __module__ = "epiroutes"

    estimates: Mapping[str, float]
    """By name: the likeliest values, or the medians of a posterior from `[priors]`.

    For a table of cases they include `reporting` and `dispersion`, even if fixed.
    """
    intervals: Mapping[str, tuple[float, float]]
    """By the same names. Both ends of a fixed value are that value."""
    r0: float
    r0_interval: tuple[float, float]
    model: Model
    """The model at the estimates. After sampling from `[priors]`, it holds the draws too."""
    log_likelihood: float
    """At its maximum."""
    aic: float
    _problem: Problem
    _posterior: Posterior | None
    _centre: str  # What a posterior's estimates are, in words.
    _profiled_shares: Mapping[str, Estimate]
    _readings: tuple[str, ...]
    _caveats: tuple[str, ...]

    @property
    def _doubts(self) -> tuple[str, ...]:
        return self._caveats

    @cached_property
    def draws(self) -> "pd.DataFrame | None":
        """The posterior's draws, with a column for each unknown. `None` with `method="mle"`."""
        import pandas as pd

        return pd.DataFrame(self._posterior.draws) if self._posterior else None

    @cached_property
    def posterior(self) -> Any:
        """The draws by chain for ArviZ, with R0 as `r0`. `None` with `method="mle"`."""
        if self._posterior is None:
            return None
        if not find_spec("arviz"):
            raise InputError(
                'posterior: this needs ArviZ. Install it with pip install ".[bayes]", or use draws.'
            )
        import arviz

        rows = self._posterior.rows(len(self._posterior))
        # A parameter may be called r0 too, and need not be the R0 of all the routes.
        columns: dict[str, FloatArray] = dict(self._posterior.draws)
        columns["r0_overall" if "r0" in columns else "r0"] = at_each(self._problem, [R0], rows)[
            :, 0
        ]
        chains = self._posterior.chains
        groups = {"posterior": {name: each.reshape(chains, -1) for name, each in columns.items()}}
        is_old = arviz.__version__.startswith("0.")
        return arviz.from_dict(**groups) if is_old else arviz.from_dict(groups)

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each count, with `low` and `high` of the 95% predictive band.

        `t` and `date` are the start of its interval. `observed` is NaN where nothing was observed,
        and `date` is NaT without dates. From `[observations]`, `series` has the name, and a
        serosurvey or an attribution is one row, of those who were positive.
        """
        import pandas as pd

        tables = {panel.name: panel.table.drop(columns="end") for panel in self._panels}
        if self._problem.evidence.table:
            return tables[self._problem.evidence.table.name]
        return pd.concat(tables, names=["series"]).reset_index(0).reset_index(drop=True)

    @cached_property
    def _panels(self) -> tuple[Panel, ...]:
        if self._posterior is None:
            return at_one_point(self._problem.evidence, self.estimates)
        rows = self._posterior.rows(CURVES)
        return over_draws(self._problem.evidence, self.estimates, rows, np.random.default_rng(0))

    @cached_property
    def _shares(self) -> dict[str, Estimate]:
        """Each route's share of all infections. Each draw is solved to the end, so this waits."""
        found, names = self._profiled_shares, shares_of(self._problem.evidence)
        if self._posterior and names:
            drawn = at_each(self._problem, names, self._posterior.rows(_DRAWS_FOR_SHARES))
            found = dict(zip(names, map(Estimate.of, drawn.T), strict=True))
        return {name.removeprefix(SHARE): each for name, each in found.items()}

    def _as_json(self) -> dict[str, Any]:
        names = ("estimates", "intervals", "r0", "r0_interval", "log_likelihood", "aic")
        record = {name: getattr(self, name) for name in names}
        if not self._problem.evidence.table:
            record["shares"] = {name: each.value for name, each in self._shares.items()}
            record["share_intervals"] = {name: each[1:] for name, each in self._shares.items()}
            if self._posterior:
                record["effective_draws"], record["r_hat"] = (
                    self._posterior.effective,
                    self._posterior.r_hat,
                )
            record["warnings"] = self._caveats
        return record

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
        notes = [
            *self._readings,
            f"Log-likelihood {self.log_likelihood:,.1f}, AIC {self.aic:,.1f}.",
        ]
        for panel in self._panels:
            seen = panel.table.dropna(subset="observed")
            what = "Cases" if self._problem.evidence.table else f"{panel.name}:"
            notes.append(
                f"{what} observed {seen['observed'].sum():,.0f}, "
                f"expected {seen['expected'].sum():,.0f}."
            )
        if self._posterior:
            notes.append(_about_the_draws(self._posterior, self._centre))
        notes.append("The intervals take the equations and every other parameter as exact.")
        if self._problem.evidence.table and len(system_of(self.model).routes) > 1:
            notes.append("Each route's share follows from those assumptions, not from the counts.")
        elif self._shares:
            notes.append("A share is of all the infections until the epidemic is over.")
        return notes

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
