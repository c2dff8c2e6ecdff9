"""Transmission by mosquitoes. Cases add to the load on a swarm; only infected ones are followed."""

import math

import numpy as np

from epiroutes._base.arrays import FloatArray
from epiroutes._compiled.jit import Record, Records, inlined, kernel, single
from epiroutes._compiled.knobs import DEATHS, TRANSMISSION
from epiroutes._simulation.arrivals import arrival
from epiroutes._simulation.cost import Cost, duration, limited, peak, stay, transmissions
from epiroutes._simulation.events import comes_next, header_of, schedule, target_of, transmit
from epiroutes._simulation.machinery.random import STREAM, erlang, restart_from
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import NOBODY
from epiroutes._simulation.people.sampler import anyone_in, draw_group
from epiroutes._simulation.routes import mosquitoes
from epiroutes._simulation.simulator import Part, Setup, Simulator, must_stop
from epiroutes._simulation.tally import count, interval
from epiroutes._system import System, Vector

# The targets of its events. A change of load has 2 × (group × stages + stage) added.
_CANDIDATE, _LOAD_ON, _LOAD_OFF = 0, 2, 3


class Biting(Struct):
    swarm: Record
    row: int  # Its place among the vectors.
    loads: FloatArray  # [group, stage]
    reach: FloatArray  # [group]: its share times its susceptibility, cumulative
    donors: Records  # Only if infections are logged.
    rng: Record  # A stream for donors alone, so that logging changes no run.


def cost(system: System, route: Vector, horizon: float, logs: bool) -> Cost:
    biting, births, deaths = route.knobs.values()
    life, sojourns = stay(1 / route.death_rate, deaths), int(np.count_nonzero(route.rates))
    per_person = route.per_person * max(peak(births) * min(life * route.death_rate, 1e3), 1)
    load = float(transmissions(system, route).max())
    bites_each = route.to_human * peak(biting) * life
    limited(route, max(load * per_person * bites_each, bites_each * (load > 0)))
    # However heavy the load, no more mosquitoes are infected than live.
    time = duration(system, horizon)
    infected = per_person * min(load / max(route.susceptibility.max(), 1e-100), 1 + time / life)
    seasons = sum(2 * math.pi / term.period for term in system.terms if term.period)
    pace = (route.death_rate * peak(deaths) + seasons) / mosquitoes.STEP
    steps = system.size * infected * (1 + bites_each) + time * (
        pace if biting or births or deaths else route.death_rate / mosquitoes.LOOK_AHEAD
    )
    room = logs * sojourns * system.size * mosquitoes.DONOR.itemsize
    return Cost(2 * sojourns + infected * bites_each, steps * (load > 0), room)


def part(setup: Setup, route: Vector) -> Part:
    system, groups = setup.system, setup.people.groups
    if not (route.rates.any() and route.per_person):
        return Part()
    swarm = single(mosquitoes.SWARM)
    for name in ("death_rate", "to_human", "incubation_phases", "incubation_rate"):
        swarm[name] = getattr(route, name)
    swarm["route"], swarm["varies"] = setup.number(route), any(route.knobs.values())
    swarm["initial"] = route.per_person * system.size
    loads = np.outer(route.infectivity, route.rates) / system.size
    swarm["heaviest"] = loads.max()
    reach = np.cumsum((groups["last"] - groups["first"]) / system.size * route.susceptibility)
    donors = np.empty(setup.logs * np.count_nonzero(route.rates) * system.size, mosquitoes.DONOR)
    row = system.of_kind(Vector).index(route)
    biting = Biting(swarm, row, loads, reach, donors, single(STREAM))
    return Part(
        at_start=((_start, biting),), at_infection=((_spread, biting),), at_event=(_update, biting)
    )


@kernel
def _start(sim: Simulator, biting: Biting) -> None:
    mosquitoes.reset(biting.swarm)
    restart_from(biting.rng, sim.output.streams[sim.run, 1])
    biting.rng.counter += np.uint64(biting.row << 48)  # Each swarm has its own stretch of it.


@kernel
def _spread(sim: Simulator, biting: Biting) -> None:
    case, swarm = sim.case, biting.swarm
    for index in range(case.sojourns):
        sojourn = case.course[index]
        load = biting.loads[case.group, sojourn.stage]
        if load > 0:
            header = header_of(sim, swarm.route, NOBODY)
            which = 2 * (case.group * biting.loads.shape[1] + sojourn.stage)
            schedule(sim, sojourn.start, header, which + _LOAD_ON)
            schedule(sim, sojourn.end, header, which + _LOAD_OFF)
            if len(biting.donors):
                donor = biting.donors[swarm.donors]
                donor.person, donor.load = case.person, load
                donor.start, donor.end = sojourn.start, sojourn.end
                swarm.donors += 1


@kernel
def _update(sim: Simulator, biting: Biting, time: float, payload: int) -> int:
    """Handle a change in the load or a candidate infection, and queue the next candidate."""
    swarm, target = biting.swarm, target_of(payload)
    if target == _CANDIDATE and time != swarm.next_time:
        return NOBODY
    while True:
        mosquitoes.advance(swarm, sim.knobs, time, sim.halt)
        if target != _CANDIDATE:
            group, stage = divmod((target - _LOAD_ON) >> 1, biting.loads.shape[1])
            mosquitoes.change_load(swarm, biting.loads[group, stage], -1 if target & 1 else 1)
        elif mosquitoes.is_infection(swarm, sim.knobs, sim.rng):
            _infect_mosquito(sim, biting)
        mosquitoes.draw_candidate(swarm, sim.knobs, sim.rng)
        target, time = _CANDIDATE, swarm.next_time
        if not comes_next(sim, time) or must_stop(sim):
            break
    if swarm.next_time < math.inf:
        schedule(sim, swarm.next_time, header_of(sim, swarm.route, NOBODY), _CANDIDATE)
    return NOBODY


@inlined
def _infect_mosquito(sim: Simulator, biting: Biting) -> None:
    swarm, outcome, rng = biting.swarm, sim.outcome, sim.rng
    route, time = swarm.route, swarm.time
    outcome.events += 1
    death = arrival(sim, route, DEATHS, swarm.death_rate, time, math.inf)
    outcome.last_recovery = max(outcome.last_recovery, death)
    if swarm.incubation_phases:
        time += erlang(rng, swarm.incubation_phases) / swarm.incubation_rate
    if time >= death:
        return
    count(sim.output.mosquitoes, sim.run, biting.row, interval(sim.grid, time), 1)
    count(sim.output.mosquitoes, sim.run, biting.row, interval(sim.grid, death), -1)
    donor = NOBODY
    if len(biting.donors):
        donor = mosquitoes.draw_donor(swarm, biting.donors, biting.rng)
    rate = swarm.to_human * biting.reach[-1]
    while rate > 0 and not must_stop(sim):
        time = arrival(sim, route, TRANSMISSION, rate, time, death)
        if time >= death:
            break
        person = anyone_in(sim.people, rng, draw_group(rng, biting.reach))
        transmit(sim, time, header_of(sim, route, donor), person)
