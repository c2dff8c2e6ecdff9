"""What varies in time: seasons, scalings of knobs, and vaccination campaigns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import InputError, located, unknown
from epiroutes._base.text import quoted
from epiroutes._schema import routes as written
from epiroutes._schema.messages import item_key
from epiroutes._schema.spec import Spec
from epiroutes._system.names import check_names


class Term(NamedTuple):
    """One factor of a knob, on [start, end): a scaling, or a season if it has an amplitude."""

    start: float = 0.0
    end: float = math.inf
    factor: float = 1.0
    ramp: float = 0.0
    amplitude: float = 0.0
    period: float = 0.0
    peak: float = 0.0


Knob = tuple[Term, ...]


@dataclass(frozen=True, eq=False)
class Campaign:
    start: float
    end: float  # Equal to the start if the campaign is instant.
    coverage: FloatArray  # [group]

    def missed(self, times: FloatArray) -> FloatArray:
        """[group, time]: the chance of not having been reached by then."""
        if self.end == self.start:
            done = (times >= self.start).astype(float)
        else:
            done = np.clip((times - self.start) / (self.end - self.start), 0, 1)
        return 1 - np.outer(self.coverage, done)


def build_knobs(spec: Spec) -> dict[str, dict[str, Knob]]:
    """Each route's knobs. Factors of 1 are left out, so a constant knob is empty."""
    knobs: dict[str, dict[str, Knob]] = {}
    for name, route in spec.routes.items():
        knobs[name] = dict.fromkeys(route.knobs, ())
        for knob, season in route.season.items():
            if season.amplitude:
                knobs[name][knob] = (Term(**dict(season)),)
    for key, scale in _keyed(spec):
        if isinstance(scale, written.Scale):
            with located(f"{key}.routes"):
                check_names("route", scale.routes, list(knobs))
            with located(f"{key}.factors"):
                for name in scale.routes:
                    _add_scale(scale, name, knobs[name])
    return knobs


def _add_scale(scale: written.Scale, route: str, knobs: dict[str, Knob]) -> None:
    for knob, factor in scale.factors.items():
        if knob not in knobs:
            raise InputError(f"on the route {quoted(route)} {unknown('knob', knob, knobs)}")
        if knob == "deaths" and factor == 0 and scale.end is None:
            raise InputError(
                "deaths = 0 for good makes mosquitoes immortal, so no epidemic could end. "
                "Give an end, or a factor above 0."
            )
        if factor != 1:
            knobs[knob] += (Term(scale.start, scale.end or math.inf, factor, scale.ramp),)


def build_campaigns(spec: Spec, groups: Sequence[str]) -> tuple[Campaign, ...]:
    campaigns = []
    for key, campaign in _keyed(spec):
        if isinstance(campaign, written.Vaccination):
            with located(f"{key}.groups"):
                check_names("group", campaign.groups or (), groups)
            reached = [group in (campaign.groups or groups) for group in groups] or [True]
            end = campaign.end or campaign.start
            campaigns.append(Campaign(campaign.start, end, campaign.coverage * np.array(reached)))
    return tuple(campaigns)


def _keyed(spec: Spec) -> Iterator[tuple[str, written.AnyIntervention]]:
    for index, intervention in enumerate(spec.interventions):
        yield f"interventions{item_key(index, intervention.name)}", intervention
