"""The posterior by emcee, with a prior that is uniform on the scale of the search."""

import math
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError, warn
from epiroutes._base.progress import task
from epiroutes._studies.fitting import noise
from epiroutes._studies.fitting.curves import Curves, Position
from epiroutes._studies.fitting.likelihood import Point
from epiroutes._studies.fitting.profiles import R0, Intervals

_WALKERS_PER_UNKNOWN = 8
_FEWEST_WALKERS = 24
_STEPS_PER_CHECK = 100
_MOST_STEPS = 2_000
_AUTOCORRELATION_TIMES = 50  # The length of chain that emcee's authors ask for.
_LARGEST_R_HAT = 1.05
_CURVES_IN_THE_BAND = 200
_COUNTS_PER_CURVE = 20
_TAILS = (0.025, 0.975)


@dataclass(frozen=True, eq=False)
class Posterior:
    draws: Any  # arviz.InferenceData
    intervals: dict[str, tuple[float, float]]
    band: FloatArray  # [low or high, interval]


def require_bayes(curves: Curves) -> None:
    if not (find_spec("emcee") and find_spec("arviz")):
        raise InputError(
            'method: "mcmc" needs emcee and ArviZ. Install them with '
            'pip install ".[bayes]", or use "mle".'
        )
    if not curves.unknowns.ranges:
        raise InputError('method: "mcmc" has nothing to sample. Estimate something, or use "mle".')


def sample(curves: Curves, best: Point, profiles: Intervals, rng: np.random.Generator) -> Posterior:
    import arviz

    chain, r0 = _run(curves, _first_walkers(curves, best, profiles, rng), rng)
    ranges = curves.unknowns.ranges.items()
    draws = {n: np.vectorize(each.value)(chain[..., i]) for i, (n, each) in enumerate(ranges)}
    intervals = {name: _central(values) for name, values in (draws | {R0: r0}).items()}
    # A parameter may be called r0 too, and need not be the R0 of all the routes.
    draws["r0_overall" if "r0" in draws else "r0"] = r0
    return Posterior(arviz.from_dict(posterior=draws), intervals, _band(curves, chain, rng))


def _central(values: FloatArray) -> tuple[float, float]:
    low, high = np.quantile(values, _TAILS)
    return float(low), float(high)


def _unpack(curves: Curves, walker: FloatArray) -> tuple[Position, float, float]:
    """The curve's position, reporting and dispersion."""
    unknowns = curves.unknowns
    pairs = zip(unknowns.ranges.items(), walker, strict=True)
    values = unknowns.fixed | {name: each.value(at) for (name, each), at in pairs}
    return tuple(walker[: len(unknowns.curve)]), values["reporting"], values["dispersion"]


def _log_posterior(walker: FloatArray, curves: Curves) -> tuple[float, float]:
    """And R0, which emcee keeps beside each draw."""
    if walker.min() < 0 or walker.max() > 1:
        return -math.inf, math.nan
    position, reporting, k = _unpack(curves, walker)
    mean = reporting * curves.entries(position)[curves.observations.seen]
    if np.isnan(mean).any():
        return -math.inf, math.nan
    return noise.log_likelihood(curves.observations.counts, mean, k), curves.r0(position)


def _first_walkers(
    curves: Curves, best: Point, profiles: Intervals, rng: np.random.Generator
) -> FloatArray:
    """Spread between the maximum and the ends of the profiles, which mark out any ridge."""

    def walker(point: Point) -> list[float]:
        free = curves.unknowns.noise.items()
        return [*point.position, *(each.position(getattr(point, name)) for name, each in free)]

    ends = np.array([walker(end.point) for pair in profiles.values() for end in pair])
    count = max(_FEWEST_WALKERS, _WALKERS_PER_UNKNOWN * ends.shape[1])
    centre = np.array(walker(best))
    weights = rng.dirichlet(np.full(len(ends), 0.2), count)
    walkers = weights @ ends + 1e-6 * rng.normal(size=(count, len(centre)))
    walkers = 1 - np.abs(1 - np.abs(walkers))  # Reflected at the bounds.
    height = _log_posterior(centre, curves)[0]
    for each in walkers:
        # On a bent ridge, a walker between two ends can be so far down that it is left behind.
        for _ in range(10):
            if _log_posterior(each, curves)[0] < height - 3 * len(centre):
                each[:] = (each + centre) / 2
    return np.asarray(walkers)


def _run(
    curves: Curves, walkers: FloatArray, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Positions [walker, step, unknown] and R0 [walker, step], less the first quarter."""
    import emcee

    moves = [(emcee.moves.KDEMove(), 0.5), (emcee.moves.DEMove(), 0.5)]
    sampler = emcee.EnsembleSampler(*walkers.shape, _log_posterior, moves=moves, args=(curves,))
    generator = np.random.RandomState(rng.integers(2**32))  # The only kind that emcee takes.
    state = emcee.State(walkers, random_state=generator.get_state())
    with task("Sampling", _MOST_STEPS) as advance:
        while sampler.iteration < _MOST_STEPS:
            for state in sampler.sample(state, iterations=_STEPS_PER_CHECK):  # noqa: B007, B020
                advance(1)
            chain = sampler.get_chain(discard=sampler.iteration // 4).swapaxes(0, 1)
            if not (fault := _not_converged(chain)):
                break
    if fault:
        warn(
            f"the chains have not converged after {sampler.iteration:,} steps: {fault}. Do not "
            "rely on the intervals. Estimate fewer parameters, or narrow their bounds."
        )
    return chain, sampler.get_blobs(discard=sampler.iteration // 4).T


def _not_converged(chain: FloatArray) -> str | None:
    import arviz
    import emcee

    with np.errstate(invalid="ignore"):
        time = emcee.autocorr.integrated_time(chain.swapaxes(0, 1), tol=0).max()
    if math.isnan(time):
        return "a walker has not moved"
    if (lengths := chain.shape[1] / time) < _AUTOCORRELATION_TIMES:
        return f"they span {lengths:.0f} autocorrelation times, and need {_AUTOCORRELATION_TIMES}"
    r_hat = max(arviz.rhat(each) for each in np.moveaxis(chain, -1, 0))
    return f"R-hat is {r_hat:.3f}, above {_LARGEST_R_HAT}" if r_hat > _LARGEST_R_HAT else None


def _band(curves: Curves, chain: FloatArray, rng: np.random.Generator) -> FloatArray:
    """The central 95% of counts drawn from the posterior's curves."""
    counts = []
    for walker in rng.choice(chain.reshape(-1, chain.shape[-1]), _CURVES_IN_THE_BAND):
        position, reporting, k = _unpack(curves, walker)
        mean = reporting * curves.entries(position)
        counts.append(noise.draw(np.tile(mean, (_COUNTS_PER_CURVE, 1)), k, rng))
    return np.asarray(np.quantile(np.vstack(counts), _TAILS, axis=0, method="inverted_cdf"))
