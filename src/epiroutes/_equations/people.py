"""The susceptible: who is left of each type, and how fast they are infected or vaccinated.

    x_p = q_p v_p exp(Σ_c k_pc log_escape_c)        h_p = Σ_c k_pc hazard_c

Each factor of x_p depends on the type in one *table*, which is a group's types in one block, or
the group as a whole. A group's tables are independent, so their sums multiply.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import Records, columns, inlined, record, records
from epiroutes._equations.layout import Layout, table_of
from epiroutes._system import Campaign

_TABLE = record(
    first=int,
    last=int,
    first_exposure=int,  # Then a run of one for each type, for each column.
    last_exposure=int,
    # Work space: Σ_p w_p x_p, with its rates of loss to infection and to vaccination
    escape=float,
    loss=float,
    dosing=float,
    # Work space: the first two of those, for the group's other tables together
    rest=float,
    rest_loss=float,
)
_GROUP = record(first=int, last=int, entered=int)  # Its tables, and its count of new cases.
_TYPE = record(
    share=float,  # w_p q_p
    # Work space
    unvaccinated=float,
    dosing=float,
)
_EXPOSURE = record(channel=int, count=float)
_CAMPAIGN = record(start=float, end=float, first=int, last=int, first_coverage=int)


class Compartments(NamedTuple):
    groups: Records
    tables: Records
    types: Records
    exposures: Records
    campaigns: Records  # One for each group that a campaign reaches.
    coverage: FloatArray  # Of each type, campaign after campaign.


def pack_people(layout: Layout) -> Compartments:
    """With no campaigns."""
    system = layout.system
    not_seeded = 1 - system.initial_infected
    not_immune = system.initial_susceptible / not_seeded if not_seeded > 0 else 0.0
    tables: list[dict[str, Any]] = []
    shares, seeding = [], table_of(system.seeding.chosen.block)
    first = first_exposure = 0
    for group in range(layout.groups):
        own = [not_immune * system.shares[group : group + 1]]
        own += [block.tables[group].shares for block in system.blocks]
        own[seeding] = own[seeding] * (1 - layout.seeded_types(group))
        for types, exposed in zip(own, layout.exposures[group], strict=True):
            last, last_exposure = first + len(types), first_exposure + len(types) * len(exposed)
            tables.append(
                {
                    "first": first,
                    "last": last,
                    "first_exposure": first_exposure,
                    "last_exposure": last_exposure,
                }
            )
            first, first_exposure = last, last_exposure
        shares += own
    types = columns(_TYPE, first, share=np.concatenate(shares), unvaccinated=1.0)
    each, at, states = len(layout.exposures[0]), layout.at, len(system.courses.states)
    groups = [(g * each, (g + 1) * each, at.entered + g * states) for g in range(layout.groups)]
    packed = np.array(groups, _GROUP), records(_TABLE, tables), types, _exposures(layout, tables)
    return Compartments(*packed, records(_CAMPAIGN, []), np.empty(0))


def _exposures(layout: Layout, tables: list[dict[str, Any]]) -> Records:
    exposures = np.empty(tables[-1]["last_exposure"], _EXPOSURE)
    channels, counts, at = exposures["channel"], exposures["count"], 0
    for table, exposed in zip(tables, (c for own in layout.exposures for c in own), strict=True):
        for column in exposed:
            end = at + table["last"] - table["first"]
            channels[at:end], counts[at:end] = column
            at = end
    return exposures


def with_campaigns(people: Compartments, campaigns: tuple[Campaign, ...]) -> Compartments:
    rows, coverage, at = [], [np.empty(0)], 0
    for campaign in campaigns:
        chosen = campaign.chosen
        for group in np.flatnonzero(campaign.coverage * chosen.by_group).tolist():
            table = people.tables[people.groups[group]["first"] + table_of(chosen.block)]
            rows.append((campaign.start, campaign.end, table["first"], table["last"], at))
            coverage.append(campaign.coverage * chosen.by_type[group])
            at += len(coverage[-1])
    return people._replace(campaigns=np.array(rows, _CAMPAIGN), coverage=np.concatenate(coverage))


@inlined
def vaccinate(people: Compartments, time: float, since: float) -> None:
    """v_p, and its rate of decline by the product rule."""
    for kind in people.types:
        kind.unvaccinated, kind.dosing = 1.0, 0.0
    for campaign in people.campaigns:
        if since < campaign.start:
            continue
        done, pace = 1.0, 0.0
        if since < campaign.end:
            length = campaign.end - campaign.start
            done, pace = (time - campaign.start) / length, 1 / length
        for index in range(campaign.first, campaign.last):
            kind = people.types[index]
            coverage = people.coverage[campaign.first_coverage + index - campaign.first]
            missed = 1 - coverage * done
            kind.dosing = kind.dosing * missed + kind.unvaccinated * coverage * pace
            kind.unvaccinated *= missed


@inlined
def sum_tables(people: Compartments, channels: Records) -> None:
    """Each table's sums over its types, and each channel's part of them."""
    for channel in channels:
        channel.susceptible, channel.onset = 0.0, 0.0
    for table in people.tables:
        escape = loss = dosing = 0.0
        count = table.last - table.first
        for index in range(count):
            log_escape = hazard = 0.0
            own = table.first_exposure + index
            while own < table.last_exposure:
                exposure = people.exposures[own]
                log_escape += exposure.count * channels[exposure.channel].log_escape
                hazard += exposure.count * channels[exposure.channel].hazard
                own += count
            kind = people.types[table.first + index]
            unexposed = kind.share * math.exp(log_escape) if log_escape else kind.share
            left = unexposed * kind.unvaccinated
            escape += left
            loss += left * hazard
            dosing += unexposed * kind.dosing
            own = table.first_exposure + index
            while own < table.last_exposure:
                exposure = people.exposures[own]
                channel = channels[exposure.channel]
                channel.susceptible += left * exposure.count
                channel.onset += left * exposure.count * (hazard - channel.spent * channel.hazard)
                own += count
        table.escape, table.loss, table.dosing = escape, loss, dosing


@inlined
def join_tables(people: Compartments, chains: Records, dy: FloatArray) -> None:
    """Multiply each group's tables, for its new cases and its vaccinations."""
    tables = people.tables
    for number, group in enumerate(people.groups):
        for index in range(group.first, group.last):
            rest, rest_loss = 1.0, 0.0
            for other in range(group.first, group.last):
                if other != index:
                    rest_loss = rest_loss * tables[other].escape + rest * tables[other].loss
                    rest *= tables[other].escape
            table = tables[index]
            table.rest, table.rest_loss = rest, rest_loss
            dy[number] += rest * table.dosing
        whole = tables[group.first]
        new = whole.rest * whole.loss + whole.rest_loss * whole.escape
        chains[number].new = dy[group.entered] = new


@inlined
def infect(tables: Records, channels: Records, dy: FloatArray) -> None:
    """The infections by each route, and each channel's means over the people that it exposes."""
    for channel in channels:
        table, exposed = tables[channel.table], channel.susceptible
        dy[channel.via] += table.rest * exposed * channel.hazard
        channel.susceptible = channel.scale * table.rest * exposed
        channel.onset = channel.scale * (table.rest * channel.onset + table.rest_loss * exposed)


@inlined
def susceptible(people: Compartments, group: int) -> float:
    """S_g, as of the last evaluation."""
    whole = people.tables[people.groups[group].first]
    return float(whole.rest * whole.escape)
