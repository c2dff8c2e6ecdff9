"""From a `System` to a `Simulator`, with the kernels that this model needs plugged in."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray, IntArray
from epiroutes._compiled.jit import Record, Records, single
from epiroutes._compiled.knobs import pack_knobs
from epiroutes._results import Columns
from epiroutes._simulation import logs, pausing, tracing
from epiroutes._simulation.arrivals import thinned
from epiroutes._simulation.cost import group_ceiling, is_thinned
from epiroutes._simulation.events import HELD, SPARE_ROOM, refill, release, source_shift
from epiroutes._simulation.machinery.calls import bind, hook_type
from epiroutes._simulation.machinery.queue import EVENT, empty_queue
from epiroutes._simulation.machinery.random import STREAM
from epiroutes._simulation.people import immunity, seeding
from epiroutes._simulation.people.courses import make_disease
from epiroutes._simulation.people.nodes import group_sizes, make_people
from epiroutes._simulation.people.strata import Strata
from epiroutes._simulation.routes import part_of
from epiroutes._simulation.simulator import (
    AT_EVENT,
    HOOK,
    INFECTION,
    MOVE,
    OUTCOME,
    PERSON,
    ROUTE,
    SOJOURN,
    Batch,
    Case,
    Disease,
    Hook,
    Part,
    Rows,
    Setup,
    Simulator,
    State,
)
from epiroutes._simulation.tally import Grid
from epiroutes._simulation.thinning import is_called_off
from epiroutes._system import System

_ROOM_FOR_ALL = 2**21  # People. Among more, stacks and tables start small.
_SERVICES = {
    "release": hook_type(part=False),
    "refill": hook_type(part=False),
    "thinned": hook_type(int, int, float, float, float, returns=float, part=False),
    "keep_active": hook_type(int, int, part=False),
    "is_called_off": hook_type(float, int, int, returns=bool, part=False),
    "is_susceptible": hook_type(returns=bool),
    "expose_traced": hook_type(int, int, returns=bool),
}


@dataclass(frozen=True, eq=False)
class Plan:
    """What runs are to do, and to keep."""

    system: System
    scenarios: tuple[System, ...]  # All that the runs ever go on under, this one included.
    strata: Strata
    pauses: bool = False
    events: bool = False
    people: bool = False
    moves: bool = False
    most_cases: int | None = None

    @cached_property
    def traces(self) -> bool:
        return any(each.traces for each in self.scenarios)

    @cached_property
    def columns(self) -> Columns:
        """The system's, with the immune if any scenario has them."""
        own = Columns.of(self.system)
        return own._replace(total=own.immune + self.strata.is_used)

    @cached_property
    def people_by_group(self) -> FloatArray:
        return group_sizes(self.system).astype(float)

    @cached_property
    def vectors(self) -> int:
        return len(self.system.mosquito_routes)


class Room(NamedTuple):
    """The capacities of a simulator. None of them changes a result."""

    queue: int
    items: int  # In each stack and table.
    saved: int = 2**18  # Words.
    moves: int = 2**16

    @classmethod
    def for_any_outbreak(cls, system: System, queue: int) -> Self:
        """Memory that is never written costs nothing, and a run that is done again does."""
        if system.size > _ROOM_FOR_ALL:
            return cls(queue, 2**14)
        return cls(queue, 2 * _ROOM_FOR_ALL, saved=2**24)


def make_simulator(
    plan: Plan, room: Room, grid: Grid, batch: Batch, halt: BoolArray, infections: IntArray
) -> Simulator:
    system = plan.system
    choices = [campaign.chosen for campaign in plan.strata.campaigns]
    choices += [chosen for route in system.routes for chosen in route.choices]
    choices += [system.seeding.chosen] * (system.seeding.people is None)
    people, is_full = make_people(system, choices), np.zeros(1, bool)
    setup = Setup(
        system, people, _routes(system), plan.events, plan.pauses, plan.traces, room.items, is_full
    )
    disease, outcome = make_disease(setup), single(OUTCOME)
    case = Case(np.zeros(len(system.courses.stages), SOJOURN))
    traced = setup.stack(PERSON, system.size * plan.traces)
    # These come in the order of `sim.routes`.
    parts = [*(part_of(setup, route) for route in system.routes), seeding.part(setup), Part()]
    services: dict[str, Hook] = {}
    if plan.strata.is_used or plan.traces:
        immune = immunity.make_immunity(setup, plan.strata)
        parts += [immunity.part(immune)] * plan.strata.is_used
        if plan.traces:
            tracer = tracing.make_tracer(setup, plan.scenarios, traced, immune)
            parts[len(system.routes) + 1] = tracing.part(tracer, traced)
            services["expose_traced"] = tracing.expose_traced, tracer
        else:
            services["is_susceptible"] = immunity.is_susceptible, immune
    parts += [logs.of_infections(case)] * (plan.events or plan.people)
    parts += [logs.of_moves(case)] * plan.moves
    names = "at_start", "at_infection", "at_end", "at_resume", "at_pause"
    hooks = {name: [hook for part in parts for hook in getattr(part, name)] for name in names}
    if plan.pauses:
        hooks["loading"], saving = _state_hooks(setup, parts, disease, outcome)
        hooks["at_resume"].append((pausing.resume_cases, disease))
        hooks["at_pause"] += saving
        if any(route.knobs[route.main_knob] for route in system.routes):
            for name in ("at_start", "at_resume"):
                hooks[name].insert(0, (pausing.find_level_routes, disease))
    else:
        hooks["loading"] = hooks["at_resume"] = hooks["at_pause"] = []
    isolation = np.zeros(max(len(each.tracing) for each in plan.scenarios))
    isolation[: len(system.tracing)] = [each.isolation for each in system.tracing]
    tables = {name: np.zeros(len(own), HOOK) for name, own in hooks.items()}
    tables |= {name: np.zeros(1, kind)[0] for name, kind in _SERVICES.items()}
    sim = Simulator(
        people=people,
        disease=disease,
        knobs=pack_knobs(system),
        routes=setup.routes,
        seeding=len(system.routes),
        isolation=isolation,
        source_shift=source_shift(len(system.routes)),
        pauses=plan.pauses,
        traces=plan.traces,
        most_cases=system.size if plan.most_cases is None else plan.most_cases,
        rng=single(STREAM),
        queue=empty_queue(room.queue),
        held=np.zeros(HELD + SPARE_ROOM, EVENT),
        case=case,
        outcome=outcome,
        traced=traced,
        contacts=setup.stack(np.int32, room.items * plan.traces),
        halt=halt,
        is_full=is_full,
        grid=grid,
        batch=batch,
        saved=np.empty(room.saved * plan.pauses, np.int32),
        moves=np.empty(room.moves * plan.moves, MOVE),
        log=np.empty(system.size * (plan.events or plan.people), INFECTION),
        infections=infections,
        at_event=np.zeros(len(setup.routes), AT_EVENT),
        at_found=np.zeros(len(setup.routes), HOOK),
        **tables,  # type: ignore[arg-type]
    )
    for name, own in hooks.items():
        for hook, (kernel, part) in zip(tables[name], own, strict=True):
            bind(hook, kernel, sim, part)
    for name, (kernel, part) in services.items():
        bind(tables[name], kernel, sim, part)
    _plug_in(sim, parts)
    return sim


def _routes(system: System) -> Records:
    routes = np.zeros(len(system.routes) + 2, ROUTE)
    routes["drift"] = routes["ceiling"] = routes["level"] = 1
    for row, route in zip(routes, system.routes, strict=False):
        # Infectivity to mosquitoes is part of their load, so it needs no thinning.
        names = ["susceptibility", *["infectivity"] * route.is_traceable]
        row["has_group_knobs"] = any(any(route.group_knobs[name]) for name in names)
        row["ceiling"], row["is_direct"] = group_ceiling(route, names), route.is_traceable
        row["is_level"] = not route.knobs[route.main_knob]
        row["is_thinned"] = is_thinned(system, route)
    routes["scale"] = routes["ceiling"]
    return routes


def _state_hooks(
    setup: Setup, parts: list[Part], disease: Disease, outcome: Record
) -> tuple[list[Hook], list[Hook]]:
    """Those that load all of a run's state, and those that save it."""
    people = setup.people
    state: list[State] = [np.frombuffer(outcome, OUTCOME), people.groups]
    state += [disease.active, Rows(disease.active_nodes, disease.active)]
    state += [each for part in parts for each in part.state]
    if len(setup.system.blocks) > people.first_drawn:
        drawn = people.tables["first"][(people.first_drawn + 1) * len(people.groups)]
        state.append(people.cohorts[drawn:])
    are_alike = not (setup.system.blocks or any(part.tells_people_apart for part in parts))
    state += [] if are_alike else [people.exposed]
    pairs = list(map(pausing.hooks_for, state))
    loading = [hook for load, _ in pairs for hook in load]
    loading += [(pausing.renumber_exposed, people)] * are_alike
    return loading, [hook for _, save in pairs for hook in save]


def _plug_in(sim: Simulator, parts: list[Part]) -> None:
    for index, part in enumerate(parts[: len(sim.routes)]):
        sim.routes["block"][index] = part.block
        if part.at_event:
            bind(sim.at_event[index], part.at_event[0], sim, part.at_event[1])
        if part.at_found and sim.traces:
            bind(sim.at_found[index], part.at_found[0], sim, part.at_found[1])
    for hook, (kernel, own) in (each for part in parts for each in part.own):
        bind(hook, kernel, sim, own)
    if sim.pauses:
        bind(sim.keep_active, pausing.keep_active, sim)
    bind(sim.release, release, sim)
    bind(sim.refill, refill, sim)
    if len(sim.knobs.terms):
        bind(sim.thinned, thinned, sim)
    if sim.routes["is_thinned"].any():
        bind(sim.is_called_off, is_called_off, sim)
