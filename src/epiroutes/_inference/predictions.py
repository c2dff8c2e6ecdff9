"""Each source of evidence beside what the model expects of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError
from epiroutes._base.progress import task
from epiroutes._evaluation.draws import draw
from epiroutes._inference import filtering
from epiroutes._inference.likelihood import best_noise
from epiroutes._inference.solving import predict_at
from epiroutes._inference.unknowns import NOISE
from epiroutes._model import Model
from epiroutes._model.fitted import as_fitted
from epiroutes._model.inner import draws_of, spec_of, system_of
from epiroutes._observations import Evidence, Expected, Series
from epiroutes._results.intervals import band

if TYPE_CHECKING:
    import pandas as pd

CURVES, RUNS = 200, 100  # The draws behind a band: by the equations, and with chance.
_COUNTS = 4_000  # Drawn for each row of a band.


@dataclass(frozen=True, eq=False)
class Panel:
    name: str
    kind: str
    label: str
    tested: int | None
    table: "pd.DataFrame"
    """`t`, `end`, `date`, and in people `observed`, `expected`, and the band's `low` and `high`."""


def panels(model: Model, draws: int = CURVES, seed: int = 0) -> tuple[Panel, ...]:
    """Of a model's observations: over its `[draws]`, or else at its own values."""
    evidence = Evidence.of(model := as_fitted(model))
    if not evidence.observations:
        return ()
    chance = spec_of(model).run.chance or system_of(model).traces
    if not draws_of(model) and (evidence.own or not chance):
        return () if system_of(model).traces else at_one_point(evidence, {})
    rows: list[dict[str, float]] = [{}] * RUNS
    if draws_of(model):
        names, values, _ = draw(model, min(draws, RUNS) if chance else draws, seed)
        rows = [dict(zip(names, row, strict=True)) for row in values.tolist()]
    if chance:
        return with_chance(evidence, {}, rows, seed)
    return over_draws(evidence, {}, rows, np.random.default_rng(seed))


def with_chance(
    evidence: Evidence, centre: Mapping[str, float], rows: Sequence[Mapping[str, float]], seed: int
) -> tuple[Panel, ...]:
    """Over runs that agree with the data, one for each draw."""
    found = filtering.expected_counts(evidence, rows, seed)
    return _panels(evidence, centre, found, None, np.random.default_rng(seed))


def at_one_point(evidence: Evidence, values: Mapping[str, float]) -> tuple[Panel, ...]:
    return tuple(
        _panel(evidence, values, each, each.rows, each.of.noise.band(each.rows, each.dispersion))
        for each in _expected(evidence, values)
    )


def over_draws(
    evidence: Evidence,
    centre: Mapping[str, float],
    rows: Sequence[Mapping[str, float]],
    rng: np.random.Generator,
    *,
    is_centred: bool = False,
) -> tuple[Panel, ...]:
    """The band holds both the draws' spread and the noise. The curve is their mean.

    If `is_centred`, the curve is that at `centre`, which otherwise only places the rows in time.
    """
    found, failure = [], None
    with task("Drawing the fit", len(rows)) as advance:
        for row in rows:
            try:
                found.append(_expected(evidence, row))
            except (InputError, ComputationError) as error:
                failure = error
            advance(1)
    if failure and not found:
        raise failure
    return _panels(
        evidence, centre, found, _expected(evidence, centre) if is_centred else None, rng
    )


def _panels(
    evidence: Evidence,
    centre: Mapping[str, float],
    draws: Sequence[Sequence[Expected]],
    curves: Sequence[Expected] | None,
    rng: np.random.Generator,
) -> tuple[Panel, ...]:
    many = [_stacked(each) for each in zip(*draws, strict=True)]
    means = [each.rows for each in curves] if curves else [each.rows.mean(axis=0) for each in many]
    return tuple(
        _panel(evidence, centre, each, mean, _band(each, rng))
        for each, mean in zip(many, means, strict=True)
    )


def _band(expected: Expected, rng: np.random.Generator) -> FloatArray:
    """[low or high, row], from counts that are drawn around every draw's means."""
    source, means, k = expected
    repeats = -(-_COUNTS // len(means))
    counts = (source.noise.draw(each.repeat(repeats), k.repeat(repeats), rng) for each in means.T)
    return np.array([band(each, whole=True)[1:] for each in counts]).T


def _expected(evidence: Evidence, values: Mapping[str, float]) -> list[Expected]:
    """A reporting or a dispersion that is not among the values is at its likeliest."""
    prediction, noise = predict_at(evidence, values), {**evidence.fixed, **values}
    free = {name: NOISE[key] for name, key in evidence.own.items() if name not in noise}
    for each in evidence.expected(prediction, noise) if free else ():
        noise |= best_noise(each, free)
    return list(evidence.expected(prediction, noise))


def _stacked(draws: Iterable[Expected]) -> Expected:
    sources, means, dispersions = zip(*draws, strict=True)
    return Expected(sources[0], np.array(means), np.array(dispersions))


def _panel(
    evidence: Evidence,
    values: Mapping[str, float],
    expected: Expected,
    mean: FloatArray,
    ends: FloatArray,
) -> Panel:
    import pandas as pd

    source, model = expected.of, evidence.model_at(values)
    starts, stops = source.spans(model)
    is_range = isinstance(source, Series) and source.cases.is_range
    columns = {
        "t": starts,
        "end": stops,
        "date": source.dates(model).astype("datetime64[s]"),
        "observed": np.where(is_range, np.nan, source.rows),
        "expected": np.where(mean > 1e-100, mean, 0),
        "low": ends[0],
        "high": ends[1],
    }
    return Panel(source.name, source.kind, source.label, source.tested, pd.DataFrame(columns))
