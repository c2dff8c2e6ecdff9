"""Hashes by which a checkpoint knows its study. That of a model must never change."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from epiroutes._base.arrays import IntArray
from epiroutes._model import Model
from epiroutes._model.document import plain
from epiroutes._model.inner import document_of, sources_of, spec_of, system_of
from epiroutes._schema import Document
from epiroutes._schema.activity import ActivitySurvey
from epiroutes._schema.calendar import as_date
from epiroutes._schema.degrees import Survey
from epiroutes._schema.interventions import Schedule
from epiroutes._system.real import RealNetworks
from epiroutes._system.timeline import schedule_paths
from epiroutes._tables import read_activity

_NO_EFFECT = ("name", "description", "sources", "meta", "run", "report", "time_unit", "start_date")
# A study that uses one of these puts it in its own identity.
_NOT_THE_EPIDEMIC = ("priors", "draws", "scenarios", "observations")


def digest(*parts: object) -> str:
    """A hash of arrays of numbers, and of anything that JSON can hold."""
    found = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            found.update(repr(part.shape).encode() + part.astype("<f8").tobytes())
        else:
            found.update(json.dumps(part, sort_keys=True, default=str).encode())
    return found.hexdigest()


def fingerprint(model: Model) -> str:
    """A hash of what decides the epidemic. Users' tables count by content, wherever they are.

    It is of the keys as written, so a key that a later release adds with a default changes nothing.
    """
    left_out = (*_NO_EFFECT, *_NOT_THE_EPIDEMIC)
    document = plain({k: v for k, v in document_of(model).items() if k not in left_out})
    _without_files(document, model)
    if _has_dates(document):
        document["calendar"] = spec_of(model).calendar
    if drift := system_of(model).drift:  # By default, this goes by the unit of time.
        document["drift"]["every"] = drift.every
    order = [list(spec_of(model).routes), list(system_of(model).groups), system_of(model).size]
    # Reading whole numbers back as floats makes 2 and 2.0 the same.
    uniform = json.loads(json.dumps([document, order], default=str), parse_int=float)
    found = hashlib.sha256(json.dumps(uniform, sort_keys=True).encode())
    if real := system_of(model).real:
        for pairs in real.pairs:
            found.update(len(pairs).to_bytes(8, "little") + pairs.astype("<i4").tobytes())
        if more := list(_besides_pairs(real, system_of(model).seeding.people)):
            found.update(digest(*more).encode())
    return found.hexdigest()


def _without_files(document: Document, model: Model) -> None:
    """Put the content of surveys and schedules in place of their keys, and mark real people's."""
    spec, sources = spec_of(model), sources_of(model)
    if "people" in document.get("population", {}):
        document["population"]["people"] = True
    for name, route in document.get("routes", {}).items():
        route |= dict.fromkeys(route.keys() & {"edges", "contacts"}, True)
        checked: Any = spec.routes[name]
        by_group = [(own, checked.by_group[g]) for g, own in route.get("by_group", {}).items()]
        for written, owner in [(route, checked), *by_group]:
            if isinstance(getattr(owner, "activity", None), ActivitySurvey):
                answers = _rounded(sources.survey(owner.activity, read_activity))
                written["activity"] = [written["activity"].get("period"), answers]
            if isinstance(getattr(owner, "degrees", None), Survey):
                written["degrees"] = _rounded(sources.survey(owner.degrees))
        if isinstance(getattr(checked, "sizes", None), Survey):
            built: Any = system_of(model).route(name)
            route["sizes"] = _rounded(dict(zip(built.sizes.tolist(), built.shares, strict=True)))
    for index, each in enumerate(spec.interventions):
        if isinstance(each, Schedule) and each.file is not None:
            paths = schedule_paths(each, spec, sources)
            document["interventions"][index] = [each.routes, each.stages, paths]
            document["interventions"][index] += each.groups or []


def _rounded(shares: Mapping[Any, float]) -> list[tuple[float, str]]:
    return [(answer, f"{share:.12g}") for answer, share in sorted(shares.items())]


def _has_dates(value: object) -> bool:
    if isinstance(value, dict):
        return any(_has_dates(inner) for key, inner in value.items() if key != "name")
    return any(map(_has_dates, value)) if isinstance(value, list) else as_date(value) is not None


def _besides_pairs(real: RealNetworks, seeded: IntArray | None) -> Iterator[object]:
    if real.groups:
        yield real.group
    for weights, mean in zip(real.weights, real.mean_weights, strict=True):
        if weights is not None or mean != 1:
            yield from (weights, mean)
    for contacts in real.contacts:
        yield from (contacts.pairs, contacts.times)
    if seeded is not None:
        yield seeded
