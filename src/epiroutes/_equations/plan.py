"""A `System` packed into the records that the compiled right-hand side reads."""

from typing import NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray, per
from epiroutes._compiled.campaigns import pack_campaigns
from epiroutes._compiled.jit import Records, columns, joined, record, records
from epiroutes._compiled.knobs import Knobs, pack_knobs
from epiroutes._system import MassAction, Network, System, Vector

# `at` is a place in the state. `first` and `last` bound a half-open range in another array.
# Each evaluation fills the work space anew.
GROUP = record(
    share=float,
    # Work space
    unvaccinated=float,
    dosing=float,
    unexposed=float,
)
ROUTE = record(
    is_mass_action=bool,
    # Work space
    factor=float,
    mean_onset=float,
)
VECTOR = record(
    route=int,
    at=int,  # V_S, the incubating phases, then V_I
    phases=int,
    incubation_rate=float,
    death_rate=float,
    per_person=float,
    to_human=float,
)
TABLE = record(  # The types of one group in one block.
    group=int,
    first=int,
    last=int,
    # Work space
    escape=float,
    loss=float,
    rest=float,
    rest_loss=float,
)
TYPE = record(share=float, first=int, last=int)
STUBS = record(kind=int, count=float)  # A type's stubs on one network; `kind` is their class.
CLASS = record(
    route=int,
    table=int,
    stub_share=float,
    per_stub=float,  # The inverse of the class's stubs per person of its group.
    # Work space
    theta=float,
    log_theta=float,
    hazard=float,
    exposed=float,
    onward=float,
    sigma=float,
    onset=float,  # J
)
LINK = record(
    route=int,
    at=int,  # 1 − θ and φ; with turnover also π and ζ
    owner=int,
    group=int,
    weight=float,
    susceptibility=float,
    turnover=float,
    mirror=int,
    common=float,
    first=int,
    last=int,
)
PARTNER = record(kind=int, share=float)  # A class that a link leads to.


class Places(NamedTuple):
    """Where each part of the state starts. I[group, phase] is first; vectors and links last."""

    xi: int  # [group]
    vaccinated: int  # [group]
    entered: int  # [group, state]
    via: int  # [group, route]
    vectors: int
    size: int


class People(NamedTuple):
    susceptible: float  # q
    groups: Records
    generator: FloatArray  # [group, phase, phase]
    entries: FloatArray  # [group, phase, state]
    campaigns: Records


class Routes(NamedTuple):
    each: Records
    rates: FloatArray  # [route, group, phase], with infectivity
    reach: FloatArray  # [route, from, to]: W / n, with susceptibility
    vectors: Records
    force: FloatArray  # Work space: ξ'[route, group]


class Networks(NamedTuple):
    tables: Records
    types: Records
    stubs: Records
    classes: Records
    links: Records
    partners: Records


class Plan(NamedTuple):
    at: Places
    people: People
    routes: Routes
    networks: Networks
    knobs: Knobs


def make_plan(system: System) -> Plan:
    groups, phases, states = system.courses.entries.shape
    widths = [phases, 1, 1, states, len(system.routes)]
    starts = [groups * sum(widths[: part + 1]) for part in range(len(widths))]
    routes, end = _routes(system, starts[-1])
    networks, end = _networks(system, end)
    return Plan(Places._make([*starts, end]), _people(system), routes, networks, pack_knobs(system))


def _people(system: System) -> People:
    return People(
        system.initial_susceptible,
        columns(GROUP, len(system.shares), share=system.shares),
        np.ascontiguousarray(system.courses.generator),
        np.ascontiguousarray(system.courses.entries),
        pack_campaigns(system),
    )


def _routes(system: System, at: int) -> tuple[Routes, int]:
    count, groups, stage = len(system.routes), len(system.shares), system.courses.stage_of_phase
    rates, reach = np.zeros((count, groups, len(stage))), np.zeros((count, groups, groups))
    vectors = []
    for index, route in enumerate(system.routes):
        rates[index] = route.infectivity[:, None] * route.rates[stage]
        reach[index] = per(system.targets(route), system.shares) * route.susceptibility
        if isinstance(route, Vector):
            vectors.append(
                vars(route) | {"route": index, "at": at, "phases": route.incubation_phases}
            )
            at += route.incubation_phases + 2
    each = columns(ROUTE, count, is_mass_action=[isinstance(r, MassAction) for r in system.routes])
    return Routes(each, rates, reach, records(VECTOR, vectors), np.zeros((count, groups))), at


def _networks(system: System, at: int) -> tuple[Networks, int]:
    first_class: dict[str, int] = {}
    classes: list[Records] = []
    links: list[Records] = []
    partners: list[Records] = []
    phases = len(system.courses.stage_of_phase)
    for index, route in enumerate(system.routes):
        if isinstance(route, Network):
            first_class[route.name] = offset = sum(map(len, classes))
            classes.append(_classes(system, route, index))
            own, leads_to = _links(route, offset, sum(map(len, links)), sum(map(len, partners)))
            width = 2 * phases + 2 if route.turnover else phases + 1
            own["route"], own["at"] = index, at + width * np.arange(len(own))
            at += width * len(own)
            links.append(own)
            partners.append(leads_to)
    rest = joined(CLASS, classes), joined(LINK, links), joined(PARTNER, partners)
    return Networks(*_types(system, first_class), *rest), at


def _classes(system: System, route: Network, index: int) -> Records:
    partners = route.partners
    return columns(
        CLASS,
        len(partners.group),
        route=index,
        table=route.block * len(system.shares) + partners.group,
        stub_share=partners.stub_shares,
        per_stub=system.shares[partners.group]
        / np.where(partners.stubs > 0, partners.stubs, np.inf),
    )


def _links(
    route: Network, first_class: int, first_link: int, first_partner: int
) -> tuple[Records, Records]:
    """A network's links, and the preferred classes that each leads to."""
    links, partners = route.links, route.partners
    if route.turnover:
        link, kind, share = np.arange(len(links.owner)), links.partner, np.ones(len(links.owner))
    else:
        preferred = partners.preferred[links.owner]
        link, kind = np.nonzero((preferred > 0) & (partners.group == links.group[:, None]))
        share = preferred[link, kind] / links.weight[link]
    bounds = first_partner + np.searchsorted(link, np.arange(len(links.owner) + 1))
    packed = columns(
        LINK,
        len(links.owner),
        owner=first_class + links.owner,
        group=links.group,
        weight=links.weight,
        susceptibility=route.susceptibility[partners.group[links.owner]],
        turnover=route.turnover,
        mirror=first_link + links.mirror,
        common=partners.common,
        first=bounds[:-1],
        last=bounds[1:],
    )
    return packed, columns(PARTNER, len(kind), kind=first_class + kind, share=share)


def _types(system: System, first_class: dict[str, int]) -> tuple[Records, Records, Records]:
    tables = []
    types: list[Records] = []
    stubs: list[Records] = []
    for block in system.blocks:
        for group, table in enumerate(block.tables):
            classes = system.classes(block, group) + [first_class[name] for name in block.networks]
            has = table.degrees > 0
            last = sum(map(len, stubs)) + np.cumsum(has.sum(axis=1))
            first = sum(map(len, types))
            tables.append({"group": group, "first": first, "last": first + len(last)})
            types.append(
                columns(
                    TYPE, len(last), share=table.shares, first=last - has.sum(axis=1), last=last
                )
            )
            stubs.append(
                columns(STUBS, int(has.sum()), kind=classes[has], count=table.degrees[has])
            )
    return records(TABLE, tables), joined(TYPE, types), joined(STUBS, stubs)
