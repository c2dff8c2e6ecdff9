"""The cases that one case causes by a route, over its whole course."""

import math
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._system import Courses, Network, Route, Vector


class Yields(NamedTuple):
    """Each is [case's group, target's group]. On a network they are per stub."""

    fresh: FloatArray  # Y: the partner starts susceptible.
    spent: FloatArray  # Z: the partner does not.


def yields(
    courses: Courses,
    route: Route,
    discount: float = 0.0,
    knob: float = 1.0,
    turnover: float | None = None,
) -> Yields:
    """Y and Z, with `discount` added to the rate of leaving every state."""
    if isinstance(route, Network):
        eta = route.turnover if turnover is None or not route.turnover else turnover
        return _along_course(courses, route, discount, knob, eta)
    # A random target is always a new one, as a partner is under infinite turnover.
    fresh = _along_course(courses, route, discount, knob, math.inf).fresh
    if isinstance(route, Vector):
        bites = knob * route.to_human / (route.death_rate + discount)
        fresh = fresh * route.per_person * survives_incubation(route, discount) * bites
    return Yields(fresh, np.zeros_like(fresh))


def survives_incubation(vector: Vector, discount: float = 0.0) -> float:
    leaving = vector.incubation_rate + vector.death_rate + discount
    return float(np.float64(vector.incubation_rate / leaving) ** vector.incubation_phases)


def poles(courses: Courses, route: Route) -> FloatArray:
    """[case's group, target's group]: the discount at which the yield becomes infinite."""
    leaving = np.where(courses.leading_to(route.rates > 0), courses.rate * courses.shape, np.inf)
    is_static = isinstance(route, Network) and not route.turnover
    slowest = (leaving[:, None] + is_static * _rates(route)).min(axis=-1)
    if isinstance(route, Vector):
        slowest = np.minimum(slowest, route.death_rate)
    return np.asarray(-slowest)


def _rates(route: Route) -> FloatArray:
    """τ[case's group, target's group, stage]"""
    return np.outer(route.infectivity, route.susceptibility)[..., None] * route.rates


def _along_course(
    courses: Courses, route: Route, discount: float, knob: float, eta: float
) -> Yields:
    """Solve the chain on (phase, partner is susceptible or not), from the last phase back.

    With γ the rate of leaving a phase, and Y⁺ and Z⁺ the yields after it times their rates:
    (γ + τ) Y = τ + τ Z + Y⁺ and (γ + η) Z = η Y + Z⁺.
    """
    stage = courses.stage_of_phase
    rates = knob * _rates(route)[..., stage]
    matters = courses.leading_to(route.rates > 0)[:, stage]
    leaving = np.where(matters, discount - courses.generator.diagonal(axis1=1, axis2=2), np.inf)
    fresh, spent = np.zeros_like(rates), np.zeros_like(rates)
    for phase in reversed(range(len(stage))):
        tau, gamma = rates[..., phase], leaving[:, None, phase]
        onward = courses.generator[:, None, phase]
        gain, spent_gain = tau + (onward * fresh).sum(axis=-1), (onward * spent).sum(axis=-1)
        if eta == 0:
            fresh[..., phase] = gain / (gamma + tau)
        elif eta == math.inf:
            fresh[..., phase] = spent[..., phase] = gain / gamma
        else:
            shared = (eta * gain + tau * spent_gain) / gamma
            fresh[..., phase] = (gain + shared) / (gamma + tau + eta)
            spent[..., phase] = (spent_gain + shared) / (gamma + tau + eta)
    return Yields(fresh[..., 0], spent[..., 0])
