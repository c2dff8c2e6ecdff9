"""Partnerships. A type of degree k is exposed k times to the channel of its class.

    θ_ab'  = −Σ_j τ_abj φ_abj
    φ_abj' = [1] ζ_ab J_b + Σ_i φ_abi Q_ij − τ_abj φ_abj + η (α d_ab ω_baj − φ_abj)
    π_baj' = [1] (θ_ba J_b − θ_ba' σ_b) + Σ_i π_bai Q_ij
    ω_baj' = [1] d_ba J_b + Σ_i ω_bai Q_ij + (η + ν)(π_baj − ω_baj)
    ζ_ab'  = η (α d_ab d_ba − ζ_ab)
    d_ab'  = (η + ν)(θ_ab − d_ab)

Without a gap, d is θ and ω is π. Without turnover, ζ is 1 and only φ is left.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray, per
from epiroutes._compiled.jit import Record, Records, columns, inlined, joined, record, records
from epiroutes._equations.chains import sent
from epiroutes._equations.layout import Core, Layout
from epiroutes._equations.routes.common import numbered, size_bias
from epiroutes._system import Links, Network, Partners

_SMALLEST_THETA = 1e-30  # Its square is far from underflow, so dividing by θ twice is safe.

_NETWORK = record(first=int, last=int, first_link=int, last_link=int, common=float)
_CLASS = record(
    channel=int,
    stub_share=float,
    # Work space
    theta=float,
    onset=float,  # J
    sigma=float,
)
_LINK = record(
    at=int,  # 1 − θ, then ζ with turnover, then d with a gap
    chain=int,  # φ. Before it are ω with a gap, and π with turnover.
    owner=int,
    weight=float,
    group=int,  # The owner's.
    first=int,
    last=int,
    mirror=int,  # The place of the link seen from the other end.
    turnover=float,  # η
    paired=float,  # α
    mixing=float,  # η + ν, or 0 without a gap
)
_PARTNER = record(kind=int, share=float)  # A class that a link leads to, beside the common share.


class Networks(NamedTuple):
    each: Records
    classes: Records
    links: Records
    partners: Records


def pack(layout: Layout) -> Networks:
    each: list[dict[str, Any]] = []
    classes: list[dict[str, Any]] = []
    links: list[dict[str, Any]] = []
    partners: list[Records] = []
    for index, route in numbered(layout, Network):
        own = {"first": len(classes), "first_link": len(links), "common": route.partners.common}
        if route.turnover:
            layout.require_quiet_start(route, "changing partners")
        leads_to = _leads_to(route.partners, route.links, bool(route.turnover))
        links += _links(layout, index, route, leads_to, len(classes), sum(map(len, partners)))
        _, kind, share = leads_to
        partners.append(columns(_PARTNER, len(kind), kind=len(classes) + kind, share=share))
        classes += _classes(layout, index, route)
        each.append(own | {"last": len(classes), "last_link": len(links)})
    packed = records(_NETWORK, each), records(_CLASS, classes), records(_LINK, links)
    return Networks(*packed, joined(_PARTNER, partners))


def _classes(layout: Layout, index: int, route: Network) -> list[dict[str, Any]]:
    partners, first = route.partners, len(layout.channels)
    for group, table in enumerate(layout.system.blocks[route.block].tables):
        degrees = table.degrees[:, route.column]
        layout.expose(group, route.block, first + partners.class_of(group, degrees), degrees)
    stubs = partners.stubs.tolist()
    total = sum(stubs) or 1
    return [
        {"channel": layout.channel(index, group, route.block, own, 1), "stub_share": own / total}
        for group, own in zip(partners.group.tolist(), stubs, strict=True)
    ]


@lru_cache(maxsize=8)  # The points of a study mostly share their partners.
def _leads_to(
    partners: Partners, links: Links, changing: bool
) -> tuple[IntArray, IntArray, FloatArray]:
    """Each pair of a link and a class that it prefers, and that class's share of the link."""
    if changing:
        return np.arange(len(links.owner)), links.partner, np.ones(len(links.owner))
    preferred = partners.preferred[links.owner] * (partners.group == links.group[:, None])
    link, kind = preferred.nonzero()
    return link, kind, preferred[link, kind] / links.weight[link]


def _seeded(layout: Layout, route: Network) -> FloatArray:
    """ρ[class]: the share of its stubs whose owners are initial cases."""
    partners, system = route.partners, layout.system
    if system.seeding.chosen.block != route.block:
        return layout.seeded[partners.group]
    seeded = np.zeros(len(partners.group))
    for group, table in enumerate(system.blocks[route.block].tables):
        degrees = table.degrees[:, route.column]
        stubs = system.shares[group] * table.shares * degrees
        by_type = layout.seeded_types(group)
        np.add.at(seeded, partners.class_of(group, degrees), stubs * by_type)
    return per(seeded, partners.stubs)


def _links(
    layout: Layout,
    index: int,
    route: Network,
    leads_to: tuple[IntArray, IntArray, FloatArray],
    first_class: int,
    first_partner: int,
) -> list[dict[str, Any]]:
    links, partners, (link, kind, share) = route.links, route.partners, leads_to
    count, seeded = len(links.owner), _seeded(layout, route)
    seeded_partners = np.bincount(link, share * seeded[kind], count).astype(float)
    if partners.common:
        seeded_partners += partners.common * (partners.stub_shares @ seeded)
    bounds = link.searchsorted(np.arange(count + 1)).tolist()
    owner_group, stubs = partners.group.tolist(), partners.stubs.tolist()
    aimed, tables = np.diag(route.susceptibility), layout.system.blocks[route.block].tables
    bias = [size_bias(each.shares, each.degrees[:, route.column], spent=1) for each in tables]
    eta, paired = route.turnover, route.paired
    mixing = eta + 1 / route.gap if paired < 1 else 0.0
    start = (0, paired, 1)[: 1 + bool(eta) + bool(mixing)]
    at = layout.place(*start * count)
    layout.rounded += [slice(at + own, layout.size, len(start)) for own in range(1, len(start))]
    rows = []
    parts = links.owner, links.group, links.weight, links.mirror, seeded_partners
    for number, (owner, group, weight, mirror, rho) in enumerate(
        zip(*(part.tolist() for part in parts), strict=True)
    ):
        source = layout.chain(group, index, rho) if eta else 0
        source = layout.chain(group, index, rho, mixing, source) if mixing else source
        chain = layout.chain(group, index, paired * rho, eta, source)
        layout.chains[chain]["spent"] = 1.0
        layout.source(index, chain, stubs[owner] * weight * aimed[owner_group[owner]], bias[group])
        rows.append(
            {
                "at": at + len(start) * number,
                "chain": chain,
                "owner": first_class + owner,
                "weight": weight,
                "group": owner_group[owner],
                "first": first_partner + bounds[number],
                "last": first_partner + bounds[number + 1],
                "mirror": at + len(start) * mirror,
                "turnover": eta,
                "paired": paired,
                "mixing": mixing,
            }
        )
    return rows


@inlined
def expose(networks: Networks, core: Core, y: FloatArray, dy: FloatArray) -> None:
    """θ_ab', then θ_a = Σ_b M_ab θ_ab and the hazard −θ_a'/θ_a along one stub."""
    for kind in networks.classes:
        kind.theta, core.channels[kind.channel].hazard = 1.0, 0.0
    for link in networks.links:
        phi, owner = core.chains[link.chain], networks.classes[link.owner]
        phi.spending = core.factors[phi.route] * core.susceptibility[phi.route, link.group]
        dy[link.at] = phi.spending * sent(core.rates, phi.route, phi.group, y, phi.at)
        owner.theta -= link.weight * y[link.at]
        core.channels[owner.channel].hazard += link.weight * dy[link.at]
    for kind in networks.classes:
        kind.theta = max(kind.theta, _SMALLEST_THETA)
        channel = core.channels[kind.channel]
        channel.log_escape = math.log(kind.theta)
        channel.hazard /= kind.theta


@inlined
def renew(networks: Networks, core: Core, y: FloatArray, dy: FloatArray) -> None:
    """σ_b and J_b, which leave out the stub that is followed; then the new cases among partners."""
    for network in networks.each:
        common = 0.0
        for index in range(network.first, network.last):
            kind = networks.classes[index]
            channel = core.channels[kind.channel]
            kind.sigma, kind.onset = channel.susceptible / kind.theta, channel.onset / kind.theta
            common += network.common * kind.stub_share * kind.onset
        for index in range(network.first_link, network.last_link):
            link = networks.links[index]
            if link.turnover > 0:
                partner = networks.classes[networks.partners[link.first].kind]
                _turn_over(link, partner, core.chains, y, dy)
                continue
            onset = common
            for number in range(link.first, link.last):
                preferred = networks.partners[number]
                onset += preferred.share * networks.classes[preferred.kind].onset
            core.chains[link.chain].new = onset


@inlined
def _turn_over(
    link: Record, partner: Record, chains: Records, y: FloatArray, dy: FloatArray
) -> None:
    theta_ab, theta_ba = 1 - y[link.at], 1 - y[link.mirror]
    d_ab, d_ba, pi = theta_ab, theta_ba, link.chain - 1
    if link.mixing > 0:
        d_ab, d_ba, pi = y[link.at + 2], y[link.mirror + 2], link.chain - 2
        dy[link.at + 2] = link.mixing * (theta_ab - d_ab)
        omega = chains[link.chain - 1]
        omega.new, omega.inflow = d_ba * partner.onset, link.mixing
    chains[pi].new = theta_ba * partner.onset + dy[link.mirror] * partner.sigma
    phi, zeta = chains[link.chain], y[link.at + 1]
    phi.new, phi.inflow = zeta * partner.onset, link.turnover * link.paired * d_ab
    dy[link.at + 1] = link.turnover * (link.paired * d_ab * d_ba - zeta)


@inlined
def balance(networks: Networks, shift: float, b: FloatArray, u: FloatArray) -> None:
    for link in networks.links:
        if link.turnover > 0:
            u[link.at + 1] = b[link.at + 1] / (shift + link.turnover)
        if link.mixing > 0:
            u[link.at + 2] = b[link.at + 2] / (shift + link.mixing)


def rest(networks: Networks, state: FloatArray) -> None:
    """In the end d = θ, and ζ_ab = α θ_ab θ_ba."""
    links = networks.links[networks.links["turnover"] > 0]
    at, gaps = links["at"], links["at"][links["mixing"] > 0]
    state[at + 1] = links["paired"] * (1 - state[at]) * (1 - state[links["mirror"]])
    state[gaps + 2] = 1 - state[gaps]
