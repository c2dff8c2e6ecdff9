"""Each source of evidence beside what the model expects of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError
from epiroutes._base.progress import task
from epiroutes._evaluation.draws import draw
from epiroutes._inference.likelihood import best_noise
from epiroutes._inference.solving import predict_at
from epiroutes._inference.unknowns import NOISE
from epiroutes._model import Model
from epiroutes._model.fitted import as_fitted
from epiroutes._model.inner import draws_of
from epiroutes._observations import Evidence, Expected, Series

if TYPE_CHECKING:
    import pandas as pd

CURVES = 200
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
    if not draws_of(model):
        return at_one_point(evidence, {})
    names, values, _ = draw(model, draws, seed)
    rows = [dict(zip(names, row, strict=True)) for row in values.tolist()]
    return over_draws(evidence, {}, rows, np.random.default_rng(seed))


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
    many = [_stacked(each) for each in zip(*found, strict=True)]
    means = [each.rows.mean(axis=0) for each in many]
    if is_centred:
        means = [each.rows for each in _expected(evidence, centre)]
    return tuple(
        _panel(evidence, centre, each, mean, quantiles(each, [0.025, 0.975], _COUNTS, rng)[0])
        for each, mean in zip(many, means, strict=True)
    )


def quantiles(
    expected: Expected, levels: Sequence[float], counts: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """[level, row], and the totals of the rows, from about so many counts over all the draws."""
    source, means, k = expected
    repeats = -(-counts // len(means))
    found, totals = [], np.zeros(repeats * len(means))
    for column in means.T:
        drawn = source.noise.draw(column.repeat(repeats), k.repeat(repeats), rng)
        found.append(np.quantile(drawn, levels, method="inverted_cdf"))
        totals += drawn
    return np.array(found).T, totals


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
    band: FloatArray,
) -> Panel:
    import pandas as pd

    source, model = expected.of, evidence.model_at(values)
    starts, ends = source.spans(model)
    is_range = isinstance(source, Series) and source.cases.is_range
    columns = {
        "t": starts,
        "end": ends,
        "date": source.dates(model).astype("datetime64[s]"),
        "observed": np.where(is_range, np.nan, source.rows),
        "expected": np.where(mean > 1e-100, mean, 0),
        "low": band[0],
        "high": band[1],
    }
    return Panel(source.name, source.kind, source.label, source.tested, pd.DataFrame(columns))
