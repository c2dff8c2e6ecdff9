"""The parameters and formulas that a model file has where an arrow has a rate."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

from epiroutes._base.text import short, significant
from epiroutes._model import Model
from epiroutes._model.inner import document_of, system_of
from epiroutes._system import Route

_LINE, _LONGEST = 26, 78  # Characters.


def keys_of(model: Model, route: Route) -> dict[str, Any]:
    """A route's table, as written."""
    keys: dict[str, Any] = document_of(model)["routes"][route.name]
    return keys


def product(*factors: object, over: object = 1) -> str:
    """Written values, multiplied and divided. It is empty if they are all plain numbers."""
    if not any(isinstance(each, str) for each in (*factors, over)):
        return ""
    kept = [each for each in factors if each != 1] or [1]
    is_alone = len(kept) == 1 and over == 1
    text = " × ".join(_term(each, "" if is_alone else "+-") for each in kept)
    return text if over == 1 else f"{text} / {_term(over, '+-*/')}"


def _term(value: object, weaker: str) -> str:
    """In brackets, if it has one of those operators outside its own."""
    if isinstance(value, int | float):
        return significant(value)
    bare = text = " ".join(str(value).split())
    while (fewer := re.sub(r"\([^()]*\)|\de[+-]\d", "", bare)) != bare:
        bare = fewer
    text = re.sub(r" ?(?<!\*)\*(?!\*) ?", " × ", text)
    return f"({text})" if set(bare) & set(weaker) else text


def leaving(model: Model, stage: str, states: Sequence[str] | None) -> list[str]:
    """For each group, the formula of the rate from a stage to some states, or to any."""
    [keys] = [each for each in document_of(model)["stages"] if each["name"] == stage]
    formulas = []
    for group in system_of(model).groups or [""]:
        own = keys.get("by_group", {}).get(group, {})
        time = own if own.keys() & {"mean", "rate"} else keys
        following = own.get("next", keys.get("next"))
        share: object = 1
        if states and isinstance(following, dict):
            shares = [following[state] for state in states if state in following]
            is_formula = any(isinstance(each, str) for each in shares)
            share = " + ".join(map(str, shares)) if is_formula else sum(shares)
        formulas.append(product(share, time.get("rate", 1), over=time.get("mean", 1)))
    return formulas


def transmitting(model: Model, route: Route, key: str, stage: str) -> list[str]:
    """For each group, the formula of a stage's rate or risk on a route."""
    keys = keys_of(model, route)
    return [
        product(keys[key][stage], keys.get("by_group", {}).get(group, {}).get("infectivity", 1))
        for group in system_of(model).groups or [""]
    ]


def equation(formula: str, value: float, before: Sequence[str] = ()) -> str:
    """Such as "η = 1 / days = 0.2", in short lines."""
    sides = [*before, *[short(formula, _LONGEST)] * bool(formula), significant(value)]
    text = " =\xa0".join(sides)  # The value stays on the line of its sign.
    lines = textwrap.fill(text, _LINE, subsequent_indent="   ", break_long_words=False)
    return lines.replace("\xa0", " ")
