"""The keys and values of a model as its author wrote them, and changes to them."""

import datetime
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from epiroutes._base import limits
from epiroutes._base.errors import InputError, located, unknown
from epiroutes._base.text import printable, quoted
from epiroutes._schema import Document
from epiroutes._schema.files import Frame
from epiroutes._schema.observations import NOISE
from epiroutes._tables import Counts, EdgeList, edges_from_object

_ALTERNATIVES = (
    ("mean", "rate"),
    ("death_rate", "lifespan"),
    ("initial_infected", "initial_cases"),
    ("coverage", "doses"),
)
_NAMED_BY_USER = {
    "routes": "route",
    "groups": "group",
    "parameters": "parameter",
    "observations": "observation",
}
_OF_STAGES = ("rates", "risks", "next", "stage")
_TAKE_FRAMES = {("file",), ("people",), ("contacts",), ("draws",)}


def plain(value: Any, path: tuple[str, ...] = (), weight: Any = None) -> Any:
    """A deep copy in TOML's types, but for networks and DataFrames given from Python."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, datetime.datetime):
        return datetime.datetime.combine(value.date(), value.timetz())  # Also from pandas' own.
    if isinstance(value, str | int | float | datetime.date | datetime.time | EdgeList | Frame):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if len(path) > limits.NESTING:
        raise InputError(f"{_place(path)}: this is nested over {limits.NESTING} deep. Flatten it.")
    # NetworkX's edge view and SciPy's dictionary of keys are mappings, but from pairs.
    is_table = isinstance(value, Mapping) and not (
        hasattr(value, "tocoo") or isinstance(next(iter(value), None), tuple)
    )
    if len(path) == 3 and path[::2] == ("routes", "edges") and not is_table:
        with located(_place(path)):
            return edges_from_object(value, weight or None)
    if (isinstance(value, Counts) or hasattr(value, "columns")) and path[-1:] in _TAKE_FRAMES:
        return Frame(value.copy())
    return _plain_collection(value, path)


def _plain_collection(value: Any, path: tuple[str, ...]) -> Any:
    if path == ("population", "people") and hasattr(value, "to_frame"):
        return Frame(value.rename_axis("label").to_frame("group").reset_index())  # A Series.
    if isinstance(value, Mapping):
        if len(set(map(str, value))) < len(value):
            raise InputError(
                f"{_place(path)}: a key is given both as a number and as text. Keep one."
            )
        weight = value.get("weight")
        return {
            str(k): plain(v, (*path, str(k)), weight) for k, v in value.items() if v is not None
        }
    if isinstance(value, list | tuple | np.ndarray):
        items = value.tolist() if isinstance(value, np.ndarray) else value
        if not isinstance(items, list | tuple):
            return plain(items, path)
        return [plain(item, (*path, str(index))) for index, item in enumerate(items)]
    raise InputError(
        f"{_place(path)}: {quoted(value)} cannot be in a model. Give a number, text or table."
    )


def _place(path: tuple[str, ...]) -> str:
    return printable(".".join(path[:4]))


def path_of(name: str, document: Document) -> list[str]:
    steps = re.sub(r"^(\w+)\[(\d+)\]", r"\1.\2", name).split(".")
    if len(steps) == 2 and steps[0] in document.get("observations", ()) and steps[1] in NOISE:
        return ["observations", *steps]
    return ["parameters", name] if len(steps) == 1 else steps


def assign(document: Document, name: str, value: object) -> None:
    """Set a parameter, or the number at a path such as `routes.sexual.turnover`."""
    steps = path_of(name, document)
    with located(printable(name)):
        value = plain(value)
        if not isinstance(value, str | int | float | datetime.date) or isinstance(value, bool):
            raise InputError("give a number, or a string of arithmetic.")
        section = steps[0]
        if section in _NAMED_BY_USER and steps[1] not in document.get(section, {}):
            raise InputError(unknown(_NAMED_BY_USER[section], steps[1], document.get(section, {})))
        node: Any = document
        for step in steps[:-1]:
            node = node[_index(node, step)] if isinstance(node, list) else node.setdefault(step, {})
            if not isinstance(node, dict | list):
                raise InputError(f"{quoted(step)} has no keys inside it. End the path there.")
        if isinstance(node, list):
            node[_index(node, steps[-1])] = value
            return
    if section not in ("parameters", "groups") and steps[-2] not in _OF_STAGES:
        _drop_alternative(node, steps[-1])
    node[steps[-1]] = value


def _drop_alternative(table: Document, key: str) -> None:
    for pair in _ALTERNATIVES:
        if key in pair and key not in table and table.get("kind") != "tracing":  # It has both.
            table.pop(pair[1 - pair.index(key)], None)


def _index(items: list[Any], step: str) -> int:
    names = [item.get("name") if isinstance(item, dict) else None for item in items]
    if names.count(step) > 1:
        raise InputError(f"several entries are called {quoted(step)}. Give a number, from 0.")
    if step in names:
        return names.index(step)
    numbers = [str(index) for index in range(len(items))]
    if step in numbers:
        return int(step)
    raise InputError(unknown("entry", step, [*filter(None, names), *numbers]))
