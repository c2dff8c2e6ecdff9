"""A model's tables, wherever the model goes: to a dictionary, a file or another machine."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from epiroutes._base.errors import InputError
from epiroutes._base.files import write_bytes
from epiroutes._base.text import printable, spreadsheet_safe
from epiroutes._model.document import plain
from epiroutes._schema import Document
from epiroutes._schema.files import DrawsFrame, Frame
from epiroutes._tables import Counts, EdgeList, Stored, edges_csv, stored
from epiroutes._tables.reading.frames import AS_WRITTEN

_KINDS = ("people", "edges", "contacts", "survey", "schedule", "cases", "draws")


def tables(document: Document) -> Iterator[tuple[str, Document, str]]:
    """What each of a user's tables is for, and the table and key that hold it or its path."""
    for what, owner, key in _places(document):
        value = owner.get(key)
        if isinstance(value, dict) and "file" in value:
            yield what, value, "file"
        elif isinstance(value, Frame | EdgeList) or (isinstance(value, str) and what != "survey"):
            yield what, owner, key


def _places(document: Document) -> Iterator[tuple[str, Document, str]]:
    yield "people", document.get("population", {}), "people"
    for route in document.get("routes", {}).values():
        yield from ((key, route, key) for key in ("edges", "contacts"))
        for owner in (route, *route.get("by_group", {}).values()):
            yield from (("survey", owner, key) for key in ("degrees", "activity", "sizes"))
    for owner in (document, *document.get("scenarios", {}).values()):
        yield from (("schedule", each, "file") for each in owner.get("interventions", ()))
    yield from (("cases", each, "file") for each in document.get("observations", {}).values())
    yield "draws", document, "draws"


def as_dict(document: Document, source: Path) -> None:
    """Make paths absolute, and tables from Python what `Model.from_dict` takes."""
    for _, owner, key in tables(document):
        value = owner[key]
        if isinstance(value, EdgeList):
            owner[key] = value.labels[value.pairs].tolist()
            if value.weights is not None:
                weights = value.weights.tolist()
                owner[key] = [[*pair, w] for pair, w in zip(owner[key], weights, strict=True)]
        elif isinstance(value, Frame):
            owner[key] = value.table.copy()
        else:
            owner[key] = (source / value).resolve().as_posix()


def as_shown(document: Document) -> None:
    for _, owner, key in tables(document):
        if isinstance(owner[key], EdgeList):
            owner[key] = f"({len(owner[key].pairs):,} pairs given from Python)"
        elif isinstance(owner[key], Frame):
            owner[key] = f"({len(owner[key].table):,} rows given from Python)"


def as_file(document: Document, source: Path, path: Path) -> None:
    """Write tables from Python beside `path`, and point to the others from there."""
    for owner, key, stem in _named_tables(document, path):
        if isinstance(owner[key], str):
            owner[key] = _relative((source / owner[key]).resolve(), path.parent.resolve())
        else:
            _write(document, owner, key, path.with_name(stem))


def as_folder(
    document: Document, source: Path, path: Path, read: Mapping[Path, bytes], draws: str | None
) -> None:
    """Write every table beside `path`, so that the folder can go to another machine.

    `read` has files' bytes as they were read, since a file may have changed in the meantime.
    `draws` is the stem of the draws' file, if that is not to be named like the others.
    """
    for owner, key, numbered in _named_tables(document, path):
        is_draws = owner is document.get("draws") or (owner is document and key == "draws")
        stem = draws if draws and is_draws else numbered
        if isinstance(name := owner[key], str):
            owner[key] = stem + "".join(Path(name).suffixes[-2:])
            write_bytes(path.with_name(owner[key]), _bytes((source / name).resolve(), read))
        else:
            _write(document, owner, key, path.with_name(stem))


def copies_beside(path: Path) -> list[Path]:
    """The tables that an earlier saving of a model to that path may have left."""
    pattern = re.compile(rf"{re.escape(path.stem)}-({'|'.join(_KINDS)})-\d+(\..+)?")
    return sorted(each for each in path.parent.glob("*") if pattern.fullmatch(each.name))


def _named_tables(document: Document, path: Path) -> Iterator[tuple[Document, str, str]]:
    """Each table's place in the document, and the stem of its file beside `path`."""
    _tabulate_people(document.get("population", {}))
    counts = Counter[str]()
    for what, owner, key in tables(document):
        counts[what] += 1
        yield owner, key, f"{path.stem}-{what}-{counts[what]}"


def _write(document: Document, owner: Document, key: str, stem: Path) -> None:
    """Write a table from Python, and put the keys that read it back in its place."""
    value = owner[key]
    if isinstance(value, EdgeList):
        is_named = "people" in document.get("seeding", {})
        table = Stored(".csv", edges_csv(value if is_named else _partnered(value)), AS_WRITTEN)
        if value.weights is not None:
            owner["weight"] = "weight"
    elif isinstance(value, DrawsFrame):
        table = stored(value.table.rename(columns=spreadsheet_safe))
    else:
        table = stored(value.table)
    name = stem.name + table.suffix
    write_bytes(stem.with_name(name), table.data)
    # A DataFrame is written in one way, whatever the keys said. `Counts` keep the user's bytes.
    keys = plain(table.keys)
    if key != "file":
        owner[key] = {"file": name, **keys}
    elif isinstance(value, Frame) and isinstance(value.table, Counts):
        owner.update(keys | owner | {"file": name})
    else:
        owner.update(keys, file=name)


def _tabulate_people(population: Document) -> None:
    people: Any = population.get("people")
    if isinstance(people, dict) and "file" not in people:
        import pandas as pd

        table = pd.DataFrame({"label": list(people), "group": list(people.values())})
        population["people"] = {"file": Frame(table), "label": "label", "group": "group"}


def _relative(path: Path, folder: Path) -> str:
    return (Path(os.path.relpath(path, folder)) if path.drive == folder.drive else path).as_posix()


def _bytes(path: Path, read: Mapping[Path, bytes]) -> bytes:
    try:
        return read[path] if path in read else path.read_bytes()
    except OSError:
        raise InputError(
            f"{printable(str(path))}: this table is gone. Put it back, and save again."
        ) from None


def _partnered(edges: EdgeList) -> EdgeList:
    """Without the people who have no partner, whom the size stands for. They are listed last."""
    return EdgeList(edges.labels[: edges.pairs.max(initial=0) + 1], edges.pairs, edges.weights)
