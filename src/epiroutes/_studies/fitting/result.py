"""What `fit` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.text import html_table, printable, significant
from epiroutes._model import Model
from epiroutes._studies.fitting.observations import Observations

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A model fitted to case counts. Intervals are 95%."""

    __module__ = "epiroutes"

    estimates: Mapping[str, float]
    """By name, with `reporting` and `dispersion` even if fixed, and `lead` if estimated."""
    intervals: Mapping[str, tuple[float, float]]
    """By the same names. Both ends of a fixed value are that value."""
    r0: float
    r0_interval: tuple[float, float]
    model: Model
    """The model at the estimates."""
    log_likelihood: float
    aic: float
    posterior: Any
    """An `arviz.InferenceData` with `method="mcmc"`, else `None`."""
    _observations: Observations
    _lead: float
    _expected: FloatArray
    _band: FloatArray

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each interval, with `low` and `high` of the 95% predictive band.

        `t` and `date` are its start. `observed` is NaN where nothing was observed, and `date`
        is NaT if the counts have no dates.
        """
        import pandas as pd

        cases = self._observations.cases
        dates = np.datetime64(cases.origin or "NaT", "D") + cases.starts.astype("timedelta64[D]")
        columns = {
            "t": self._observations.edges[:-1] + self._lead,
            "date": dates.astype("datetime64[s]"),
            "observed": cases.counts,
            "expected": self._expected,
            "low": self._band[0],
            "high": self._band[1],
        }
        return pd.DataFrame(columns)

    def _as_json(self) -> dict[str, Any]:
        names = ("estimates", "intervals", "r0", "r0_interval", "log_likelihood", "aic")
        return {name: getattr(self, name) for name in names}

    def _rows(self) -> list[tuple[str, str, str]]:
        """A table to show, with its header."""
        figures = [(name, value, self.intervals[name]) for name, value in self.estimates.items()]
        rows = [("", "estimate", "95% interval")]
        for name, value, (low, high) in [*figures, ("R0", self.r0, self.r0_interval)]:
            interval = f"{significant(low)} to {significant(high)}" if low < high else "fixed"
            rows.append((name, significant(value), interval))
        return rows

    def _notes(self) -> list[str]:
        seen = self._observations.seen
        notes = [
            f"Log-likelihood {self.log_likelihood:,.1f}, AIC {self.aic:,.1f}. "
            f"Cases observed {self._observations.counts.sum():,.0f}, "
            f"expected {self._expected[seen].sum():,.0f}.",
            "The intervals take the equations and every other parameter as exact.",
        ]
        if len(self.model._system.routes) > 1:
            notes.append("Each route's share follows from those assumptions, not from the counts.")
        return notes

    def __repr__(self) -> str:
        estimates = ", ".join(f"{name} {value:.4g}" for name, value in self.estimates.items())
        return printable(f"<Fit of {self.model.name!r}: {estimates}; R0 {self.r0:.4g}>")

    def _repr_html_(self) -> str:
        header, *rows = self._rows()
        return html_table(" ".join([f"{self.model.name}.", *self._notes()]), rows, header)
