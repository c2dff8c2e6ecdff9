"""What a route will cost a run, foreseen from the model, so that too much is refused at once."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError
from epiroutes._base.text import printable
from epiroutes._system import Knob, Route, System, Term

# Of a factor that rises gradually. Thinning draws at the top of the rise all the way up.
_STEEPEST_RISE = 1e6
_COURSES_IN_A_RUN = 5


class Cost(NamedTuple):
    queued: float = 0.0  # The events that a case puts in the queue.
    steps: float = 0.0  # The draws of one run in which all are infected.
    bytes: float = 0.0  # For each thread, beside the queue.


def key_of(route: Route) -> str:
    return f"routes.{printable(route.name)}"


def transmissions(system: System, route: Route) -> FloatArray:
    """[group]: the most that a case's rates can come to, summed over a mean course."""
    courses = system.courses
    time = courses.mean_time
    if any(map(any, system.leaving_by_group)):
        means = 1 / courses.rate.min(axis=0)
        time = time * _longest_stays(system, means) / means
    most = route.susceptibility.max() * peak(route.knobs[route.main_knob])
    return np.asarray(route.infectivity * (time @ route.rates) * most * group_ceiling(route))


def group_ceiling(route: Route, names: Sequence[str] = ("infectivity", "susceptibility")) -> float:
    """A bound on the product of a route's knobs for any two groups, and at least 1."""
    return math.prod(max(map(peak, set(route.group_knobs[name]))) for name in names)


def is_thinned(system: System, route: Route) -> bool:
    """Whether its transmissions may be called off when they come due."""
    isolates = route.is_traceable and any(each.isolation for each in system.tracing)
    return isolates or any(map(any, route.group_knobs.values()))


def along_partnership(system: System, route: Route) -> tuple[float, float]:
    """The transmissions that a case queues for one lasting contact, and those that it draws."""
    each = float(transmissions(system, route).max())
    if is_thinned(system, route):
        return limited(route, each), each
    return min(each, 1), min(each, rise(route.knobs["transmission"], key_of(route)))


def limited(route: Route, each: float, key: str = "rates") -> float:
    """A case's transmissions, unless they are too many."""
    if not each <= limits.TRANSMISSIONS_PER_CASE:
        factors = " or the factors" if any(route.all_knobs) else ""
        raise InputError(
            f"{key_of(route)}.{key}: a case would transmit {each:.3g} times, and the limit for a "
            f"simulation is {limits.TRANSMISSIONS_PER_CASE:,}. Lower the {key}{factors}."
        )
    return each


def duration(system: System, horizon: float) -> float:
    """About how long a run goes on."""
    course = sum(_longest_stays(system, system.courses.mean_time.max(axis=0)))
    last_arrival = max(system.last_import, system.seeding.time)
    return float(min(horizon, last_arrival + _COURSES_IN_A_RUN * course))


def _longest_stays(system: System, means: FloatArray) -> list[float]:
    stages = zip(means, system.leaving_by_group, strict=True)
    return [max(stay(mean, knob) for knob in set(knobs)) for mean, knobs in stages]


def rise(knob: Knob, key: str) -> float:
    """The most draws that thinning can need for each that it keeps, unless that is too many."""
    rising = tuple(term for term in knob if term.slope or (term.ramp and term.factor > 1))
    most = peak(rising)
    if most > _STEEPEST_RISE:
        raise InputError(
            f"{key}: a factor rises gradually to {most:.3g}, and the limit for a simulation is "
            f"{_STEEPEST_RISE:,.0f}. Lower it, or make the change sudden."
        )
    return most


def stay(mean: float, knob: Knob) -> float:
    """The longest mean stay in a state that is left at a rate which the knob scales."""
    slowing = [term for term in knob if _range(term)[0] < 1]
    if not (slowing and mean):
        return mean
    lowest = _extreme(slowing, 0)
    lasting = math.prod(term.factor for term in slowing if term.end == math.inf)
    passing = max((term.end for term in slowing if term.end < math.inf), default=0.0)
    return min(mean / max(lowest, 1e-100), passing + mean / max(lasting, 1e-100))


def peak(knob: Knob) -> float:
    """A bound on the factor at any time, and at least 1."""
    return _extreme(list(knob), 1) * math.prod(1 + term.amplitude for term in knob) if knob else 1.0


def _range(term: Term) -> list[float]:
    """A term's least and greatest values, but for its season."""
    last = term.factor + term.slope * (term.end - term.start) if term.slope else term.factor
    return sorted([1.0 if term.ramp else term.factor, last])


def _extreme(terms: list[Term], side: int) -> float:
    """The least (0) or greatest (1) product of the terms that are in force together, or 1."""
    logs = np.log(np.maximum([_range(term)[side] for term in terms], 1e-100))
    times = np.array([term.end for term in terms] + [term.start for term in terms])
    order = np.argsort(times)
    totals = np.cumsum(np.r_[-logs, logs][order])
    totals = np.append(totals[:-1][times[order][1:] > times[order][:-1]], 0)
    return float(np.exp(np.clip(totals.max() if side else totals.min(), -230, 230)))
