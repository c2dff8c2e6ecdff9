"""Households, whose members are drawn only when one of them is first infected.

Members are a random sample of everyone, so drawing them from those who have no household yet gives
the same random partition as drawing all households first.
"""

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import inlined, kernel
from epiroutes._simulation.arrivals import transmit_to_partner
from epiroutes._simulation.cost import Cost, along_partnership
from epiroutes._simulation.events import target_of
from epiroutes._simulation.machinery.bitset import (
    Bitset,
    bitset_bytes,
    clear_bits,
    draw_unset,
    empty_bitset,
    is_set,
    set_bit,
)
from epiroutes._simulation.machinery.containers import (
    HashTable,
    append,
    clear_table,
    find,
    insert,
    prefetch_keys,
)
from epiroutes._simulation.machinery.intrinsics import as_int64
from epiroutes._simulation.machinery.queue import peek
from epiroutes._simulation.machinery.random import draw_without_replacement
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import group_of
from epiroutes._simulation.simulator import Part, Setup, Simulator
from epiroutes._system import Households, System

_SIZE_SHIFT = 16  # A member's entry has their household's size above their place in it.


class Homes(Struct):
    route: int
    rates: FloatArray  # [group, stage]
    susceptibility: FloatArray  # [group]
    dilution: FloatArray  # [size]: the factor on each rate
    sizes: IntArray  # [kind of household]
    residents: IntArray  # [kind]: the people who live in such households
    unhoused: IntArray  # [kind]: those of them who have not been drawn
    housed: Bitset
    members: HashTable  # Of the housed. A household's entries are together.


def cost(system: System, route: Households, horizon: float, logs: bool) -> Cost:
    housemates = float(route.member_shares @ (route.sizes - 1))
    queued, draws = along_partnership(system, route)
    steps = system.size * housemates * (1 + draws)
    return Cost(housemates * queued / 2, steps, bitset_bytes(system.size))


def layout(route: Households) -> object:
    return route.sizes, route.shares


def part(setup: Setup, route: Households) -> Part:
    size = setup.system.size
    sizes, residents = _residents(route, size)
    homes = Homes(
        route=setup.number(route),
        rates=np.outer(route.infectivity, route.rates),
        susceptibility=route.susceptibility.copy(),
        dilution=np.maximum(np.arange(sizes.max() + 1) - 1.0, 1) ** -route.dilution,
        sizes=sizes,
        residents=residents,
        unhoused=residents.copy(),
        housed=empty_bitset(size),
        members=setup.table(size),
    )
    return Part(
        state=(homes.unhoused, homes.housed, homes.members),
        tells_people_apart=True,
        at_start=((_start, homes),),
        at_infection=((_spread, homes),),
        at_found=(_list_housemates, homes),
    )


def _residents(route: Households, people: int) -> tuple[IntArray, IntArray]:
    """Sizes, and the people in households of each, by quota. Any left over make one household."""
    sizes, housed = route.sizes[::-1], 0
    residents = []
    for size, wanted in zip(sizes, np.cumsum(route.member_shares[::-1]) * people, strict=True):
        residents.append(
            size * min(max(round((wanted - housed) / size), 0), (people - housed) // size)
        )
        housed += residents[-1]
    return np.append(sizes, people - housed), np.array([*residents, people - housed])


@kernel
def _start(sim: Simulator, homes: Homes) -> None:
    clear_bits(homes.housed, sim.rng)
    clear_table(homes.members)
    for kind in range(len(homes.sizes)):
        homes.unhoused[kind] = homes.residents[kind]


@kernel
def _spread(sim: Simulator, homes: Homes) -> None:
    prefetch_keys(homes.members, target_of(peek(sim.queue, 3)), target_of(peek(sim.queue, 8)))
    first, last = _household(sim, homes)
    for position in range(first, last):
        person = as_int64(homes.members.entries.items[position].key)
        if not is_set(sim.people.exposed, person) and person != sim.case.person:
            susceptibility = homes.susceptibility[group_of(sim.people, person)]
            weight = homes.dilution[last - first] * susceptibility
            transmit_to_partner(sim, homes.route, homes.rates, weight, person)


@kernel
def _list_housemates(sim: Simulator, homes: Homes) -> None:
    first, last = _household(sim, homes)
    for position in range(first, last):
        person = homes.members.entries.items[position].key
        if person != sim.case.person:
            sim.contacts.items[append(sim.contacts)] = person


@inlined
def _household(sim: Simulator, homes: Homes) -> tuple[int, int]:
    """The range of entries that holds the current case's household, which is drawn if need be."""
    person, entries = sim.case.person, homes.members.entries
    if is_set(homes.housed, person):
        position = find(homes.members, person)
        size, place = divmod(entries.items[position].value, 1 << _SIZE_SHIFT)
        return position - place, position - place + size
    first = entries.length
    kind = draw_without_replacement(sim.rng, homes.unhoused, sim.people.size - first)
    size = homes.sizes[kind]
    homes.unhoused[kind] -= size - 1
    for place in range(size):
        if place:
            person = draw_unset(homes.housed, sim.rng, 0, sim.people.size)
        set_bit(homes.housed, person)
        insert(homes.members, person, size << _SIZE_SHIFT | place)
    return first, entries.length
