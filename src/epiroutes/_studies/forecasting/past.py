"""What a forecast says of the time up to the last data, by the equations."""

from contextlib import suppress
from typing import Any

import numpy as np

from epiroutes._base.errors import About, ComputationError, InputError, overheard, warn
from epiroutes._base.progress import shown, task
from epiroutes._base.text import printable
from epiroutes._equations import reproduction
from epiroutes._evaluation.draws import draw
from epiroutes._inference.solving import predict_at
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._observations import Evidence, Expected, Series
from epiroutes._results.intervals import band
from epiroutes._studies.engines import last_counts
from epiroutes._studies.forecasting.horizons import row_length
from epiroutes._studies.forecasting.series import Clock
from epiroutes._studies.outbreaks import JUST_UNDER_ONE

_DRAWS_FOR_R, _MOST_TIMES = 200, 40
_DRAWS_FOR_MISSES, _REPLICATES = 50, 100  # Tables of counts are made so many times for each draw.
_LATEST = 0.2  # The share of a table's rows, at its end, that are checked by themselves.
_FEWEST_LATEST = 3
_RARE = 0.001  # On either side.
_MATERIAL = 1.25  # A smaller factor between the expected and the observed is not called a miss.


def _rows(model: Model, count: int, seed: int) -> list[dict[str, float]]:
    names, values, _ = draw(model, count, seed)
    return [dict(zip(names, row, strict=True)) for row in values.tolist()]


def reproduction_so_far(
    model: Model, past: list[Series], clock: Clock, seed: int
) -> dict[str, Any] | None:
    """R's median and 95% band up to the last data, and the chance that it is then above 1."""
    drift, evidence = system_of(model).drift, Evidence(model, past)
    step = drift.every if drift else max(map(row_length, past))
    end = last_counts(evidence, model)
    assert end is not None  # A table with no observed count is refused on reading.
    # Each time is just before a step of the drift ends, as the last data usually are.
    last = end * JUST_UNDER_ONE
    spacing = step * np.ceil(last / step / _MOST_TIMES)
    times, found = np.arange(last, 0, -spacing)[::-1], []
    with shown(), task("Finding R", _DRAWS_FOR_R) as advance:
        for row in _rows(model, _DRAWS_FOR_R, seed):
            with suppress(InputError, ComputationError):
                found.append(reproduction(system_of(evidence.model_at(row)), times))
            advance(1)
    if not found:
        return None
    median, low, high = band(found).tolist()
    return {
        "times": [clock.ending(time) for time in times.tolist()],
        "median": median,
        "low": low,
        "high": high,
        "growing": float(np.mean(np.array(found)[:, -1] > 1)),
    }


def warn_if_missed(model: Model, seed: int) -> None:
    """Values that are set after a fit change the past too, and the forecast goes on from that."""
    with overheard(silently=True):  # Any warnings about the series have been given.
        evidence = Evidence.of(model)
    draws: list[list[Expected]] = []
    for row in _rows(model, _DRAWS_FOR_MISSES, seed):
        with suppress(InputError, ComputationError):
            draws.append(list(evidence.expected(predict_at(evidence, row), row)))
    rng = np.random.default_rng(seed)
    for by_draw in zip(*draws, strict=True):
        if isinstance(series := by_draw[0].of, Series) and (miss := _miss(by_draw, rng)):
            warn(
                f"the model misses the data in {printable(series.name)}: {miss}, so the forecast "
                "does not go on from them. A value that is set after a fit, or by a scenario, "
                "changes the past too. Fit again with it, or date the change as an intervention.",
                About.FORECAST,
            )


def _miss(by_draw: tuple[Expected, ...], rng: np.random.Generator) -> str | None:
    """Whether the total of the latest rows, or of all, is one that the model would seldom give."""
    series = by_draw[0].of
    assert isinstance(series, Series)
    exact = np.flatnonzero(series.seen & ~series.cases.is_range)
    copies = _REPLICATES * _DRAWS_FOR_MISSES // len(by_draw)
    for rows in (exact[-max(_FEWEST_LATEST, int(_LATEST * len(exact))) :], exact):
        totals = np.concatenate(
            [
                series.draw(np.tile(each.rows[rows], (copies, 1)), each.dispersion, rng).sum(axis=1)
                for each in by_draw
            ]
        )
        observed, expected = series.rows[rows].sum(), np.median(totals)
        is_rare = min(np.mean(totals <= observed), np.mean(totals >= observed)) < _RARE
        if is_rare and max(observed, expected) > _MATERIAL * min(observed, expected):
            return (
                f"it expects {expected:,.0f} cases in the last {len(rows):,} rows, "
                f"which have {observed:,.0f}"
            )
    return None
