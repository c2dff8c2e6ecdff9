"""Whether even the best fit misses the evidence."""

import math
from collections.abc import Iterator

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import Caveat
from epiroutes._base.text import printable, significant
from epiroutes._inference.diagnostics.wording import on_everything
from epiroutes._inference.likelihood import Likelihood, Point, likeliest_noise
from epiroutes._inference.unknowns import NOISE, Range
from epiroutes._model import Model
from epiroutes._observations import FEWEST, Expected

_FAR_OFF = 3.3  # A deviance residual that one sound count in a thousand passes.
_FEWEST_FOR_A_SHAPE = 4
_ANY_FACTOR = Range(1e-6, 1e6)


def about_the_maximum(likelihood: Likelihood, best: Point) -> Iterator[Caveat]:
    problem, model = likelihood.space.problem, likelihood.space.model(best.position)
    # Beside other evidence, a thin series may lose to a constant by chance.
    margin = _FAR_OFF**2 / 2 if len(problem.evidence.observations) > 1 else 0
    for each in likelihood.expected(best):
        where = "" if problem.table else f"observations.{printable(each.of.name)}: "
        adapts = each.of.own.get("dispersion") in problem.unknowns.noise
        for text in _about_the_fit(each, model, margin, adapts):
            yield on_everything(where + text)


def _about_the_fit(expected: Expected, model: Model, margin: float, adapts: bool) -> Iterator[str]:
    """`adapts` says whether the dispersion is estimated."""
    source, mean = expected.of, expected.mean
    errors = source.noise.residuals(source.counts, mean, expected.dispersion)
    if impossible := source.counts[mean <= FEWEST].sum():
        yield (
            f"{impossible:,.0f} of the cases fall where the model has none at all, so the "
            "log-likelihood means little. Check the stage, the groups and the times."
        )
    elif source.tested is not None:
        if abs(errors[0]) > _FAR_OFF:
            yield (
                f"{source.counts[0]:,.0f} of {source.tested:,} were positive, and the best fit "
                f"expects {significant(mean[0])}. This conflicts with the model or the other "
                "evidence, so do not rely on the intervals."
            )
    elif expected.log_likelihood + margin <= (level := _of_a_constant(expected, model, adapts)):
        yield (
            f"the model fits no better than a constant rate (log-likelihood "
            f"{significant(expected.log_likelihood)} against {significant(level)}), so the "
            "estimates mean little. Check the bounds, the observed stage and the time of the start."
        )
    else:
        # Where less than a case is expected, a run of zeros is no sign of a bad fit.
        yield from _about_the_scatter(errors[mean >= 1], adapts)


def _of_a_constant(expected: Expected, model: Model, adapts: bool) -> float:
    """The log-likelihood of the best constant rate, or −∞ if the counts have no shape to miss."""
    source = expected.of
    if not source.counts.any() or len(source.counts) < _FEWEST_FOR_A_SHAPE:
        return -math.inf
    starts, ends = source.spans(model)
    lengths = np.maximum(ends - starts, FEWEST)
    level = expected._replace(rows=lengths * source.counts.sum() / lengths[source.seen].sum())
    free = {"reporting": _ANY_FACTOR} | ({"dispersion": NOISE["dispersion"]} if adapts else {})
    best = likeliest_noise(level, free)
    dispersion = best.get("dispersion", level.dispersion)
    return float(Expected(source, best["reporting"] * level.rows, dispersion).log_likelihood)


def _about_the_scatter(errors: FloatArray, adapts: bool) -> Iterator[str]:
    """Whether the residuals' serial correlation, or their size, is far beyond chance."""
    count, squares = len(errors), float(errors @ errors)
    if errors[1:] @ errors[:-1] * math.sqrt(count) > 3 * squares:
        yield (
            "the counts stay above or below the curve for long stretches. The model misses their "
            "shape, so the intervals are too narrow."
        )
    elif not adapts and squares > 2 * count + 5 * math.sqrt(2 * count):
        yield (
            f"the counts' variance is {significant(squares / count)} times what their noise "
            "allows, so the intervals are too narrow. Let the dispersion be estimated."
        )
