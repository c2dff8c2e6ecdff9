"""Timed contacts. A new case looks only at its own later ones, so no run sweeps the whole log."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Record, Records, columns, inlined, kernel, record
from epiroutes._simulation.cost import Cost, group_ceiling, peak
from epiroutes._simulation.events import JUST_AFTER_START, OWN, header_of, hold, target_of
from epiroutes._simulation.machinery.intrinsics import prefetch
from epiroutes._simulation.machinery.queue import peek
from epiroutes._simulation.machinery.random import exponential, uniform
from epiroutes._simulation.machinery.structs import Struct
from epiroutes._simulation.people.nodes import group_of
from epiroutes._simulation.simulator import Part, Setup, Simulator
from epiroutes._simulation.thinning import risk_factor
from epiroutes._system import Contacts, Encounters, System
from epiroutes._system.real import by_owner

_CONTACT = record(
    time=float,
    partner=np.int32,
    later=np.int32,  # Where the partner's contacts after this time start.
)
_RISK = record(
    base=float,  # Before susceptibility and factors.
    highest=float,  # With them, but for the drift.
    most=float,  # With that too, and at most 1.
    spacing=float,  # −1 / log(1 − most), which turns an exponential into a geometric number.
)
_NEVER = 2**31 - 1
_BYTES_PER_CONTACT = 120  # While they are sorted by person.
_sorted: WeakKeyDictionary[Contacts, tuple[IntArray, Records]] = WeakKeyDictionary()


class ContactLists(Struct):
    route: int
    first: IntArray  # [person + 1]: where their contacts start
    contacts: Records  # By person, and then by time.
    risks: Records  # [group, stage]
    susceptibility: FloatArray  # [group]
    is_even: bool  # Whether every contact of a sojourn has its `most` risk.
    reached: IntArray  # [person]: `later` of the earliest transmission to them, or _NEVER
    touched: IntArray  # Those whom one has reached.
    touches: int = 0


def cost(system: System, contacts: Contacts, route: Encounters) -> Cost:
    # Of a contact's two people, only the first to be infected can queue it.
    each = len(contacts.times) / system.size * min(float(_risks(route)["highest"].max()), 1)
    # Only one that is the earliest so far is queued, and few of many are.
    return Cost(min(each, 2 + 2 * math.log1p(each)), bytes=_BYTES_PER_CONTACT * len(contacts.times))


def part(setup: Setup, contacts: Contacts, route: Encounters) -> Part:
    if not route.transmits:
        return Part()  # It has no state.
    setup.routes["has_group_knobs"][setup.number(route)] = False  # They are under the cap on risk.
    is_even = np.ptp(route.susceptibility) == 0 and not any(route.all_knobs)
    first, by_person = _by_person(setup.system, contacts)
    lists = ContactLists(
        route=setup.number(route),
        first=first,
        contacts=by_person,
        risks=_risks(route),
        susceptibility=route.susceptibility.copy(),
        is_even=bool(is_even),
        reached=np.full(len(first) - 1, _NEVER, np.int32),
        touched=np.empty(len(first), np.int32),
    )
    return Part(
        at_start=((_start, lists),),
        at_resume=((_start, lists),),
        at_infection=((_spread, lists),),
        at_event=(_at_time_0, lists),
    )


def _risks(route: Encounters) -> Records:
    base = np.outer(route.infectivity, route.rates)
    risks = np.zeros(base.shape, _RISK)
    most = route.susceptibility.max() * peak(route.knobs["transmission"]) * group_ceiling(route)
    risks["base"], risks["highest"] = base, base * most
    return risks


def _by_person(system: System, contacts: Contacts) -> tuple[IntArray, Records]:
    if contacts not in _sorted:
        assert system.real
        ends, order = contacts.pairs.ravel(), by_owner(contacts.pairs)
        owner, times = ends[order], contacts.times[order >> 1]
        is_last = np.append((owner[1:] != owner[:-1]) | (times[1:] != times[:-1]), True)
        later = np.empty(len(order), np.int32)
        later[order] = (np.flatnonzero(is_last) + 1)[np.cumsum(is_last) - is_last]
        first = np.append(0, np.cumsum(np.bincount(ends, minlength=len(system.real.labels))))
        own = {"time": times, "partner": ends[order ^ 1], "later": later[order ^ 1]}
        _sorted[contacts] = first.astype(np.int32), columns(_CONTACT, len(order), **own)
    return _sorted[contacts]


@kernel
def _start(sim: Simulator, lists: ContactLists) -> None:
    for index in range(lists.touches):
        lists.reached[lists.touched[index]] = _NEVER
    lists.touches = 0
    for group in range(lists.risks.shape[0]):
        for stage in range(lists.risks.shape[1]):
            risk = lists.risks[group, stage]
            risk.most = min(risk.highest * sim.routes[lists.route].drift, 1.0)
            risk.spacing = -1 / math.log1p(-risk.most)


@kernel
def _spread(sim: Simulator, lists: ContactLists) -> None:
    case = sim.case
    if case.person >= len(lists.reached):
        return
    _look_ahead(sim, lists)
    place, last = int(lists.reached[case.person]), int(lists.first[case.person + 1])
    if case.is_initial:  # Nobody else can transmit at the very time of their infection.
        place = int(lists.first[case.person])
        while place < last and lists.contacts[place].time < case.time:
            place += 1
    elif place == _NEVER or lists.contacts[place - 1].time != case.time:
        place = _first_after(lists.contacts, int(lists.first[case.person]), last, case.time)
    for index in range(case.sojourns):
        sojourn = case.course[index]
        risk = lists.risks[case.group, sojourn.stage]
        if risk.most > 0:
            if index:
                place = _first_after(lists.contacts, place, last, sojourn.start)
            _meet(sim, lists, risk, place, last, sojourn.end)


@inlined
def _first_after(contacts: Records, first: int, last: int, time: float) -> int:
    count = last - first
    while count:
        half = (count + 1) >> 1
        first += half * (contacts[first + half - 1].time <= time)
        count -= half
    return first


@inlined
def _meet(
    sim: Simulator, lists: ContactLists, risk: Record, place: int, last: int, end: float
) -> None:
    """Skip from each contact that might transmit to the next."""
    header = header_of(sim, lists.route, sim.case.label)
    while True:
        skipped = exponential(sim.rng) * risk.spacing
        if not skipped < last - place:
            return
        contact = lists.contacts[place + int(skipped)]
        place += int(skipped) + 1
        if contact.time >= end:
            return
        if lists.is_even or uniform(sim.rng) * risk.most < _chance(sim, lists, risk, contact):
            time, payload = contact.time, header | contact.partner
            if time == 0:
                time, payload = JUST_AFTER_START, payload | OWN
            is_wanted = _is_earliest(lists, contact) | sim.routes[lists.route].is_thinned
            hold(sim, time, payload, is_wanted)


@kernel
def _at_time_0(sim: Simulator, lists: ContactLists, time: float, payload: int) -> int:
    return target_of(payload)


@inlined
def _chance(sim: Simulator, lists: ContactLists, risk: Record, contact: Record) -> float:
    group = group_of(sim.people, contact.partner)
    scale = risk_factor(sim, lists.route, sim.case.group, group, contact.time)
    return float(risk.base * scale * lists.susceptibility[group])


@inlined
def _is_earliest(lists: ContactLists, contact: Record) -> bool:
    """Note a transmission, and say whether it comes before all others to that partner so far."""
    before, touches = lists.reached[contact.partner], lists.touches
    lists.touched[touches], lists.touches = contact.partner, touches + (before == _NEVER)
    lists.reached[contact.partner] = min(before, contact.later)
    return bool(contact.later < before)


@inlined
def _look_ahead(sim: Simulator, lists: ContactLists) -> None:
    """Start to load the contacts of those who are about to be exposed."""
    prefetch(lists.reached, target_of(peek(sim.queue, 8)))
    person = min(target_of(peek(sim.queue, 4)), len(lists.reached) - 1)
    prefetch(lists.first, person + 1)
    for ahead in range(-1, 8, 4):
        prefetch(lists.contacts, lists.reached[person] + ahead)
