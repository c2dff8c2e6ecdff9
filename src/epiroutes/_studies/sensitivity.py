"""`sensitivity`: Sobol's indices, which share each outcome's variance among the parameters."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from epiroutes._analysis import Analysis
from epiroutes._base import limits, progress
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import About, InputError, warn
from epiroutes._equations import Epidemic, solution_of
from epiroutes._evaluation import Evaluator, Resources, takes_resources
from epiroutes._evaluation.draws import (
    DrawnStudy,
    Draws,
    checked_count,
    from_priors,
    refuse_as_certain,
)
from epiroutes._model import Model
from epiroutes._model.inner import draws_of, priors_of, spec_of, system_of
from epiroutes._results.intervals import band
from epiroutes._studies.datasets import analyzed, attributes, sizes
from epiroutes._studies.engines import checked_groups, reach_of, refuse_tracing, warn_if_fragile
from epiroutes._studies.outbreaks import Groups, view

if TYPE_CHECKING:
    import xarray as xr

_OUTCOMES = ("r0", "final_size", "peak")
_RESAMPLES = 500
_NUMBERS_AT_ONCE = 2**18
_CONSTANT = 1e-7  # An outcome that varies by less than this share shows only the solver's error.


@takes_resources
def sensitivity(
    model: Model,
    draws: int = 1024,
    *,
    groups: Iterable[str] | None = None,
    seed: int | None = None,
    **resources: Unpack[Resources],
) -> "xr.Dataset":
    """Share each outcome's variance among the parameters that have `[priors]`, by Sobol's method.

    Args:
        model: A model with priors. It is solved by the equations, so tracing is refused.
        draws: This is rounded up to a power of 2. Each costs two analyses, and one more for each
            parameter.
        groups: Names of groups. The outcomes but R0 are then of these people, pooled.
        seed: Makes the result repeatable. By default it is `[run] seed`, or else a new one.

    Returns:
        Shares of the variance, by `parameter` and `outcome`: R0, the final size, the peak and each
        route's share. `first_order` is what knowing the parameter would remove, on average.
        `total` is what would remain if all the others were known. Each has a 95% bootstrap
        interval, as in `total_low` and `total_high`.

    Example:
        >>> found = er.sensitivity(er.load("zika"), draws=2, seed=1, workers=1)
        >>> found["total"].dims
        ('outcome', 'parameter')
    """
    evaluator = Evaluator(model, seed=seed, **resources)
    return indices_of(model, draws, evaluator, checked_groups(model, groups), sizes_only=False)


def indices_of(
    model: Model, draws: int, evaluator: Evaluator, whom: Groups, *, sizes_only: bool
) -> "xr.Dataset":
    """With `sizes_only` it leaves out R0 and the peak, which take a third of the time."""
    import xarray as xr

    names = tuple(priors_of(model))
    if not names:
        refuse_as_certain(model, "a prior, and Sobol's indices cannot use [draws]")
    refuse_tracing(model, "sensitivity", "Use uncertainty or compare, which take chance.")
    count = _rounded_up(checked_count(draws), len(names))
    if draws_of(model):
        warn(
            "Sobol's indices need independent parameters, so [draws] is left aside. These indices "
            "are of the [priors], and a parameter without one keeps its value."
        )
    pairs = from_priors(model, names * 2, count, evaluator.seed)
    study = _Sensitivity(model, Draws(names, pairs, evaluator.seed), whom, sizes_only)
    results = evaluator.run(study)
    about = About.FINAL_SIZE, About.PEAK, About.SHARES
    warn_if_fragile({"": results["fragility"]}, "uncertainty", *about)
    found = results["outcomes"].reshape(count, len(names) + 2, -1)
    estimates, low, high = _with_intervals(found, study.generator(0))
    variables = {
        name + ending: (("outcome", "parameter"), indices[order])
        for order, name in enumerate(("first_order", "total"))
        for ending, indices in (("", estimates), ("_low", low), ("_high", high))
    }
    outcomes = [*study.outcomes, *(f"share:{route}" for route in spec_of(model).routes)]
    facts = attributes(study.kind, model, whom) | {"seed": evaluator.seed, "draws": count}
    return xr.Dataset(variables, {"outcome": outcomes, "parameter": list(names)}, facts)


def _rounded_up(draws: int, parameters: int) -> int:
    """Sobol's points are balanced in powers of 2."""
    count = max(2, 1 << (draws - 1).bit_length())
    if (points := count * (parameters + 2)) > limits.SWEEP_POINTS:
        raise InputError(
            f"draws: with {parameters} parameters this makes {points:,} points, and the limit is "
            f"{limits.SWEEP_POINTS:,}. Give fewer."
        )
    return count


@dataclass(frozen=True, eq=False)
class _Sensitivity(DrawnStudy):
    """Saltelli's design. A draw is two sets of values side by side, A and B.

    Its points are A, B, and then A with each value in turn taken from B.
    """

    kind = "sensitivity"
    doing = "Varying each parameter"
    later_results = ("fragility",)

    groups: Groups
    sizes_only: bool

    @property
    def outcomes(self) -> tuple[str, ...]:
        return ("final_size",) if self.sizes_only else _OUTCOMES

    @cached_property
    def drift_until(self) -> float:
        return reach_of([self.model]) if system_of(self.model).drift else 0.0

    @property
    def points(self) -> int:
        return len(self.draws.values) * (len(self.draws.names) + 2)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {
            "outcomes": (len(self.outcomes) + len(system_of(self.model).routes),),
            "fragility": (),
        }

    def settings(self) -> dict[str, Any]:
        return {"groups": self.groups} if self.groups else {}

    def values_at(self, point: int) -> dict[str, float]:
        names = self.draws.names
        row, step = divmod(point, len(names) + 2)
        a, b = self.draws.values[row].reshape(2, -1).tolist()
        if step >= 2:
            a[step - 2] = b[step - 2]
        return dict(zip(names, b if step == 1 else a, strict=True))

    def at(self, point: int, threads: int) -> dict[str, Any]:
        # Any drift counts as one more unknown, which is never taken from B.
        row, step = divmod(point, len(self.draws.names) + 2)
        model = self.drawn(self.model, self.values_at(point), 2 * row + (step == 1))
        if self.sizes_only:
            epidemic = Epidemic(system_of(model), peaks=False)
            found = sizes(view(solution_of(model, epidemic.ending), self.groups))
        else:
            facts = Analysis(model)
            epidemic, found = facts.epidemic, analyzed(facts, self.groups)
        outcomes = [*(found[name] for name in self.outcomes), *found["share"]]
        return {"outcomes": outcomes, "fragility": epidemic.fragility}

    @property
    def _counted(self) -> str:
        return f"the {self.points:,} points that these draws make"


def _with_intervals(found: FloatArray, generator: np.random.Generator) -> FloatArray:
    """[estimate | low | high, first order | total, outcome, parameter], from [draw, step, outcome].

    SciPy's own bootstrap takes no seed, and a time that grows as the square of the draws.
    """
    count = len(found)
    valid = np.isfinite(found).all(axis=1, keepdims=True)
    lowest = found.min(axis=(0, 1), where=valid, initial=np.inf)
    highest = found.max(axis=(0, 1), where=valid, initial=-np.inf)
    varies = highest - lowest > _CONSTANT * np.abs(highest)
    found = np.where(valid, np.where(varies, found, 0), np.nan)
    resampled: list[FloatArray] = []
    with progress.shown(), progress.task("Resampling", _RESAMPLES) as advance:
        while left := _RESAMPLES - len(resampled):
            # Several resamplings go to SciPy at once, as if they were further outcomes.
            many = min(left, max(1, _NUMBERS_AT_ONCE // found.size))
            picked = found[generator.integers(count, size=(many, count))].transpose(1, 2, 0, 3)
            side_by_side = _indices(picked.reshape(count, found.shape[1], -1))
            resampled += np.split(side_by_side, many, axis=1)
            advance(many)
    estimates = _indices(found)
    _, low, high = band(resampled)
    indices = np.array([estimates, np.minimum(low, estimates), np.maximum(high, estimates)])
    indices[:, :, valid.sum(axis=(0, 1)) < 2] = np.nan
    return indices


def _indices(found: FloatArray) -> FloatArray:
    """[first order | total, outcome, parameter]"""
    from scipy.stats import sobol_indices  # Slow to import.

    # SciPy takes only a power of 2. A draw that is put at the mean adds nothing to either side of
    # an index's ratio, so this leaves out those that are NaN.
    valid = ~np.isnan(found)
    mean = np.nansum(found[:, :2], axis=(0, 1)) / np.maximum(valid[:, :2].sum(axis=(0, 1)), 1)
    a, b, *mixed = np.where(valid, found - mean, 0).transpose(1, 2, 0)
    result = sobol_indices(func={"f_A": a, "f_B": b, "f_AB": np.array(mixed)}, n=len(found))
    return np.reshape([result.first_order, result.total_order], (2, len(a), len(mixed)))
