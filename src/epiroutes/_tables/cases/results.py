"""A table of cases, as it was understood."""

import datetime
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._base.text import html_table
from epiroutes._tables.options import CountOptions
from epiroutes._tables.reading.frames import AS_WRITTEN, frame_csv
from epiroutes._tables.reading.opening import Snapshot

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 60


@dataclass(frozen=True, eq=False)
class Cases:
    """Counts in the intervals [starts, ends), which touch. NaN where unobserved.

    Times are days since `origin`, the earliest date, or plain times if that is None. The first
    count of a running total has all cases since time 0, and starts at -inf.
    """

    origin: datetime.date | None
    starts: FloatArray
    ends: FloatArray
    counts: FloatArray
    unit: Literal["day", "week", "month"] | None = None  # Of plain times, by their column's name.
    lengths: FloatArray | None = None  # Of the rows' own intervals, if revisions joined any.
    most: FloatArray | None = None  # With cells such as <5, a count is from `counts` to `most`.

    @property
    def is_range(self) -> BoolArray:
        return (self.counts if self.most is None else self.most) > self.counts

    def head(self, intervals: int) -> Self:
        keys = ("starts", "ends", "counts", "most")
        kept: Any = {k: v[:intervals] for k in keys if (v := getattr(self, k)) is not None}
        return replace(self, **kept)


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """Numbers of cases in a row of intervals, as `read` understood them.

    It stands wherever a table of cases does: in `fit`, `forecast` and `backtest`, and as an
    observation's `file`. It holds its own copy of the table. `plot` draws it.

    Attributes:
        reading: What was understood, in words.
    """

    reading: str
    _cases: Cases
    _source: "Snapshot | pd.DataFrame"
    _options: CountOptions

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each interval.

        Returns:
            `start` and `end`, the first and the last day or the plain times that bound it, and
            `observed`, in people. That is NaN where nothing was observed, or where a cell such as
            `<5` gives only `at_least` and `at_most`. A running total's first row has no `start`.
        """
        import pandas as pd

        cases = self._cases
        start: Any = np.where(np.isfinite(cases.starts), cases.starts, np.nan)
        end: Any = cases.ends
        if cases.origin is not None:
            first = np.datetime64(cases.origin)
            start, end = (first + days.astype("timedelta64[D]") for days in (start, end - 1))
        observed = np.where(cases.is_range, np.nan, cases.counts)
        ranges = {} if cases.most is None else {"at_least": cases.counts, "at_most": cases.most}
        return pd.DataFrame({"start": start, "end": end, "observed": observed, **ranges})

    def copy(self) -> Self:
        """Itself, since it cannot be changed."""
        return self

    def __len__(self) -> int:
        return len(self._cases.counts)

    def __repr__(self) -> str:
        return f"<Counts: {self.reading}>"

    def _repr_html_(self) -> str:
        return html_table(self.reading, self._rows(), ["start", "end", "observed"])

    def _rows(self) -> list[list[str]]:
        """The table as text, with only both ends of a long one."""

        def time(value: Any) -> str:
            return f"{value:.10g}" if self._cases.origin is None else str(value)[:10]

        rows = []
        for start, end, count, *ends in self.to_pandas().itertuples(index=False):
            shown = "{:,.0f} to {:,.0f}".format(*ends) if ends and ends[0] < ends[1] else None
            shown = shown or ("unobserved" if np.isnan(count) else f"{count:,.0f}")
            rows.append([time(start) if start == start else "time 0", time(end), shown])
        half = _ROWS_SHOWN // 2
        return rows if len(rows) <= _ROWS_SHOWN else [*rows[:half], ["…"] * 3, *rows[-half:]]


class Stored(NamedTuple):
    """A table from Python as a file, with the keys that read it back."""

    suffix: str
    data: bytes
    keys: dict[str, Any]


def stored(table: Any) -> Stored:
    """Of a DataFrame, or of `Counts`, which keep the user's own bytes."""
    source, given = _unwrapped(table)
    if isinstance(source, Snapshot):
        return Stored("".join(source.path.suffixes[-2:]), source.data, given)
    return Stored(".csv", frame_csv(source, given.get("decimal")), given | AS_WRITTEN)
