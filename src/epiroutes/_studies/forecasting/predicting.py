"""The expected counts ahead, for each draw: by the equations, or by a run that fits the data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, ComputationError, overheard, warn
from epiroutes._evaluation import Evaluator, Resources, digest, fingerprint
from epiroutes._evaluation.draws import DrawnStudy, draw, drifting
from epiroutes._inference.estimation import fit_problem
from epiroutes._inference.problem import problem_of
from epiroutes._inference.solving import predict
from epiroutes._model import Model
from epiroutes._model.inner import document_of, system_of
from epiroutes._observations import Evidence, Expected

if TYPE_CHECKING:
    from epiroutes._inference.filtering import Conditioner

_COUNTS = 40_000  # Drawn for each interval.
_FEWEST_EFFECTIVE = 100  # Draws of a fit.
# The keys of a series that decide its forecast, besides its intervals.
_KEYS = {"groups", "observe", "reporting", "dispersion", "delay"}
_KEYS |= {"routes", "as_of", "backlog", "lead"}


def fitted(model: Model, chance: bool, seed: int, resources: Resources) -> Model:
    """The model with its posterior. Of a fit's warnings, only too few draws bear on a forecast."""
    with overheard(silently=True):  # Any warnings about the series have been given.
        problem = problem_of(model)
    fit = fit_problem(problem, chance=chance, seed=seed, **(resources if chance else {}))
    assert fit._posterior is not None
    if fit._posterior.effective < _FEWEST_EFFECTIVE:
        warn(
            f"the fit is worth only {fit._posterior.effective:,.0f} independent draws, so do not "
            "rely on the forecast's bands. The counts may be too uneven for the model: add them "
            "up with `per`, or leave out early rows with `first`.",
            About.FORECAST,
        )
    return fit.model


def expected_ahead(
    model: Model,
    ahead: Evidence,
    draws: int,
    evaluator: Evaluator,
    *,
    chance: bool,
    scenario: str | None = None,
) -> list[Expected]:
    """For each series, with a leading axis of the draws that could be solved."""
    ahead, drawn = replace(ahead, model=model), draw(model, draws, evaluator.seed)
    if not drawn.names and (
        chance or system_of(model).drift
    ):  # Each draw still has its own future.
        drawn = drawn._replace(values=np.empty((draws, 0)))
    study = _Forecast(model, drawn, ahead)
    if chance:
        from epiroutes._inference.filtering import Conditioner

        ahead, conditioner = ahead.with_chance(), Conditioner.of(model, evaluator.seed)
        study = _ForecastByChance(model, drawn, ahead, conditioner, scenario)
    predictions = evaluator.run(study)["prediction"]
    valid = ~np.isnan(predictions).any(axis=1)
    if not valid.any():
        raise ComputationError("no draw is a model that can be solved, so there is no forecast.")
    noise = dict(zip(study.draws.names, study.draws.values[valid].T[..., None], strict=True))
    return list(ahead.expected(predictions[valid], noise))


def counts_by_row(expected: Expected, rng: np.random.Generator) -> Iterator[FloatArray]:
    """Many counts for each row in turn. Those in the same place are one path."""
    series, means, k = expected
    repeats = -(-_COUNTS // len(means))
    for row, column in enumerate(means.T):
        yield series.draw(column.repeat(repeats), k.repeat(repeats), rng, row)


@dataclass(frozen=True, eq=False)
class _Forecast(DrawnStudy):
    kind = "forecast"
    doing = "Forecasting"

    ahead: Evidence

    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {"prediction": (self.ahead.size,)}

    def at(self, point: int, threads: int) -> Mapping[str, Any]:
        model = self.ahead.model_at(self.values_at(point))
        model = drifting(model, self.ahead.times(model)[-1], [point, self.draws.seed])
        return {"prediction": predict(self.ahead, model)}

    def settings(self) -> dict[str, Any]:
        written = document_of(self.model)["observations"]
        found = []
        for each in self.ahead.observations:
            given = {key: value for key, value in written[each.name].items() if key in _KEYS}
            found.append(digest(each.name, given, *each.spans(self.model)))
        return {"observations": found}


@dataclass(frozen=True, eq=False)
class _ForecastByChance(_Forecast):
    conditioner: "Conditioner"
    scenario: str | None

    def at(self, point: int, threads: int) -> Mapping[str, Any]:
        values, rng = self.values_at(point), self.generator(point)
        return {"prediction": self.conditioner.forecast(values, self.ahead, rng, self.scenario)}

    def settings(self) -> dict[str, Any]:
        ahead, data = super().settings()["observations"], self.conditioner.evidence.identity
        scenario = self.scenario and fingerprint(self.model.scenario(self.scenario))
        return {"observations": [*ahead, digest(*data)], "chance": True, "scenarios": scenario}
