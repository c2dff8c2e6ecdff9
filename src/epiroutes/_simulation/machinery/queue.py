"""The event queue: a calendar whose buckets come from the bits of the time, so it needs no tuning.

An event is filed in the bucket of the highest 6-bit digit in which its time differs from `base`,
a time no later than any queued. Buckets are chains of chunks, so moving events reads memory in
order. The first few buckets are gathered and sorted into `near`, from which events are taken; one
too crowded for that is first spread over finer ones. A short queue lives wholly in `near`.
"""

import math

import numpy as np

from epiroutes._base.arrays import IntArray
from epiroutes._compiled.jit import Record, Records, inlined, outlined, record
from epiroutes._simulation.machinery.intrinsics import (
    bits_of,
    copy_pair,
    highest_bit,
    keep_apart,
    lowest_bit,
    prefetch,
)
from epiroutes._simulation.machinery.structs import Struct

_DIGIT_BITS = 6
_DIGITS = 1 << _DIGIT_BITS
_LEVELS = 11
_CHUNK = 16
_FEW, _MANY = 48, 1024  # The least and the most room for a gathering.
_NEAR = 4 * _MANY

EVENT = record(time=float, payload=int)  # The payload is the caller's own.
_BUCKET = record(chunk=int, count=int, least=float)  # Its newest chunk, events and earliest time.


class Queue(Struct):
    near: Records  # In order, from `head` to `tail`. Just before them is the time −1.
    gathered: Records
    bins: IntArray  # For sorting.
    buckets: Records  # [level × _DIGITS + digit]
    occupied: IntArray  # [level]: a bit for each bucket in use
    events: Records  # [chunk × _CHUNK]
    older: IntArray  # [chunk]: the next in its bucket, or among the free
    head: int = 0
    tail: int = 0
    crowd: int = 0  # With this many near, sorting in another costs more than filing them all.
    threshold: float = 0.0  # Events before this time are near, and no filed one is.
    base: int = 0
    levels: int = 0  # A bit for each level in use.
    chunks: int = 0  # In use.
    free: int = 0  # The last chunk that was released.
    fresh: int = 0  # The first that was never used.
    overflowed: bool = False


def empty_queue(capacity: int) -> Queue:
    chunks = max(capacity // _CHUNK + _LEVELS * _DIGITS, 1)
    return Queue(
        np.zeros(_NEAR + _FEW, EVENT),
        np.empty(_MANY + _CHUNK, EVENT),
        np.empty(4 * (_MANY + _CHUNK), np.int32),
        np.zeros(_LEVELS * _DIGITS, _BUCKET),
        np.zeros(_LEVELS, np.int64),
        np.empty(chunks * _CHUNK, EVENT),
        np.empty(chunks, np.int32),
    )


@inlined
def restart(queue: Queue) -> None:
    """Empty the queue, and set it back to time 0."""
    while queue.levels:
        _vacate(queue, _first_bucket(queue))
    queue.base = queue.chunks = queue.fresh = 0
    queue.head = queue.tail = 1
    queue.near[0].time = -1.0
    queue.free, queue.crowd, queue.threshold = -1, _FEW, math.inf


@inlined
def push(queue: Queue, time: float, payload: int) -> None:
    if time < queue.threshold:
        waiting = queue.tail - queue.head
        if waiting > _FEW and queue.head > 1 and time < queue.near[queue.head + _FEW // 2].time:
            _sort_in_at_head(queue, time, payload)
            return
        if waiting < queue.crowd and queue.tail < _NEAR:
            _sort_in(queue.near, queue.tail, time, payload)
            queue.tail += 1
            return
        _send_back(queue)
    _file(queue, time, payload)


@inlined
def is_drained(queue: Queue) -> bool:
    """Whether `gather` and `bring_near` must come before the next `pop`."""
    return queue.head == queue.tail


@inlined
def pop(queue: Queue) -> tuple[float, int]:
    event = queue.near[queue.head]
    queue.head += 1
    time, event.time = event.time, -1.0
    return time, event.payload


@inlined
def next_time(queue: Queue) -> float:
    """No event is earlier than this."""
    return queue.threshold if is_drained(queue) else float(queue.near[queue.head].time)


@inlined
def peek(queue: Queue, ahead: int) -> int:
    """The payload of an event that is soon to come, as a hint. Past the last, it is any old one."""
    return int(queue.near[queue.head + ahead].payload)


@inlined
def gather(queue: Queue) -> int:
    """Move the next events to `gathered`, in no order, and say how many there are."""
    # Larger gatherings share their overheads, but more new events must be sorted in among them.
    room, count = min(_FEW + 16 * int(math.sqrt(queue.chunks)), _MANY), 0
    queue.threshold = math.inf
    while queue.levels:
        index = _first_bucket(queue)
        bucket = queue.buckets[index]
        # At level 0 a bucket's times are equal, so any part of it will do.
        fits = bucket.count <= room - count or index < _DIGITS
        if 2 * count >= room or (count and not fits):
            # Spreading would move `base`, which must not pass events that are near.
            queue.threshold = bucket.least
            break
        if fits:
            count = _empty(queue, index, count, room)
        else:
            _spread(queue, index)
    return count


@inlined
def bring_near(queue: Queue, count: int) -> None:
    """Sort the first `count` gathered events: roughly by counting, and then by insertion."""
    gathered, near, bins = queue.gathered, queue.near, queue.bins
    queue.head, queue.tail, queue.crowd = 1, count + 1, count + _FEW + count // 2
    low = high = bits_of(gathered[0].time)
    for index in range(count):
        key = bits_of(gathered[index].time)
        low, high = min(low, key), max(high, key)
    shift = max(0, highest_bit((high - low) | 1) - highest_bit(count | 1) - 1)
    used = ((high - low) >> shift) + 1
    for index in range(used):
        bins[index] = 0
    for index in range(count):
        bins[(bits_of(gathered[index].time) - low) >> shift] += 1
    before = 1
    for index in range(used):
        bins[index], before = before, before + bins[index]
    for index in range(count):
        event = gathered[index]
        own = (bits_of(event.time) - low) >> shift
        copy_pair(near[bins[own]], event)
        bins[own] += 1
    for index in range(2, count + 1):
        if near[index].time < near[index - 1].time:
            _sort_in(near, index, near[index].time, near[index].payload)


@inlined
def write(slot: Record, time: float, payload: int) -> None:
    slot.time, slot.payload = time, payload


@inlined
def _sort_in(near: Records, place: int, time: float, payload: int) -> None:
    while near[place - 1].time > time:
        copy_pair(near[place], near[place - 1])
        place -= 1
    write(near[place], time, payload)


@inlined
def _sort_in_at_head(queue: Queue, time: float, payload: int) -> None:
    near, place = queue.near, queue.head - 1
    queue.head, near[place - 1].time = place, -1.0
    while near[place + 1].time <= time:
        copy_pair(near[place], near[place + 1])
        place += 1
    write(near[place], time, payload)


@outlined
def _send_back(queue: Queue) -> None:
    keep_apart()
    for index in range(queue.head, queue.tail):
        _file(queue, queue.near[index].time, queue.near[index].payload)
    queue.head = queue.tail = 1
    queue.threshold = 0.0


@inlined
def _file(queue: Queue, time: float, payload: int) -> None:
    key = bits_of(time)
    level = np.uint64(highest_bit((key ^ queue.base) | 1)) // np.uint64(_DIGIT_BITS)
    index = np.int64(level) * _DIGITS + ((key >> np.int64(level) * _DIGIT_BITS) & (_DIGITS - 1))
    bucket = queue.buckets[index]
    place = bucket.count & (_CHUNK - 1)
    if place or _add_chunk(queue, int(index)):
        bucket.count += 1
        bucket.least = time if time < bucket.least else bucket.least
        write(queue.events[bucket.chunk * _CHUNK + place], time, payload)


@inlined
def _add_chunk(queue: Queue, index: int) -> bool:
    bucket, chunk = queue.buckets[index], queue.free
    if chunk >= 0:
        queue.free = queue.older[chunk]
    elif queue.fresh < len(queue.older):
        chunk = queue.fresh
        queue.fresh += 1
    else:
        queue.overflowed = True
        return False
    queue.older[chunk], bucket.chunk = bucket.chunk, chunk
    bucket.least = bucket.least if bucket.count else math.inf
    queue.occupied[index >> _DIGIT_BITS] |= 1 << (index & (_DIGITS - 1))
    queue.levels |= 1 << (index >> _DIGIT_BITS)
    queue.chunks += 1
    return True


@inlined
def _first_bucket(queue: Queue) -> int:
    level = lowest_bit(queue.levels)
    return int(level * _DIGITS + lowest_bit(queue.occupied[level]))


@inlined
def _vacate(queue: Queue, index: int) -> None:
    level = index >> _DIGIT_BITS
    queue.buckets[index].count = 0
    queue.occupied[level] ^= 1 << (index & (_DIGITS - 1))
    queue.levels ^= int(queue.occupied[level] == 0) << level


@inlined
def _take_chunk(queue: Queue, bucket: Record) -> tuple[int, int]:
    """Take a bucket's newest chunk out, and give it and its events. Release it after reading."""
    chunk, count = bucket.chunk, ((bucket.count - 1) & (_CHUNK - 1)) + 1
    bucket.chunk = queue.older[chunk]
    bucket.count -= count
    for place in range(0, _CHUNK, 4):
        prefetch(queue.events, bucket.chunk * _CHUNK + place)
    return chunk, count


@inlined
def _release(queue: Queue, chunk: int) -> None:
    queue.older[chunk], queue.free = queue.free, chunk
    queue.chunks -= 1


@inlined
def _empty(queue: Queue, index: int, count: int, room: int) -> int:
    """Add a bucket's events to the `count` gathered, and give the new count."""
    bucket = queue.buckets[index]
    while bucket.count and count < room:
        chunk, taken = _take_chunk(queue, bucket)
        for place in range(_CHUNK):  # Copying it all is quicker than a loop of unforeseen length.
            copy_pair(queue.gathered[count + place], queue.events[chunk * _CHUNK + place])
        _release(queue, chunk)
        count += taken
    if not bucket.count:
        _vacate(queue, index)
    return count


@inlined
def _spread(queue: Queue, index: int) -> None:
    bucket = queue.buckets[index]
    queue.base = bits_of(bucket.least)
    while bucket.count:
        chunk, taken = _take_chunk(queue, bucket)
        for place in range(chunk * _CHUNK, chunk * _CHUNK + taken):
            _file(queue, queue.events[place].time, queue.events[place].payload)
        _release(queue, chunk)
    _vacate(queue, index)
