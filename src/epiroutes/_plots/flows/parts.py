"""What a flow diagram is made of: boxes and arrows, not yet placed, and their wording."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._base.text import percent, significant
from epiroutes._model import Model
from epiroutes._model.inner import system_of
from epiroutes._plots.drawing.style import label
from epiroutes._plots.flows.formulas import equation, keys_of, product
from epiroutes._system import Chosen, Knob, Route, System

_MOST_LINES = 6
_LONGEST_NAME = 18


class Box(NamedTuple):
    text: str
    colour: str


class Side(NamedTuple):
    """A box beside the column, with the label of each row's arrow to it."""

    box: Box
    arrows: dict[int, str]
    both_ways: bool = False
    inward: bool = False  # On the left, the arrows come from it.


@dataclass
class Diagram:
    """A column of boxes. Arrows lead to a later row, or to the row just before."""

    title: str
    note: str
    boxes: list[Box]
    arrows: dict[tuple[int, int], str] = field(default_factory=dict)
    left: Side | None = None
    right: Side | None = None
    frame: str = ""  # The name of a frame around the column.


class Part(NamedTuple):
    """What one route adds to the diagrams."""

    diagram: Diagram | None = None
    exposure: str = ""  # Its term of ξ′, if it reaches people at random.


def by_group(system: System, rates: FloatArray, formulas: Sequence[str] = ()) -> str:
    """Each group's rate, after the formula that the model file has for it, if it has one."""
    formulas = formulas or [""] * len(rates)
    texts = [equation(formula, rate) for formula, rate in zip(formulas, rates, strict=True)]
    if len(set(texts)) == 1:
        return texts[0]
    if np.count_nonzero(rates) > _MOST_LINES:
        return f"{significant(rates.min())} to {significant(rates.max())}\nby group"
    named = zip(system.groups, formulas, texts, rates, strict=True)
    return "\n".join(
        f"{label(group, 12)}{':' * bool(formula)} {text}"
        for group, formula, text, rate in named
        if rate
    )


def terms(model: Model, route: Route) -> str:
    """A route's rates, each times its stage."""
    written, each = keys_of(model, route)["rates"], []
    for stage, rate in zip(system_of(model).courses.stages, route.rates, strict=True):
        if rate:
            each.append(f"{factor(product(written[stage]), rate)} × {name(stage)}")
    return few(each, "\n+ ") or "0"


def factor(formula: str, value: float) -> str:
    return f"({equation(formula, value)})" if formula else significant(value)


def whom(system: System, chosen: Chosen) -> list[str]:
    """Who is chosen: a line for each group, or none if it is everyone."""
    shares = chosen.by_group
    if (shares > 1 - 1e-9).all():
        return []
    names = [label(group, 12) for group in system.groups] or ["all"]
    return [
        group if share > 1 - 1e-9 else f"the top {percent(share)} of {group}"
        for group, share in zip(names, shares, strict=True)
        if share
    ]


def unshown(routes: Sequence[Route], *, infectivity: bool = True) -> str:
    """What scales the rates that the arrows carry."""
    factors = [route.susceptibility for route in routes]
    factors += [route.infectivity for route in routes if infectivity]
    causes = ["groups' factors"] * any((each != 1).any() for each in factors)
    return not_shown(causes, [knob for route in routes for knob in route.all_knobs])


def not_shown(causes: list[str], knobs: Sequence[Knob]) -> str:
    seasonal = {bool(term.period) for knob in knobs for term in knob}
    causes = causes + ["seasons"] * (True in seasonal) + ["interventions"] * (False in seasonal)
    return f" Not shown: {', '.join(causes)}." if causes else ""


def few(lines: Sequence[str], between: str = "\n") -> str:
    if len(lines) > _MOST_LINES:
        lines = [*lines[: _MOST_LINES - 1], f"{len(lines) - _MOST_LINES + 1} more"]
    return between.join(lines)


def phases(count: int) -> str:
    return f"\n({count} phases)" if count > 1 else ""


def name(text: str) -> str:
    return label(text, _LONGEST_NAME)


def of_route(route: Route) -> str:
    return f"the route “{name(route.name)}”"
