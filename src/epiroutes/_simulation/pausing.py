"""Saving a run's state, and going on from it.

Nothing is drawn past a pause, so the queue holds nothing to keep. Phases and transmissions have no
memory, so on resuming each active case is followed afresh from its phase, and copies share no
future. A saved state is one array of numbers: each part's state in turn.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import IntArray
from epiroutes._compiled.jit import inlined, kernel
from epiroutes._compiled.knobs import TRANSMISSION, ceiling, pace
from epiroutes._simulation.machinery.bitset import Bitset, clear_bits, set_bit, set_range
from epiroutes._simulation.machinery.containers import (
    HashTable,
    Stack,
    append,
    clear_table,
    index_entries,
)
from epiroutes._simulation.machinery.intrinsics import as_int64, lowest_bit
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.courses import NEW, follow_case
from epiroutes._simulation.people.nodes import NOBODY, SimulatedPeople, group_of
from epiroutes._simulation.simulator import (
    Disease,
    Hook,
    Rows,
    Simulator,
    State,
    must_stop,
    run_hooks,
)


class Array(Struct):
    """Any array that is state, seen as the 32-bit words of a saved state."""

    words: IntArray
    width: int  # The words in a row.
    rows: IntArray  # The number of rows in use. For a stack, this is a view of its length.


def hooks_for(state: State) -> tuple[list[Hook], list[Hook]]:
    """Those that load a piece of state, and those that save it."""
    if isinstance(state, Bitset):
        return [(_load_bits, state)], [(_save_bits, state)]
    if isinstance(state, HashTable):
        load, save = hooks_for(state.entries)
        return [(_clear, state), *load, (_index, state)], save
    if isinstance(state, Stack):
        array = _array(state.items, state.view("length"))
    elif isinstance(state, Rows):
        array = _array(state.array, state.stack.view("length"))
    else:
        array = _array(state, np.array([len(state)]))
    return ([(_load, array)], [(_save, array)]) if array.width else ([], [])


def _array(array: NDArray[Any], rows: IntArray) -> Array:
    words = array.reshape(-1).view(np.int32)
    return Array(words, len(words) // max(len(array), 1), rows)


@inlined
def _write(sim: Simulator, word: int) -> None:
    if sim.written < len(sim.saved):
        sim.saved[sim.written] = word
    sim.written += 1


@inlined
def _read(sim: Simulator) -> int:
    sim.read += 1
    return int(sim.batch.states[sim.read - 1])


@kernel
def _save(sim: Simulator, array: Array) -> None:
    _write(sim, array.rows[0])
    first, count = sim.written, array.rows[0] * array.width
    sim.written += count
    for index in range(count if first + count <= len(sim.saved) else 0):
        sim.saved[first + index] = array.words[index]


@kernel
def _load(sim: Simulator, array: Array) -> None:
    rows = _read(sim)
    first, count = sim.read, rows * array.width
    sim.read += count
    if count > len(array.words):  # It was saved by a simulator with more room.
        sim.is_full[0], rows, count = True, 0, 0
    array.rows[0] = rows
    for index in range(count):
        array.words[index] = sim.batch.states[first + index]


@kernel
def _save_bits(sim: Simulator, bitset: Bitset) -> None:
    """As a list of numbers, so that its size does not depend on the population."""
    for touch in range(bitset.touches):
        index = as_int64(bitset.touched[touch])
        word = bitset.words[index]
        while word:
            _write(sim, 64 * index + lowest_bit(word))
            word &= word - 1
    _write(sim, NOBODY)


@kernel
def _load_bits(sim: Simulator, bitset: Bitset) -> None:
    clear_bits(bitset, sim.rng)
    number = _read(sim)
    while number != NOBODY:
        set_bit(bitset, number)
        number = _read(sim)


@kernel
def _clear(sim: Simulator, table: HashTable) -> None:
    clear_table(table)


@kernel
def _index(sim: Simulator, table: HashTable) -> None:
    index_entries(table)


@kernel
def renumber_exposed(sim: Simulator, people: SimulatedPeople) -> None:
    """Where a group's people are all alike, the exposed may as well be its first, so their number
    is all that is saved.
    """
    clear_bits(people.exposed, sim.rng)
    for group in people.groups:
        set_range(people.exposed, group.first, group.last - group.unexposed)


@kernel
def keep_active(sim: Simulator, stage: int, phase: int) -> None:
    """Note that the current case is in this phase at the pause."""
    disease, nodes = sim.disease, sim.people.nodes
    index = append(disease.active)
    active = disease.active.items[index]
    active.label, active.stage, active.phase = sim.case.label, stage, phase
    for block in range(len(nodes)):
        disease.active_nodes[index, block] = nodes[block]


@kernel
def find_level_routes(sim: Simulator, disease: Disease) -> None:
    """Most advances are short, and lie between a knob's changes. They can do without thinning."""
    for index in range(sim.seeding):
        route = sim.routes[index]
        route.level, until = ceiling(sim.knobs, index, TRANSMISSION, sim.start)
        route.is_level = until >= sim.horizon and not pace(
            sim.knobs, index, TRANSMISSION, sim.start
        )


@kernel
def resume_cases(sim: Simulator, disease: Disease) -> None:
    """Follow each active case again. Those still active at the next pause overwrite the list."""
    case, nodes, cases = sim.case, sim.people.nodes, disease.active.length
    disease.active.length, case.source = 0, NOBODY
    for index in range(cases):
        active = disease.active.items[index]
        for block in range(len(nodes)):
            nodes[block] = disease.active_nodes[index, block]
        case.person, case.label, case.group = nodes[0], active.label, group_of(sim.people, nodes[0])
        case.is_initial = active.phase == NEW
        case.time = disease.seeding_time if case.is_initial else sim.start
        follow_case(sim, as_int64(active.stage), as_int64(active.phase))
        if must_stop(sim):
            return


@kernel
def take_census(sim: Simulator, first: int, last: int) -> int:
    """Like `advance`, but only count the immune of saved states, at any times in their past."""
    for run in range(first, last):
        sim.run, sim.read = run, sim.batch.offsets[run]
        run_hooks(sim, sim.loading)
        if must_stop(sim):
            return run
        run_hooks(sim, sim.at_end)
    return last
