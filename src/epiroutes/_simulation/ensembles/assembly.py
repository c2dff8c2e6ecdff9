"""From a `System` to a `Simulator`, with the kernels that this model needs plugged in."""

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray
from epiroutes._compiled.jit import Records, single
from epiroutes._compiled.knobs import pack_knobs
from epiroutes._results import Columns
from epiroutes._simulation.arrivals import thinned
from epiroutes._simulation.events import (
    HELD,
    JUST_AFTER_START,
    SPARE_ROOM,
    refill,
    release,
    source_shift,
)
from epiroutes._simulation.machinery.calls import address_of
from epiroutes._simulation.machinery.queue import EVENT, empty_queue
from epiroutes._simulation.machinery.random import STREAM
from epiroutes._simulation.people import seeding
from epiroutes._simulation.people.courses import make_disease
from epiroutes._simulation.people.immunity import Strata, count_strata, immune_since, make_immunity
from epiroutes._simulation.people.nodes import make_people
from epiroutes._simulation.routes import part_of
from epiroutes._simulation.simulator import (
    HOOK,
    INFECTION,
    OUTCOME,
    ROUTE,
    SERVICES,
    SOJOURN,
    Case,
    Hook,
    Output,
    Part,
    Setup,
    Simulator,
)
from epiroutes._simulation.tally import make_grid
from epiroutes._system import Imports, System


def make_simulator(
    system: System,
    times: FloatArray,
    strata: Strata,
    output: Output,
    halt: BoolArray,
    capacity: int,
    events: bool,
    people: bool,
) -> tuple[Simulator, list[Part]]:
    """the simulator has only the addresses of its parts, so they must be kept as long as it is."""
    choices = [campaign.chosen for campaign in system.campaigns]
    choices += [route.chosen for route in system.of_kind(Imports)]
    choices += [system.seeding.chosen] * (system.seeding.people is None)
    setup = Setup(
        system, make_people(system, choices), np.zeros(len(system.routes) + 1, ROUTE), events
    )
    parts = [*(part_of(setup, route) for route in system.routes), seeding.part(setup)]
    immunity = make_immunity(system, setup.people, strata) if system.has_immunity else None
    if immunity:
        parts.append(Part(at_start=((count_strata, immunity),)))
    sim = Simulator(
        horizon=max(times[-1], JUST_AFTER_START),
        halt=halt,
        rng=single(STREAM),
        queue=empty_queue(capacity),
        held=np.zeros(HELD + SPARE_ROOM, EVENT),
        people=setup.people,
        disease=make_disease(system),
        knobs=pack_knobs(system),
        case=Case(np.zeros(len(system.courses.stages), SOJOURN)),
        grid=make_grid(times, Columns.of(system)),
        output=output,
        outcome=single(OUTCOME),
        log=np.empty(system.size * (events or people), INFECTION),
        infections=np.zeros(len(system.real.labels) if people and system.real else 0, np.int64),
        source_shift=source_shift(len(system.routes)),
        routes=setup.routes,
        services=single(SERVICES),
        at_start=np.zeros(sum(len(part.at_start) for part in parts), HOOK),
        at_infection=np.zeros(sum(len(part.at_infection) for part in parts), HOOK),
    )
    _plug_in(sim, parts)
    services = sim.services
    services["release"], services["refill"] = address_of(release, sim), address_of(refill, sim)
    if system.terms:
        services["thinned"] = address_of(thinned, sim, 0, 0, 0.0, 0.0, 0.0)
    if immunity:
        services["immunity"] = address_of(immune_since, sim, immunity)
        services["immunity_part"] = immunity.address
    return sim, parts


def _plug_in(sim: Simulator, parts: list[Part]) -> None:
    def fill(table: Records, hooks: list[Hook]) -> None:
        table[:] = [(address_of(kernel, sim, own), own.address) for kernel, own in hooks]

    fill(sim.at_start, [hook for part in parts for hook in part.at_start])
    fill(sim.at_infection, [hook for part in parts for hook in part.at_infection])
    for route, part in zip(sim.routes, parts, strict=False):
        route["block"] = part.block
        if part.at_event:
            kernel, own = part.at_event
            route["kernel"], route["part"] = address_of(kernel, sim, own, 0.0, 0), own.address
