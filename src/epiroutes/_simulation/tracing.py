"""Finding cases, isolating them, reaching their contacts, and ring vaccination.

Each case and each listed contact gets a record, whose place in `sim.traced` is their *label*. A
contact is identified without being exposed: their nodes and their immunity are drawn, and kept for
when a transmission does reach them. Isolation acts through `thinning.py`.
"""

import math
from collections.abc import Sequence

import numpy as np

from epiroutes._base.arrays import BoolArray, FloatArray, IntArray
from epiroutes._compiled.jit import Record, Records, inlined, kernel, outlined, record, records
from epiroutes._simulation.events import JUST_AFTER_START, header_of, schedule, source_of, target_of
from epiroutes._simulation.machinery.bitset import Bitset, clear_bits, empty_bitset, is_set, set_bit
from epiroutes._simulation.machinery.calls import call
from epiroutes._simulation.machinery.containers import (
    HashTable,
    Stack,
    append,
    clear_table,
    find,
    insert,
    prefetch_keys,
)
from epiroutes._simulation.machinery.intrinsics import as_int64, prefetch
from epiroutes._simulation.machinery.queue import peek
from epiroutes._simulation.machinery.random import uniform
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.immunity import (
    Immunity,
    count_immune,
    draw_immunity,
    immune_since,
    is_spared,
)
from epiroutes._simulation.people.nodes import NOBODY, match_nodes
from epiroutes._simulation.simulator import (
    Part,
    Rows,
    Setup,
    Simulator,
    State,
    must_stop,
    present_interval,
)
from epiroutes._simulation.tally import count
from epiroutes._system import System

FOUND, REACHED, VACCINATED = range(3)  # The rows of `batch.work`.
_POLICY = record(
    column=int,  # Of its stage, in `entries`.
    vaccinates=bool,
    **dict.fromkeys(["detection", "delay", "coverage", "start", "end"], float),
    **dict.fromkeys(["efficacy", "protection_delay", "doses"], float),
)
_ENTRY = record(
    time=float,  # Infinite until it is drawn.
    awaited_by=int,  # The tracing that reached the person before then, or NOBODY.
)


class Tracer(Struct):
    policies: Records  # [tracing]. Those that only another scenario has do nothing.
    asks: BoolArray  # [tracing, route]: whether the route is told of a case that is found
    columns: IntArray  # [stage]: its place in `entries`, or NOBODY if it is never traced
    immunity: Immunity
    lists_contacts: bool  # Whether a route can name people who were never exposed.
    identified: Bitset  # Their nodes. Otherwise, this is the set of the exposed.
    labels: HashTable  # From those nodes. A person's entries are together, in order of block.
    entries: Records  # [label, column]
    vaccinations: FloatArray  # [label, ...]: what `draw_immunity` gave
    doses_used: IntArray  # [tracing]


def make_tracer(
    setup: Setup, scenarios: Sequence[System], traced: Stack, immunity: Immunity
) -> Tracer:
    system, people, rows = setup.system, setup.people, len(traced.items)
    stages = sorted({each.stage for scenario in scenarios for each in scenario.tracing})
    columns = np.full(len(system.courses.stages), NOBODY)
    columns[stages] = range(len(stages))
    most = max(len(scenario.tracing) for scenario in scenarios)
    asks, written = np.zeros((most, len(system.routes)), bool), []
    for index, each in enumerate(system.tracing):
        # Mosquitoes give no contacts, but their route must hear of isolation.
        asks[index] = [i in each.routes or r.has_mosquitoes for i, r in enumerate(system.routes)]
        own = {"vaccinates": each.efficacy is not None, "efficacy": each.efficacy or 0}
        written.append(each._asdict() | own | {"column": columns[each.stage]})
    lists = any(route.has_lasting_contacts for route in system.routes)
    nodes = len(people.nodes) * system.size
    return Tracer(
        policies=records(_POLICY, written + [{}] * (most - len(written))),
        asks=asks,
        columns=columns,
        immunity=immunity,
        lists_contacts=lists,
        identified=empty_bitset(nodes) if lists else people.exposed,
        labels=setup.table(nodes * lists),
        entries=np.empty((rows, len(stages)), _ENTRY),
        vaccinations=np.empty((rows, len(immunity.drawn))),
        doses_used=np.zeros(most, np.int64),
    )


def part(tracer: Tracer, traced: Stack) -> Part:
    state: list[State] = [traced, tracer.doses_used]
    state += [Rows(tracer.entries, traced), Rows(tracer.vaccinations, traced)]
    state += [tracer.identified, tracer.labels] if tracer.lists_contacts else []
    return Part(
        state=tuple(state),
        tells_people_apart=True,
        at_start=((_start, tracer),),
        at_resume=((_resume, tracer),),
        at_infection=((_note_case, tracer),),
        at_event=(_find, tracer),
        at_end=((_end, tracer),),
    )


@kernel
def _start(sim: Simulator, tracer: Tracer) -> None:
    sim.traced.length = 0
    for index in range(len(tracer.doses_used)):
        tracer.doses_used[index] = 0
    if tracer.lists_contacts:
        clear_bits(tracer.identified, sim.rng)
        clear_table(tracer.labels)


@kernel
def _resume(sim: Simulator, tracer: Tracer) -> None:
    """The delay until a case is found is a fixed timer, so it is kept and not drawn again."""
    for label in range(sim.traced.length):
        if not sim.traced.items[label].is_found:
            _queue_finding(sim, label)


@kernel
def _end(sim: Simulator, tracer: Tracer) -> None:
    """Count the immune among the contacts whom no transmission has reached."""
    for label in range(sim.traced.length * (tracer.lists_contacts & tracer.immunity.is_used)):
        person = sim.traced.items[label]
        if not is_set(sim.people.exposed, person.number):
            count_immune(sim, person.group, _immune_since(sim, tracer, label))


@kernel
def expose_traced(sim: Simulator, tracer: Tracer, block: int, node: int) -> bool:
    """Mark the target as exposed, make it the current case, and return if it is susceptible."""
    case, people = sim.case, sim.people
    _look_ahead(sim, tracer)
    _select(sim, tracer, _identify(sim, tracer, block, node))
    people.groups[case.group].unexposed -= 1
    for own in people.nodes:
        set_bit(people.exposed, own)
    if case.is_initial or not tracer.immunity.is_used:
        return not sim.is_full[0]
    return not is_spared(sim, tracer.immunity, _immune_since(sim, tracer, case.label))


@outlined
def _look_ahead(sim: Simulator, tracer: Tracer) -> None:
    """Start to load the records of the sources of the next events, and then their infectees'."""
    traced, queue = sim.traced.items, sim.queue
    for ahead in range(8, 10):
        prefetch(traced, source_of(sim, peek(queue, ahead)))
    for ahead in range(3, 5):
        label = source_of(sim, peek(queue, ahead))
        if 0 <= label < sim.traced.length:
            prefetch(traced, traced[label].last_infectee)
            prefetch(tracer.entries, traced[label].last_infectee * tracer.entries.shape[1])
            prefetch(tracer.labels.entries.items, label * len(sim.people.nodes))
    prefetch_keys(tracer.labels, target_of(peek(queue, 3)), target_of(peek(queue, 8)))


@inlined
def _identify(sim: Simulator, tracer: Tracer, block: int, node: int) -> int:
    """The label of whoever is at a node, who gets a record if they have none."""
    people, labels = sim.people, tracer.labels
    if tracer.lists_contacts and is_set(tracer.identified, node):
        return int(labels.entries.items[max(find(labels, node), 0)].value)
    group = match_nodes(people, tracer.identified, sim.rng, block, node)
    label = append(sim.traced)
    person = sim.traced.items[label]
    person.number, person.group = people.nodes[0], group
    person.infected = person.found = person.protected = math.inf
    person.last_infectee = person.earlier_sibling = person.listed_by = person.route = NOBODY
    person.finder, person.is_found, person.is_vaccinated = 0, False, False
    for column in range(tracer.entries.shape[1]):
        entry = tracer.entries[label, column]
        entry.time, entry.awaited_by = math.inf, NOBODY
    for other in range(len(people.nodes) * tracer.lists_contacts):
        insert(labels, people.nodes[other], label)
    if tracer.immunity.is_used:
        draw_immunity(sim, tracer.immunity, group, tracer.vaccinations[label])
    return label


@inlined
def _select(sim: Simulator, tracer: Tracer, label: int) -> None:
    """Make someone the current case."""
    case, nodes, person = sim.case, sim.people.nodes, sim.traced.items[label]
    case.label, case.person, case.group = label, person.number, person.group
    for block in range(len(nodes) * tracer.lists_contacts * (not sim.is_full[0])):
        nodes[block] = tracer.labels.entries.items[label * len(nodes) + block].key


@inlined
def _immune_since(sim: Simulator, tracer: Tracer, label: int) -> float:
    since = immune_since(tracer.immunity, tracer.vaccinations[label])
    return float(min(since, sim.traced.items[label].protected))


@kernel
def _note_case(sim: Simulator, tracer: Tracer) -> None:
    """Add a case to its source's contacts, and see whether it will be found."""
    case = sim.case
    person = sim.traced.items[case.label]
    if not case.is_resumed:
        person.infected, person.route = case.time, case.route
        if not case.is_initial and sim.routes[case.route].is_direct:
            source = sim.traced.items[case.source]
            person.earlier_sibling, source.last_infectee = source.last_infectee, case.label
    for index in range(case.is_resumed, case.sojourns):  # A resumed case is already in its first.
        sojourn = case.course[index]
        if tracer.columns[sojourn.stage] != NOBODY:
            _enter(sim, tracer, tracer.columns[sojourn.stage], sojourn.start)


@inlined
def _enter(sim: Simulator, tracer: Tracer, column: int, time: float) -> None:
    label = sim.case.label
    entry = tracer.entries[label, column]
    entry.time = time
    if entry.awaited_by != NOBODY:
        _find_by(sim, label, entry.awaited_by, time)
    for index in range(len(tracer.policies)):
        policy = tracer.policies[index]
        is_open = policy.column == column and policy.start <= time < policy.end
        if is_open and uniform(sim.rng) < policy.detection:
            _find_by(sim, label, index, time + policy.delay)


@outlined
def _find_by(sim: Simulator, label: int, finder: int, time: float) -> None:
    """Have a case found at this time, unless it is found sooner."""
    person = sim.traced.items[label]
    if time < person.found:
        person.found, person.finder = time, finder
        _queue_finding(sim, label)


@inlined
def _queue_finding(sim: Simulator, label: int) -> None:
    time = sim.traced.items[label].found
    if time < sim.pause:
        schedule(sim, max(time, JUST_AFTER_START), header_of(sim, sim.seeding + 1, label), 0)


@kernel
def _find(sim: Simulator, tracer: Tracer, time: float, payload: int) -> int:
    """A case is found: give each of its contacts a chance of being reached."""
    _look_ahead(sim, tracer)
    label, traced = source_of(sim, payload), sim.traced.items
    found = traced[label]
    if found.is_found:  # Sooner, as someone's contact.
        return NOBODY
    found.is_found, sim.case.time, sim.case.is_initial = True, time, False
    _count_work(sim, FOUND)
    infectee = found.last_infectee
    while infectee != NOBODY:
        if tracer.asks[found.finder, traced[infectee].route]:
            _try_to_reach(sim, tracer, label, infectee)
        infectee = traced[infectee].earlier_sibling
    for route in range(sim.seeding):
        if tracer.asks[found.finder, route] and sim.at_found[route].is_bound:
            _ask_route(sim, tracer, label, route)
    return NOBODY


@inlined
def _ask_route(sim: Simulator, tracer: Tracer, label: int, route: int) -> None:
    """Try the contacts that a route lists: present partners, or housemates."""
    sim.contacts.length = 0
    _select(sim, tracer, label)
    if not must_stop(sim):
        call(sim.at_found[route], (sim,))
    for index in range(sim.contacts.length):
        if not sim.is_full[0]:
            contact = _identify(sim, tracer, sim.routes[route].block, sim.contacts.items[index])
            _try_to_reach(sim, tracer, label, contact)


@outlined
def _try_to_reach(sim: Simulator, tracer: Tracer, label: int, contact: int) -> None:
    finder, person, now = sim.traced.items[label].finder, sim.traced.items[contact], sim.case.time
    policy = tracer.policies[finder]
    if person.listed_by == label:  # A contact on several routes has only one chance.
        return
    person.listed_by = label
    if uniform(sim.rng) >= policy.coverage:
        return
    _count_work(sim, REACHED)
    if person.infected <= now:
        entry = tracer.entries[contact, policy.column]
        if entry.awaited_by == NOBODY:
            entry.awaited_by = finder
        _find_by(sim, contact, as_int64(finder), max(entry.time, now))
    elif (
        policy.vaccinates and not person.is_vaccinated and now < _immune_since(sim, tracer, contact)
    ):
        _vaccinate(sim, tracer, finder, person)


@inlined
def _vaccinate(sim: Simulator, tracer: Tracer, finder: int, person: Record) -> None:
    policy = tracer.policies[finder]
    if tracer.doses_used[finder] < policy.doses:
        tracer.doses_used[finder] += 1
        person.is_vaccinated = True
        _count_work(sim, VACCINATED)
        if uniform(sim.rng) < policy.efficacy:
            person.protected = sim.case.time + policy.protection_delay


@inlined
def _count_work(sim: Simulator, row: int) -> None:
    count(sim.batch.work, sim.run, row, present_interval(sim), 1)
