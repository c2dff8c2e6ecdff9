"""Containers that grow with the outbreak: a stack, and a hash table.

A kernel cannot allocate. So one that is out of room raises a flag, which ends the run, and the run
is done again with more room.
"""

from typing import Any

import numpy as np

from epiroutes._base.arrays import BoolArray, IntArray
from epiroutes._compiled.jit import Records, inlined, record
from epiroutes._simulation.machinery.intrinsics import prefetch
from epiroutes._simulation.machinery.structs import Struct

MISSING = -1
_ENTRY = record(key=np.int32, value=np.int32)
_PROBE = 0x9E3779B1  # Odd, so it visits every slot, and long, so runs of keys do not cluster.


class Stack(Struct):
    items: Records
    is_full: BoolArray  # One flag, which all of a simulator's containers share.
    length: int = 0


class HashTable(Struct):
    """From whole numbers to whole numbers. Its entries stay in the order of insertion."""

    entries: Stack
    slots: IntArray  # One more than an entry's position, or 0.
    is_direct: bool  # Whether each key has a slot of its own, so that none collide.


def empty_stack(dtype: Any, capacity: int, is_full: BoolArray) -> Stack:
    return Stack(np.empty(max(capacity, 1), dtype), is_full)


def empty_table(keys: int, capacity: int, is_full: BoolArray) -> HashTable:
    """For at most `capacity` of the numbers below `keys`."""
    slots = np.zeros(1 << (min(keys, 2 * capacity)).bit_length(), np.int32)
    return HashTable(empty_stack(_ENTRY, min(keys, capacity), is_full), slots, keys <= len(slots))


@inlined
def append(stack: Stack) -> int:
    """The position of a new item, which the caller fills in."""
    if stack.length == len(stack.items):
        stack.is_full[0] = True
    else:
        stack.length += 1
    return stack.length - 1


@inlined
def _slot(table: HashTable, key: int) -> int:
    """The one that holds a key, or else the empty one where it belongs."""
    mask = len(table.slots) - 1
    slot = key & mask
    if table.is_direct:
        return slot
    while table.slots[slot] and table.entries.items[table.slots[slot] - 1].key != key:
        slot = (slot + _PROBE) & mask
    return slot


@inlined
def find(table: HashTable, key: int) -> int:
    """The position of a key's entry, or MISSING."""
    return int(table.slots[_slot(table, key)] - 1)


@inlined
def prefetch_keys(table: HashTable, sooner: int, later: int) -> None:
    """Start to load the slot of a key that will be sought, and the entry of one sought sooner."""
    mask = len(table.slots) - 1
    prefetch(table.slots, later & mask)
    prefetch(table.entries.items, table.slots[sooner & mask])


@inlined
def insert(table: HashTable, key: int, value: int) -> None:
    """Add a key that is not yet there."""
    entries = table.entries
    if entries.length == len(entries.items):
        entries.is_full[0] = True
        return
    entries.items[entries.length].key, entries.items[entries.length].value = key, value
    entries.length += 1
    table.slots[_slot(table, key)] = entries.length


@inlined
def clear_table(table: HashTable) -> None:
    """In a time that goes with its entries. The newest go first, so that no probe is cut short."""
    entries = table.entries
    if 16 * entries.length > len(table.slots):
        for slot in range(len(table.slots)):
            table.slots[slot] = 0
    else:
        for position in range(entries.length - 1, -1, -1):
            table.slots[_slot(table, entries.items[position].key)] = 0
    entries.length = 0


@inlined
def index_entries(table: HashTable) -> None:
    """Fill the slots of a cleared table whose entries were then copied in."""
    for position in range(table.entries.length):
        table.slots[_slot(table, table.entries.items[position].key)] = position + 1
