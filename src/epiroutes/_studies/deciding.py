"""For each scenario: what it averts, what it takes, and how sure it is to be the best."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import bdtr

from epiroutes._base.arrays import FloatArray
from epiroutes._results.intervals import LEVEL, Interval, Proportion
from epiroutes._results.outcomes import ratio

if TYPE_CHECKING:
    import xarray as xr

_SAME = 0.5  # Two scenarios tie in a draw if they are closer than so many infections.
_STANDARD_ERRORS = 1.96


class Decision(NamedTuple):
    """In people. What is averted is against the baseline, draw by draw."""

    scenario: str
    infections: Interval
    averted: Interval
    mean_averted: float
    ends_averted: dict[str, Interval]  # By final stage.
    doses: Interval | None
    per_1000_doses: Interval | None  # Infections averted, for each 1,000 more doses used.
    found: Interval | None
    reached: Interval | None
    over: Interval  # The last infection. It is inf if that is not known by the last time.
    best: Proportion  # Of the draws, those in which it has the fewest infections. Ties are shared.
    tied_with: list[str]  # The scenarios against which the draws are too few to rank it.


def decide(
    scenarios: Sequence[str], totals: Mapping[str, FloatArray], *, whole: bool
) -> list[Decision]:
    """From totals by [scenario, draw], with the baseline first. With `whole`, they are of runs."""
    infections = totals["infections"]
    averted, ends = infections[0] - infections, [key for key in totals if key.startswith("ended:")]
    complete = infections[:, ~np.isnan(infections).any(axis=0)]
    is_best = complete < complete.min(axis=0) + _SAME
    over = np.where(np.isnan(totals["over"]) & ~np.isnan(infections), math.inf, totals["over"])

    def interval(samples: FloatArray) -> Interval:
        return Interval.of(samples, whole=whole)

    def work(kind: str, row: int) -> Interval | None:
        return (
            interval(totals[kind][row])
            if kind in totals and (totals[kind][row] > 0).any()
            else None
        )

    def decision(row: int, name: str) -> Decision:
        more = (totals["doses"][row] - totals["doses"][0]).round()
        worth = ratio(1000 * averted[row] * np.sign(more), np.abs(more))
        known = averted[row][~np.isnan(averted[row])]
        others = zip(scenarios, complete, strict=True)
        return Decision(
            scenario=name,
            infections=interval(infections[row]),
            averted=interval(averted[row]),
            mean_averted=float(known.mean()) if len(known) else math.nan,
            ends_averted={k[6:]: interval(totals[k][0] - totals[k][row]) for k in ends},
            doses=work("doses", row),
            per_1000_doses=interval(worth) if np.nansum(more) > 0 else None,
            found=work("found", row),
            reached=work("reached", row),
            over=Interval.of(over[row], whole=True),
            best=Proportion.of(is_best[row] / is_best.sum(axis=0)),
            tied_with=[other for other, each in others if _too_close(complete[row] - each)],
        )

    return [decision(row, name) for row, name in enumerate(scenarios)]


def _too_close(differences: FloatArray) -> bool:
    """Whether two scenarios differ, but neither the mean nor a sign test says which is better."""
    wins, losses = int(np.sum(differences <= -_SAME)), int(np.sum(differences >= _SAME))
    if len(differences) < 2 or not wins + losses:
        return False
    error = differences.std(ddof=1) / math.sqrt(len(differences))
    by_signs = 2 * bdtr(min(wins, losses), wins + losses, 0.5) < 1 - LEVEL
    agree = (losses - wins) * differences.mean() > 0
    return not ((by_signs and agree) or abs(differences.mean()) > _STANDARD_ERRORS * error)


def as_plain(value: Any) -> Any:
    """Decisions as lists and tables, for JSON."""
    if isinstance(value, Decision | Interval | Proportion):
        return as_plain(value._asdict())
    if isinstance(value, dict):
        return {key: as_plain(each) for key, each in value.items()}
    return list(map(as_plain, value)) if isinstance(value, list) else value


def decisions(comparison: "xr.Dataset") -> list[Decision]:
    """Those that `compare` left in its attributes."""

    def record(fields: dict[str, Any]) -> Any:
        for kind in (Decision, Interval, Proportion):
            if tuple(fields) == kind._fields:
                return kind(**fields)
        return fields

    found: list[Decision] = json.loads(comparison.attrs["decisions"], object_hook=record)
    return found
