"""When a scenario differs from its model, and so how much of a run the two can share."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of
from epiroutes._simulation import obstacle_to_sharing
from epiroutes._system import Campaign, Knob, System


class Span(NamedTuple):
    start: float
    end: float


class _Effect(NamedTuple):
    """Something that acts for a time. Two with the same `what` act alike while both last."""

    what: Hashable
    start: float
    end: float


def differences(model: Model, scenario: Model) -> list[Span]:
    """The times at which the two act differently. Their population and stages are the same."""
    ours, theirs = system_of(model), system_of(scenario)
    spans = _spans_apart(Counter(_effects(ours)), Counter(_effects(theirs)))
    for before, after in zip(ours.routes, theirs.routes, strict=True):
        if spec_of(model).routes[before.name] != spec_of(scenario).routes[after.name]:
            last = max(before.last_import, after.last_import) if before.from_outside else math.inf
            spans.append(Span(0.0, last))
    # Doses that were never given can be given late, but those that were cannot be taken back.
    spans += [Span(each.start - each.delay, math.inf) for each in campaigns_only_in(theirs, ours)]
    dropped = campaigns_only_in(ours, theirs)
    return spans + [Span(each.start - each.delay, each.end - each.delay) for each in dropped]


def first_difference(model: Model, scenario: Model) -> float:
    if other_beginning(model, scenario):
        return 0.0
    return min((span.start for span in differences(model, scenario)), default=math.inf)


def other_beginning(model: Model, scenario: Model) -> str | None:
    """Why a scenario cannot go on from any of the model's states, if that is so."""
    if spec_of(model).stages != spec_of(scenario).stages:
        return "it changes the stages"
    return obstacle_to_sharing(system_of(model), system_of(scenario))


def other_past(model: Model, scenario: Model, time: float) -> str | None:
    """Why a scenario cannot go on from the model's state at a time, if that is so."""
    if reason := other_beginning(model, scenario):
        return reason
    ours, theirs = system_of(model), system_of(scenario)
    spans = differences(model, scenario)
    if spans and all(span.start < time and span.end <= time for span in spans):
        return "it differs only before the last data"
    begun = (
        any(each.start - each.delay < time for each in campaigns_only_in(first, second))
        for first, second in [(ours, theirs), (theirs, ours)]
    )
    return "it changes a campaign that began before the last data" if all(begun) else None


def campaigns_only_in(system: System, other: System) -> list[Campaign]:
    unmatched, found = Counter(map(_likeness, other.campaigns)), []
    for each in system.campaigns:
        unmatched[_likeness(each)] -= 1
        if each.reached and unmatched[_likeness(each)] < 0:
            found.append(each)
    return found


def _likeness(campaign: Campaign) -> Hashable:
    whom = campaign.chosen.block, *(each.tobytes() for each in campaign.chosen.by_type)
    return campaign.start, campaign.end, campaign.reached, campaign.efficacy, campaign.delay, whom


def _effects(system: System) -> Iterator[_Effect]:
    knobs: dict[Hashable, Knob] = {}
    for route in system.routes:
        knobs |= {(route.name, name): knob for name, knob in route.knobs.items()}
        for name, by_group in route.group_knobs.items():
            knobs |= {(route.name, name, group): knob for group, knob in enumerate(by_group)}
    for stage, by_group in enumerate(system.leaving_by_group):
        knobs |= {(stage, group): knob for group, knob in enumerate(by_group)}
    for owner, knob in knobs.items():
        for term in knob:
            # Only a ramp or a slope depends on when it began.
            shape = term._replace(start=term.start * bool(term.ramp or term.slope), end=0)
            yield _Effect((owner, shape), term.start, term.end)
    for tracing in system.tracing:
        yield _Effect(tracing._replace(start=0, end=0), tracing.start, tracing.end)


def _spans_apart(first: Counter[_Effect], second: Counter[_Effect]) -> list[Span]:
    sides = first - second, second - first
    edges = sorted({time for side in sides for each in side for time in (each.start, each.end)})

    def acting(side: Counter[_Effect], time: float) -> Counter[Hashable]:
        return Counter(each.what for each in side.elements() if each.start <= time < each.end)

    spans = map(Span, edges, edges[1:])
    return [each for each in spans if acting(sides[0], each.start) != acting(sides[1], each.start)]
