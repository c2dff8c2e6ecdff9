"""The right-hand side of the equations, in the symbols of `docs/mathematics.md`.

Each kind of route adds its own terms. `y` is the state and `dy` its derivative.
"""

import math

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import Record, inlined
from epiroutes._compiled.knobs import BIRTHS, DEATHS, TRANSMISSION, Knobs, factor
from epiroutes._equations.plan import Networks, People, Places, Plan, Routes

_SMALLEST_THETA = 1e-30  # Its square is far from underflow, so dividing by θ twice is safe.


@inlined
def derivative(y: FloatArray, elapsed: float, since: float, plan: Plan, dy: FloatArray) -> None:
    """Fill `dy` at the time `since + elapsed`, under the interventions in force at `since`."""
    at, people, routes, networks, knobs = plan
    time = since + elapsed
    for index in range(len(dy)):
        dy[index] = 0.0
    for index, route in enumerate(routes.each):
        route.factor = factor(knobs, index, TRANSMISSION, time, since)
    _vaccination(people, time, since)

    _mass_action(routes, y)
    for vector in routes.vectors:
        _mosquitoes(vector, routes, knobs, time, since, y, dy)
    _thetas(networks, routes, y, dy)

    _escapes(networks)
    _susceptibles(at, people, routes, networks, y, dy)
    _partners(at, people, routes, networks, dy)
    for link in networks.links:
        _link(link, people, routes, networks, y, dy)
    _progression(at, people, len(routes.each), y, dy)


@inlined
def _dot(rates: FloatArray, y: FloatArray, at: int) -> float:
    total = 0.0
    for phase, rate in enumerate(rates):
        total += rate * y[at + phase]
    return total


@inlined
def _flow(generator: FloatArray, y: FloatArray, dy: FloatArray, at: int) -> None:
    """Add Σ_i y_i Q_ij to each phase j of the part of the state that starts `at`."""
    for i in range(len(generator)):
        for j in range(i, len(generator)):
            dy[at + j] += y[at + i] * generator[i, j]


@inlined
def _vaccination(people: People, time: float, since: float) -> None:
    """v_g, and its rate of decline by the product rule."""
    for group in people.groups:
        group.unvaccinated, group.dosing = 1.0, 0.0
    for campaign in people.campaigns:
        if since < campaign.start:
            continue
        missed, rate = 1 - campaign.coverage, 0.0
        if since < campaign.end:
            rate = campaign.coverage / (campaign.end - campaign.start)
            missed = 1 - rate * (time - campaign.start)
        group = people.groups[campaign.group]
        group.dosing = group.dosing * missed + group.unvaccinated * rate
        group.unvaccinated *= missed


@inlined
def _mass_action(routes: Routes, y: FloatArray) -> None:
    """ξ_u' += c s_u Σ_g (W_gu / n_u) f_g Σ_j β_j I_gj"""
    _, groups, phases = routes.rates.shape
    for index, route in enumerate(routes.each):
        if route.is_mass_action:
            routes.force[index, :] = 0.0
            for g in range(groups):
                sent = route.factor * _dot(routes.rates[index, g], y, g * phases)
                for u in range(groups):
                    routes.force[index, u] += sent * routes.reach[index, g, u]


@inlined
def _mosquitoes(
    vector: Record,
    routes: Routes,
    knobs: Knobs,
    time: float,
    since: float,
    y: FloatArray,
    dy: FloatArray,
) -> None:
    """V_S' = B − d V_S − λ V_S, then through incubation to V_I; ξ_u' += c s_u to_human V_I."""
    _, groups, phases = routes.rates.shape
    index, biting = vector.route, routes.each[vector.route].factor
    deaths = vector.death_rate * factor(knobs, index, DEATHS, time, since)
    arriving = vector.per_person * vector.death_rate * factor(knobs, index, BIRTHS, time, since)
    moving_on = 0.0
    for g in range(groups):
        moving_on += biting * _dot(routes.rates[index, g], y, g * phases)
    infectious = vector.at + vector.phases + 1
    for state in range(vector.at, infectious):
        dy[state] = arriving - (deaths + moving_on) * y[state]
        arriving, moving_on = moving_on * y[state], vector.incubation_rate
    dy[infectious] = arriving - deaths * y[infectious]
    for u in range(groups):
        routes.force[index, u] = (
            biting * vector.to_human * y[infectious] * routes.reach[index, 0, u]
        )


@inlined
def _thetas(networks: Networks, routes: Routes, y: FloatArray, dy: FloatArray) -> None:
    """θ_ab' = −Σ_j τ_abj φ_abj, then θ_a and the hazard −θ_a'/θ_a along one stub."""
    for kind in networks.classes:
        kind.theta, kind.hazard, kind.exposed, kind.onward = 1.0, 0.0, 0.0, 0.0
    for link in networks.links:
        scale = routes.each[link.route].factor * link.susceptibility
        dy[link.at] = scale * _dot(routes.rates[link.route, link.group], y, link.at + 1)
        owner = networks.classes[link.owner]
        owner.theta -= link.weight * y[link.at]
        owner.hazard += link.weight * dy[link.at]
    for kind in networks.classes:
        kind.theta = max(kind.theta, _SMALLEST_THETA)
        kind.log_theta = math.log(kind.theta)
        kind.hazard /= kind.theta


@inlined
def _escapes(networks: Networks) -> None:
    """Each table's Σ_p w_p Π_l θ^k and its rate of decline, with the sums that σ and J need."""
    for table in networks.tables:
        table.escape, table.loss = 0.0, 0.0
        for kind_of_person in networks.types[table.first : table.last]:
            own = networks.stubs[kind_of_person.first : kind_of_person.last]
            log_escape = 0.0
            for stubs in own:
                log_escape += stubs.count * networks.classes[stubs.kind].log_theta
            escape = kind_of_person.share * math.exp(log_escape)
            table.escape += escape
            for stubs in own:
                kind, exposed = networks.classes[stubs.kind], escape * stubs.count
                table.loss += exposed * kind.hazard
                kind.exposed += exposed
                for others in own:
                    count = others.count - (others.kind == stubs.kind)
                    kind.onward += exposed * count * networks.classes[others.kind].hazard


@inlined
def _times_tables(
    networks: Networks, group: int, but: int, escape: float, loss: float
) -> tuple[float, float]:
    """Multiply a chance of escape by those of a group's tables but one; `loss` is its decline."""
    for index, table in enumerate(networks.tables):
        if table.group == group and index != but:
            escape, loss = escape * table.escape, loss * table.escape + escape * table.loss
    return escape, loss


@inlined
def _susceptibles(
    at: Places, people: People, routes: Routes, networks: Networks, y: FloatArray, dy: FloatArray
) -> None:
    """S_g, and those who leave it by vaccination, mass action and vectors."""
    count = len(routes.each)
    for g, group in enumerate(people.groups):
        for route in range(count):
            dy[at.xi + g] += routes.force[route, g]
        unexposed = people.susceptible * math.exp(-y[at.xi + g])
        escaped = group.share * _times_tables(networks, g, -1, unexposed, 0.0)[0]
        dy[at.vaccinated + g] = escaped * group.dosing
        for route in range(count):
            dy[at.via + g * count + route] = escaped * group.unvaccinated * routes.force[route, g]
        group.unexposed = unexposed * group.unvaccinated
    for index, table in enumerate(networks.tables):
        escape = people.groups[table.group].unexposed
        loss = escape * dy[at.xi + table.group]
        table.rest, table.rest_loss = _times_tables(networks, table.group, index, escape, loss)


@inlined
def _partners(
    at: Places, people: People, routes: Routes, networks: Networks, dy: FloatArray
) -> None:
    """σ_b = ⟨x_p / θ_b⟩ and J_b, and the infections along each network."""
    for route in routes.each:
        route.mean_onset = 0.0
    for kind in networks.classes:
        table = networks.tables[kind.table]
        susceptible_stubs = people.groups[table.group].share * table.rest * kind.exposed
        dy[at.via + table.group * len(routes.each) + kind.route] += susceptible_stubs * kind.hazard
        mean = kind.per_stub / kind.theta
        kind.sigma = mean * table.rest * kind.exposed
        kind.onset = mean * (table.rest * kind.onward + table.rest_loss * kind.exposed)
        routes.each[kind.route].mean_onset += kind.stub_share * kind.onset


@inlined
def _link(
    link: Record, people: People, routes: Routes, networks: Networks, y: FloatArray, dy: FloatArray
) -> None:
    """φ_abj' = [1] ζ_ab J_b + Σ_i φ_abi Q_ij − τ_abj φ_abj, and what turnover adds."""
    route, generator = routes.each[link.route], people.generator[link.group]
    phi = link.at + 1
    onset = link.common * route.mean_onset
    for partner in networks.partners[link.first : link.last]:
        onset += partner.share * networks.classes[partner.kind].onset
    _flow(generator, y, dy, phi)
    for j, rate in enumerate(routes.rates[link.route, link.group]):
        dy[phi + j] -= route.factor * link.susceptibility * rate * y[phi + j]
    if link.turnover > 0:
        _turnover(link, generator, networks, y, dy)
    else:
        dy[phi] += onset


@inlined
def _turnover(
    link: Record, generator: FloatArray, networks: Networks, y: FloatArray, dy: FloatArray
) -> None:
    """π_baj' = [1] (θ_ba J_b − θ_ba' σ_b) + Σ_i π_bai Q_ij, ζ_ab' = η (θ_ab θ_ba − ζ_ab)."""
    phases, eta = len(generator), link.turnover
    phi = link.at + 1
    pi, zeta = phi + phases, phi + 2 * phases
    partner = networks.classes[networks.partners[link.first].kind]
    mirror = networks.links[link.mirror].at
    theta_ab, theta_ba = 1 - y[link.at], 1 - y[mirror]
    dy[phi] += y[zeta] * partner.onset
    for j in range(phases):
        dy[phi + j] += eta * (theta_ab * y[pi + j] - y[phi + j])
    dy[pi] = theta_ba * partner.onset + dy[mirror] * partner.sigma
    _flow(generator, y, dy, pi)
    dy[zeta] = eta * (theta_ab * theta_ba - y[zeta])


@inlined
def _progression(at: Places, people: People, routes: int, y: FloatArray, dy: FloatArray) -> None:
    """I_gj' = [1] Σ w_p x_p h_p + Σ_i I_gi Q_ij, and the entries to each state."""
    groups, phases, states = people.entries.shape
    for g in range(groups):
        first_phase, entered = g * phases, at.entered + g * states
        for route in range(routes):
            dy[entered] += dy[at.via + g * routes + route]
        dy[first_phase] = dy[entered]
        _flow(people.generator[g], y, dy, first_phase)
        for j in range(phases):
            for state in range(states):
                dy[entered + state] += y[first_phase + j] * people.entries[g, j, state]
