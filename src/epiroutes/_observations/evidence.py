"""A model with all its observations: what it predicts of them at any values, and how well."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import located, overheard
from epiroutes._base.text import printable
from epiroutes._model import Model
from epiroutes._model.inner import origin_of, spec_of, varied
from epiroutes._observations.base import FEWEST, Observation
from epiroutes._observations.counts import Series
from epiroutes._observations.samples import Attribution, CaseMix, HouseholdStudy, Serosurvey
from epiroutes._observations.trajectory import Trajectory

_KINDS: dict[str, Any] = {
    each.kind: each for each in (Series, Serosurvey, Attribution, CaseMix, HouseholdStudy)
}


class Expected(NamedTuple):
    """Of one observation. Both may have a leading axis of draws."""

    of: Observation
    rows: FloatArray  # The mean of each.
    dispersion: Any

    @property
    def mean(self) -> FloatArray:
        """Of the rows that were observed."""
        return self.rows[..., self.of.seen]

    @property
    def log_likelihood(self) -> Any:
        return self.of.noise.log_pmf(self.of.counts, self.mean, self.dispersion).sum(axis=-1)


@dataclass(frozen=True, eq=False)
class Evidence:
    """A prediction is one flat array: for each observation its means, and then its dispersion."""

    model: Model
    observations: Sequence[Observation]
    fixed: Mapping[str, float] = field(default_factory=dict)  # Own unknowns that were given.

    @classmethod
    def of(
        cls, model: Model, horizon: float | Mapping[str, FloatArray] | None = None
    ) -> "Evidence":
        """The model's `[observations]`, or with a horizon what follows its series of counts.

        The horizon is a time, or for some of the series the lengths of the intervals to come.
        """
        found = []
        for name, keys in spec_of(model).observations.items():
            with located(f"{origin_of(model)}: observations.{printable(name)}"):
                if horizon is None:
                    found.append(_KINDS[keys.kind](name, model))
                elif isinstance(horizon, Mapping):
                    found += [Series(name, model, horizon[name])] if name in horizon else []
                elif keys.kind == Series.kind:
                    found.append(Series(name, model, horizon))
        return cls(model, found)

    @cached_property
    def own(self) -> dict[str, str]:
        """The observations' own unknowns, each with its kind: reporting or dispersion."""
        return {name: key for each in self.observations for key, name in each.own.items()}

    @cached_property
    def parts(self) -> list[slice]:
        """Where each observation's means lie in a prediction."""
        ends = np.cumsum([len(each.rows) + 1 for each in self.observations]).tolist()
        return [slice(start, end - 1) for start, end in zip([0, *ends], ends, strict=False)]

    @property
    def size(self) -> int:
        return int(self.parts[-1].stop + 1)

    @property
    def identity(self) -> list[object]:
        """All that decides the likelihood of a trajectory, for a checkpoint to digest."""
        parts = [part for each in self.observations for part in each.identity(self.model)]
        return [*parts, dict(self.fixed), spec_of(self.model).calendar]

    def model_at(self, values: Mapping[str, float]) -> Model:
        with overheard(silently=True):  # Warnings were given on loading.
            return varied(self.model, self.parameters(values))

    def parameters(self, values: Mapping[str, float]) -> dict[str, float]:
        """Those of the values that belong to the model."""
        return {name: value for name, value in values.items() if name not in self.own}

    def with_chance(self) -> "Evidence":
        """The same, for trajectories that are runs of the simulator."""
        return replace(self, observations=[each.with_chance() for each in self.observations])

    def times(self, model: Model) -> FloatArray:
        """Those at which an engine must report."""
        times = np.concatenate([each.times(model) for each in self.observations])
        return np.unique(np.maximum(times, 0))

    def predict(self, model: Model, trajectory: Trajectory) -> FloatArray:
        """The prediction, with any leading axes that the trajectory has."""
        return self.joined(model, [each.expected(model, trajectory) for each in self.observations])

    def joined(self, model: Model, means: Sequence[FloatArray]) -> FloatArray:
        """The prediction that has these means for each observation."""
        flat = np.empty((*max((each.shape[:-1] for each in means), key=len), self.size))
        for each, part, mean in zip(self.observations, self.parts, means, strict=True):
            flat[..., part], flat[..., part.stop] = mean, each.dispersion(model)
        return np.maximum(flat, FEWEST)

    def expected(self, prediction: FloatArray, noise: Mapping[str, Any]) -> Iterator[Expected]:
        """With the observations' own unknowns put in. For many draws, those are columns."""
        noise = {**self.fixed, **noise}
        for each, part in zip(self.observations, self.parts, strict=True):
            k = prediction[part.stop] if prediction.ndim == 1 else prediction[..., part.stop, None]
            yield Expected(each, *each.with_own(prediction[..., part], k, noise))

    def log_likelihood(self, prediction: FloatArray, noise: Mapping[str, Any]) -> Any:
        return sum(each.log_likelihood for each in self.expected(prediction, noise))
