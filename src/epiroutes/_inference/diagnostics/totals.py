"""What a fitted model's totals and shares rest on, besides the data."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from epiroutes._analysis import Analysis
from epiroutes._base.errors import About, Caveat, ComputationError, InputError
from epiroutes._base.text import listed, percent, quoted, significant
from epiroutes._inference.likelihood import Likelihood
from epiroutes._inference.problem import Problem
from epiroutes._inference.search import ROUGH
from epiroutes._inference.solving import trajectory_of
from epiroutes._inference.space import SearchSpace
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._observations import Series
from epiroutes._observations.samples import Serosurvey

_NUDGE = 1e-3  # Of a prior's distribution function.
_MOSTLY_AHEAD = 0.5  # The share of all infections that lies within the data.
_DEPLETED = 0.1  # The share infected, past which the want of susceptible people shapes the curve.
_NEARLY_AS_WELL = 5.0  # A fall in log-likelihood that a small flaw of the model could explain.


def about_the_routes(problem: Problem, values: Mapping[str, float]) -> Iterator[Caveat]:
    """From one series, a narrow interval for a route's rate rests on all that is assumed."""
    sources, routes = problem.evidence.observations, system_of(problem.evidence.model).routes
    if len(sources) > 1 or not isinstance(sources[0], Series) or len(routes) < 2:
        return
    changed = {name: _routes_changed(problem, values, name) for name in problem.unknowns.parameters}
    shifting = {name: some for name, some in changed.items() if 0 < len(some) < len(routes)}
    touched = [route for route in routes if any(route.name in some for some in shifting.values())]
    if any(route.level for route in touched) or len(set(shifting.values())) > 1:
        yield Caveat(
            "one case curve rarely tells routes apart. Do not read the share of infections by "
            f"{listed(quoted(route.name) for route in touched)} from the fitted "
            f"{listed(shifting)}: it rests on the rest of the model being exactly right.",
            About.SHARES,
        )


def _routes_changed(problem: Problem, values: Mapping[str, float], name: str) -> frozenset[str]:
    prior = problem.unknowns.parameters[name]
    share = float(prior.cdf(values[name]))
    nudged = {**values, name: float(prior.ppf(share + math.copysign(_NUDGE, 0.5 - share)))}
    try:
        before, after = (spec_of(problem.evidence.model_at(v)).routes for v in (values, nudged))
    except InputError:
        return frozenset()
    return frozenset(route for route in before if before[route] != after[route])


def about_the_totals(
    problem: Problem, values: Mapping[str, float], log_likelihood: float
) -> Iterator[Caveat]:
    """A fit shows no total itself, so it keeps these for whatever does."""
    series = [each for each in problem.evidence.observations if isinstance(each, Series)]
    if not series:
        return
    with suppress(InputError, ComputationError):
        model = problem.evidence.model_at(values)
        last = np.array([max(each.edges_at(model)[-1] for each in series)])
        everyone = np.ones(len(system_of(model).shares))
        so_far = float(trajectory_of(model, last).ever_infected(everyone, last)[0])
        total = Analysis(model).final_size
        if so_far < _MOSTLY_AHEAD * total:
            yield Caveat(
                f"the totals and peaks are what follows if nothing changes. Only "
                f"{percent(so_far / total)} of the infections come within the data: about "
                f"{_people(model, so_far)} of {_people(model, total)}.",
                About.FINAL_SIZE,
                About.PEAK,
            )
        if so_far > _DEPLETED:
            yield from _about_exposure(problem, values, log_likelihood)


def _people(model: Model, share: float) -> str:
    return significant(float(f"{share * system_of(model).size:.2g}"))


def _about_exposure(
    problem: Problem, values: Mapping[str, float], log_likelihood: float
) -> Iterator[Caveat]:
    """Fit again with half the people, which is to take the others as never exposed."""
    evidence, system = problem.evidence, system_of(problem.evidence.model)
    is_surveyed = any(isinstance(each, Serosurvey) for each in evidence.observations)
    if is_surveyed or system.drift or system.real:
        return
    size = system_of(evidence.model_at(values)).size
    half = evidence.model.with_parameters(**{"population.size": size // 2})
    space = SearchSpace(replace(problem, evidence=replace(evidence, model=half)))
    best = Likelihood(space).maximise(space.position(values), ROUGH)
    if best.log_likelihood > log_likelihood - _NEARLY_AS_WELL:
        infected = Analysis(space.model(best.position)).final_size / 2
        yield Caveat(
            "the number infected rests on everyone being exposed, which the counts cannot show. "
            f"With half of the people unexposed, {percent(infected)} of all are infected, and the "
            "fit is nearly as good or better. A serosurvey would test it.",
            About.FINAL_SIZE,
        )
