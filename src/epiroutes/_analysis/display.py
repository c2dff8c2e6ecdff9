"""An analysis as JSON, and as a notebook shows it."""

import html
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from epiroutes._analysis.outbreak import TooCostlyError
from epiroutes._base.errors import About, warn
from epiroutes._base.text import html_table, percent, plural, reproduction, significant
from epiroutes._equations import TracingError
from epiroutes._model import Model
from epiroutes._model.inner import spec_of, system_of

if TYPE_CHECKING:
    from epiroutes._analysis.analysis import Analysis, RoutePart

_MOST_ROWS_IN_JSON = 50
_HEADER = ("Route", "Share of infections", "R0 alone", "R0 without it", "Final size without it")


def as_json(facts: "Analysis") -> dict[str, Any]:
    figures = _figures(facts)
    matrix, generations = figures.pop("next_generation"), figures["generations"]
    figures["generations"] = None if generations is None else generations.tolist()
    figures["routes"] = {name: _figures(part) for name, part in facts.routes.items()}
    for part in figures["routes"].values():
        if part["secondary_attack_rate"] is None:
            del part["secondary_attack_rate"]
    if len(matrix) <= _MOST_ROWS_IN_JSON:
        labelled = {"labels": list(matrix.index), "matrix": matrix.to_numpy().tolist()}
        figures["next_generation"] = labelled
    return figures


def as_html(facts: "Analysis", model: Model, unseen: list[str]) -> str:
    system, unit, time = system_of(model), spec_of(model).time_unit, facts.doubling_time
    growth = f"per {unit or 'unit time'}"
    if time:
        growth += f"; {'doubles' if time > 0 else 'halves'} every {significant(abs(time))}"
        growth += f" {plural(unit)}" if unit else ""
    size, chance = system.size, _figure(facts, "outbreak_probability")
    whence = "from one initial case" + ", if nothing is done" * system.intervenes
    rows = [
        ("R0", reproduction(facts.r0), "at baseline"),
        ("Effective R", reproduction(facts.r_effective), "with those immune at first"),
        ("Growth rate", _shown(significant, facts.growth_rate), growth),
        ("Chance of an outbreak", _shown(percent, chance), whence),
    ]
    if not system.traces:
        peak = f"people per {unit or 'unit time'}, at {unit or 'time'} "
        peak += significant(facts.peak_incidence_time)
        rows += [
            ("Final size", percent(facts.final_size), f"{size * facts.final_size:,.0f} people"),
            ("Peak of new infections", significant(size * facts.peak_incidence), peak),
        ]
    parts = [_row(name, part) for name, part in facts.routes.items()]
    table = html_table(model.name, rows) + html_table("Each route's part", parts, _HEADER)
    return table + "".join(f"<p>{html.escape(sentence)}</p>" for sentence in unseen)


def _row(route: str, part: "RoutePart") -> tuple[str, ...]:
    numbers = map(reproduction, (part.r0_alone, part.r0_without))
    share, size = (_shown(percent, _figure(part, name)) for name in ("share", "final_size_without"))
    return route, share, *numbers, size


def _shown(form: Callable[[float], str], figure: float | None) -> str:
    return "–" if figure is None else form(figure)


def _figures(source: object) -> dict[str, Any]:
    """Every public attribute, by name."""
    names = (name for name in vars(type(source)) if name[0] != "_" and name != "epidemic")
    return {name: _figure(source, name) for name in names}


def _figure(source: object, name: str) -> Any:
    try:
        return getattr(source, name)
    except TooCostlyError as error:
        warn(str(error), About.OUTBREAK_CHANCE)
        return None
    except TracingError:
        return None
