"""From what the file says of degrees and activity to blocks of routes."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from epiroutes._base import limits
from epiroutes._base.errors import InputError, located
from epiroutes._base.text import printable
from epiroutes._schema import routes as written
from epiroutes._schema.activity import Activity, ActivitySurvey, Family, Levels
from epiroutes._schema.degrees import Degrees, JointDegrees, Survey
from epiroutes._schema.values import rescaled
from epiroutes._system.activity import family_table
from epiroutes._system.degrees import DegreeTable, degree_table
from epiroutes._system.names import check_names, within
from epiroutes._system.partners import Block
from epiroutes._system.real import RealNetworks
from epiroutes._system.sources import Sources
from epiroutes._tables import read_activity

Levelled = written.Network | written.Encounters  # The routes on which people differ.


def build_blocks(
    routes: Mapping[str, Levelled],
    joints: Sequence[JointDegrees],
    groups: Sequence[str],
    tops: Sequence[Mapping[str, float]],
    real: RealNetworks | None,
    size: int,
    sources: Sources,
) -> list[Block]:
    measured = [n for n, r in routes.items() if getattr(r, r.level_keys[1]) is not None]
    blocks = [_block(measured, routes, real.tables(size))] if real else []
    joined: list[str] = []
    for index, joint in enumerate(joints):
        joined += joint.routes
        with located(f"joint_degrees[{index}].routes"):
            check_names("network", joined, list(routes))
        for name in joint.routes:
            _require_no_levels(name, routes[name])
        with located(f"joint_degrees[{index}].table"):
            table = _joint_table(joint, [routes[name].has_partnerships for name in joint.routes])
        blocks.append(_block(joint.routes, routes, (table,) * max(len(groups), 1)))
    for name, route in routes.items():
        if name not in (*measured, *joined):
            cuts = [top[name] for top in tops if name in top]
            make = _degrees if route.has_partnerships else partial(_activity, tops=cuts)
            with within(f"routes.{name}"):
                tables = _own_tables(route, groups, partial(make, sources=sources))
            blocks.append(_block([name], routes, tables))
    return blocks


def _block(
    names: Sequence[str], routes: Mapping[str, Levelled], tables: tuple[DegreeTable, ...]
) -> Block:
    networks = tuple(name for name in names if routes[name].has_partnerships)
    return Block(networks, tuple(name for name in names if name not in networks), tables)


def _require_no_levels(name: str, route: Levelled) -> None:
    key, real_key = route.level_keys
    own = [getattr(each, key) for each in (route, *route.by_group.values())]
    if any(each is not None for each in (*own, getattr(route, real_key))):
        raise InputError(
            f"routes.{printable(name)}: joint_degrees gives its {key}. "
            f"Remove its own {key} or {real_key}."
        )


def _joint_table(joint: JointDegrees, is_network: list[bool]) -> DegreeTable:
    shares = _as_shares([row[-1] for row in joint.table])
    levels = np.array(joint.table)[:, :-1]
    degrees, activity = levels[:, is_network], levels[:, np.logical_not(is_network)]
    for row in np.flatnonzero((degrees % 1).any(axis=1))[:1]:
        listed = ", ".join(f"{x:g}" for x in joint.table[row][:9])
        raise InputError(f"row {row + 1} is {listed}. Give whole degrees, then the share.")
    if degrees.max(initial=0) > limits.DEGREE:
        raise InputError(f"the largest degree allowed is {limits.DEGREE:,}. Give less.")
    return DegreeTable.merged(degrees.astype(np.int64), shares, activity)


def _as_shares(shares: Sequence[float]) -> Any:
    return np.array(list(rescaled(dict(enumerate(shares))).values()))


def _degrees(degrees: Degrees, sources: Sources) -> DegreeTable:
    return degree_table(sources.survey(degrees) if isinstance(degrees, Survey) else degrees)


def _activity(activity: Activity, sources: Sources, tops: Sequence[float]) -> DegreeTable:
    match activity:
        case Family():
            return family_table(activity, tops)
        case Levels():
            return DegreeTable.of_activity(np.array(activity.values), _as_shares(activity.shares))
        case ActivitySurvey():
            answers, shares = np.array(list(sources.survey(activity, read_activity).items())).T
            return DegreeTable.of_activity(answers / activity.period, shares)
    return DegreeTable.of_activity(np.array([activity]), np.ones(1))


def _own_tables(
    route: Levelled, groups: Sequence[str], make: Callable[[Any], DegreeTable]
) -> tuple[DegreeTable, ...]:
    """Each group's table on a route whose levels are independent of all others."""
    key, real_key = route.level_keys
    with located("by_group"):
        check_names("group", route.by_group, groups)

    def table(path: str, levels: object) -> DegreeTable:
        with located(path):
            if levels is None:
                raise InputError(f"this is missing. Give {key}, {real_key} or joint_degrees.")
            return make(levels)

    own = {
        group: table(f"by_group.{printable(group)}.{key}", getattr(each, key))
        for group, each in route.by_group.items()
        if getattr(each, key) is not None
    }
    if groups and len(own) == len(groups):
        return tuple(own[group] for group in groups)
    if own and getattr(route, key) is None:
        missing = next(group for group in groups if group not in own)
        raise InputError(f"by_group.{printable(missing)}.{key}: this is missing. Add it.")
    shared = table(key, getattr(route, key))
    return tuple(own.get(group, shared) for group in groups) or (shared,)
