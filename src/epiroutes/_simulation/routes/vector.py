"""Transmission by mosquitoes. Cases add to the load on a swarm; only infected ones are followed."""

import math

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Record, Records, inlined, kernel, outlined, record, single
from epiroutes._compiled.knobs import DEATHS, INFECTIVITY
from epiroutes._simulation.arrivals import arrival, transmission_time
from epiroutes._simulation.cost import (
    Cost,
    duration,
    group_ceiling,
    limited,
    peak,
    stay,
    transmissions,
)
from epiroutes._simulation.events import (
    comes_next,
    header_of,
    schedule,
    source_of,
    target_of,
    transmit,
)
from epiroutes._simulation.machinery.intrinsics import as_int64
from epiroutes._simulation.machinery.random import (
    STREAM,
    below,
    exponential,
    restart_from,
    uniform,
)
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import NOBODY
from epiroutes._simulation.people.sampler import anyone_in, draw_group
from epiroutes._simulation.routes import mosquitoes
from epiroutes._simulation.simulator import Part, Setup, Simulator, must_stop
from epiroutes._simulation.tally import count, interval
from epiroutes._simulation.thinning import knob_at, unisolated_share
from epiroutes._system import System, Vector

# The targets of its events. The load of a stage has 2 × (group × stages + stage) added.
_CANDIDATE, _ISOLATED, _LOAD_ON, _LOAD_OFF = range(4)
_DONOR = record(label=np.int32, group=np.int32, load=float, start=float, end=float)
_CARRIED = record(full=float, actual=float)  # A case's load, without and with its isolation.


class Biting(Struct):
    swarm: mosquitoes.Swarm
    row: int  # Its place among the vectors.
    to_human: float
    incubation_rate: float
    loads: FloatArray  # [group, stage]
    reach: FloatArray  # [group]: its share times its susceptibility, cumulative
    infected: IntArray  # At the pause: the mosquitoes in each phase of incubation, then the rest.
    carried: Records  # [label], with tracing
    # Only if infections are logged:
    donors: Records
    heaviest: float  # A bound on the load of one case.
    rng: Record  # A stream for donors alone, so that logging changes no run.
    listed: int = 0  # Donors.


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
        pace if any(route.all_knobs) else route.death_rate / mosquitoes.LOOK_AHEAD
    )
    room = logs * sojourns * system.size * _DONOR.itemsize
    return Cost(2 * sojourns + infected * bites_each, steps * (load > 0), room)


def layout(route: Vector) -> object:
    return route.incubation_phases


def part(setup: Setup, route: Vector) -> Part:
    system, groups = setup.system, setup.people.groups
    if not (setup.pauses or (route.rates.any() and route.per_person)):
        return Part()
    swarm = mosquitoes.Swarm(
        route=setup.number(route),
        varies=any(route.all_knobs),
        initial=route.per_person * system.size,
        death_rate=route.death_rate,
        by_group=np.zeros(len(groups) * any(route.group_knobs["infectivity"])),
    )
    loads = np.outer(route.infectivity, route.rates) / system.size
    biting = Biting(
        swarm=swarm,
        row=system.mosquito_routes.index(route.name),
        to_human=route.to_human,
        incubation_rate=route.incubation_rate,
        loads=loads,
        reach=np.cumsum((groups["last"] - groups["first"]) / system.size * route.susceptibility),
        infected=np.zeros(route.incubation_phases + 1, np.int64),
        carried=np.empty(setup.traces * min(system.size, setup.room), _CARRIED),
        donors=np.empty(setup.logs * np.count_nonzero(route.rates) * system.size, _DONOR),
        heaviest=loads.max() * group_ceiling(route, ["infectivity"]),
        rng=single(STREAM),
    )
    return Part(
        state=(swarm.view("mean"), biting.infected),
        at_start=((_start, biting),),
        at_resume=((_resume, biting),),
        at_infection=((_spread, biting),),
        at_event=(_update, biting),
        at_found=(_isolate, biting),
        at_pause=((_pause, biting),),
    )


@kernel
def _start(sim: Simulator, biting: Biting) -> None:
    swarm = biting.swarm
    swarm.time, swarm.mean, biting.listed = 0.0, swarm.initial, 0
    mosquitoes.unload(swarm)
    for phase in range(len(biting.infected)):
        biting.infected[phase] = 0
    restart_from(biting.rng, sim.batch.streams[sim.run, 1])
    biting.rng.counter += np.uint64(biting.row << 48)  # Each swarm has its own stretch of it.


@kernel
def _resume(sim: Simulator, biting: Biting) -> None:
    """The cases will put their load back. Later phases go first, since mosquitoes move on."""
    biting.swarm.time = sim.start
    mosquitoes.unload(biting.swarm)
    for label in range(sim.traced.length):
        biting.carried[label].full = biting.carried[label].actual = 0.0
    for phase in range(len(biting.infected) - 1, -1, -1):
        infected, biting.infected[phase] = biting.infected[phase], 0
        for _ in range(infected):
            _follow_mosquito(sim, biting, phase)


@kernel
def _pause(sim: Simulator, biting: Biting) -> None:
    if sim.horizon < math.inf:
        mosquitoes.advance(biting.swarm, sim.knobs, sim.horizon, sim.halt)


@kernel
def _spread(sim: Simulator, biting: Biting) -> None:
    case, header = sim.case, header_of(sim, biting.swarm.route, sim.case.label)
    if sim.traces:
        biting.carried[case.label].full = biting.carried[case.label].actual = 0.0
    for index in range(case.sojourns):
        sojourn = case.course[index]
        load = biting.loads[case.group, sojourn.stage]
        if load > 0:
            which = 2 * (case.group * biting.loads.shape[1] + sojourn.stage)
            schedule(sim, sojourn.start, header, which + _LOAD_ON)
            schedule(sim, sojourn.end, header, which + _LOAD_OFF)
            if len(biting.donors):
                donor = biting.donors[biting.listed]
                donor.label, donor.group, donor.load = case.label, case.group, load
                donor.start, donor.end = sojourn.start, sojourn.end
                biting.listed += 1


@kernel
def _isolate(sim: Simulator, biting: Biting) -> None:
    schedule(sim, sim.case.time, header_of(sim, biting.swarm.route, sim.case.label), _ISOLATED)


@kernel
def _update(sim: Simulator, biting: Biting, time: float, payload: int) -> int:
    """Handle a change in the load or a candidate infection, and queue the next candidate."""
    swarm, target = biting.swarm, target_of(payload)
    if target == _CANDIDATE and time != swarm.next_time:
        return NOBODY
    while True:
        mosquitoes.advance(swarm, sim.knobs, time, sim.halt)
        if target != _CANDIDATE:
            _change_load(sim, biting, target, source_of(sim, payload))
        elif mosquitoes.is_infection(swarm, sim.knobs, sim.rng):
            sim.outcome.events += 1
            _follow_mosquito(sim, biting, 0)
        mosquitoes.draw_candidate(swarm, sim.knobs, sim.rng)
        target, time = _CANDIDATE, swarm.next_time
        if not comes_next(sim, time) or must_stop(sim):
            break
    if swarm.next_time < sim.pause:
        schedule(sim, swarm.next_time, header_of(sim, swarm.route, NOBODY), _CANDIDATE)
    return NOBODY


@inlined
def _change_load(sim: Simulator, biting: Biting, target: int, label: int) -> None:
    group, load, cases = 0, 0.0, 0
    if target != _ISOLATED:
        group, stage = divmod((target - _LOAD_ON) >> 1, biting.loads.shape[1])
        cases = -1 if target & 1 else 1
        load = cases * biting.loads[group, stage]
    if sim.traces:
        carried, group = biting.carried[label], sim.traced.items[label].group
        carried.full += load
        actual = carried.full * unisolated_share(sim, label, biting.swarm.time)
        load, carried.actual = actual - carried.actual, actual
    mosquitoes.change_load(biting.swarm, group, load, cases)


@inlined
def _follow_mosquito(sim: Simulator, biting: Biting, phase: int) -> None:
    """Draw an infected mosquito's life from now, and its bites, as far as the pause."""
    swarm, outcome, rng = biting.swarm, sim.outcome, sim.rng
    route, time = swarm.route, swarm.time
    death = arrival(sim, route, DEATHS, swarm.death_rate, time, math.inf)
    outcome.last_recovery = max(outcome.last_recovery, death)
    while phase < len(biting.infected) - 1 and time < sim.pause:
        time += exponential(rng) / biting.incubation_rate
        phase += time < sim.pause
    biting.infected[phase] += death >= sim.pause
    end = min(death, sim.pause)
    if time >= end:
        return
    count(sim.batch.mosquitoes, sim.run, biting.row, interval(sim.grid, time), 1)
    count(sim.batch.mosquitoes, sim.run, biting.row, interval(sim.grid, death), -1)
    donor = _draw_donor(sim, biting) if len(biting.donors) else NOBODY
    rate = biting.to_human * biting.reach[-1]
    while rate > 0 and not must_stop(sim):
        time = transmission_time(sim, route, rate, time, end)
        if time >= end:
            break
        person = anyone_in(sim.people, rng, draw_group(rng, biting.reach))
        transmit(sim, time, header_of(sim, route, donor), person)


@outlined
def _draw_donor(sim: Simulator, biting: Biting) -> int:
    """The case that infected a mosquito just now, in proportion to its load."""
    donors, swarm = biting.donors, biting.swarm
    while True:
        index = below(biting.rng, biting.listed)
        donor = donors[index]
        if donor.end < swarm.time:
            biting.listed -= 1
            donors[index] = donors[biting.listed]
        elif donor.start <= swarm.time:
            load = donor.load * unisolated_share(sim, donor.label, swarm.time)
            load *= knob_at(sim, swarm.route, INFECTIVITY, as_int64(donor.group), swarm.time)
            if uniform(biting.rng) * biting.heaviest < load:
                return int(donor.label)
