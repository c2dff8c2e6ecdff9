"""Pydantic's errors, reworded to give the key's path and a remedy."""

from collections.abc import Iterable

from pydantic_core import ErrorDetails

from epiroutes._base.errors import InputError
from epiroutes._base.text import printable
from epiroutes._schema.values import FORM, KeyInputError

_REMEDIES = {
    "missing": "this is missing. Add it.",
    "string_type": "give text in quotes.",
    "bool_type": "give true or false, without quotes.",
    "int_type": "give a whole number.",
    "date_type": "give a date as year-month-day, such as 2015-10-19.",
    "dict_type": "give a table, as in {{ name = value }}.",
    "model_type": "give a table, as in {{ key = value }}.",
    "list_type": 'give a list, as in ["a"]. In a list of tables, each starts with [[name]].',
    "literal_error": "give {expected}.",
    "too_short": "this has {actual_length} entries. Give at least {min_length}.",
    "too_long": "this has more entries than the limit of {max_length}. Give fewer.",
}


def item_key(index: int, name: object) -> str:
    """How a path goes on into a list: by the item's name if it has one."""
    usable = isinstance(name, str) and name and not set(name) & set(".:")
    return f".{printable(str(name))}" if usable else f"[{index}]"


def describe(error: ErrorDetails, document: object) -> str:
    context = error.get("ctx", {})
    steps = [step for step in error["loc"] if not str(step).startswith((FORM, "[key]"))]
    cause = context.get("error")
    if isinstance(cause, KeyInputError):
        steps.append(cause.key)
    if cause is not None:
        message = cause.args[0] if isinstance(cause, InputError) else str(cause)
    elif error["type"] in _REMEDIES:
        message = _REMEDIES[error["type"]].format(**context)
    else:
        message = f"{error['msg']}."
    return f"{_path(steps, document)}: " + message


def _path(steps: Iterable[int | str], node: object) -> str:
    path = ""
    for step in steps:
        if isinstance(node, list) and isinstance(step, int):
            node = node[step]
            path += item_key(step, node.get("name") if isinstance(node, dict) else None)
        else:
            node = node.get(step) if isinstance(node, dict) else None
            path += f".{printable(str(step)[:80])}"
    return path.removeprefix(".")
