"""From a `System` to the records that the compiled code reads, and the variables' roles."""

from collections.abc import Hashable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import InputError
from epiroutes._compiled.jit import records
from epiroutes._compiled.knobs import pack_knobs
from epiroutes._equations import routes
from epiroutes._equations.chains import may_transmit, pack_course
from epiroutes._equations.layout import (
    CARRIER,
    CHAIN,
    CHANNEL,
    INFECTED,
    PARTNER,
    ROUNDING,
    SOURCE,
    Core,
    Layout,
)
from epiroutes._equations.people import pack_people, with_campaigns
from epiroutes._equations.rhs import Plan
from epiroutes._system import System

MOST_VARIABLES = 300_000
_FLOOR_OF_COUNTS = 1e-10  # They are as accurate as the variables that they sum.
_KEPT = 8  # Enough for a model and its scenarios.


class Packing:
    """What all systems of one `structure` share. Nothing changes it."""

    def __init__(self, system: System) -> None:
        layout = Layout(system)
        packed = routes.pack(layout)
        if layout.size > MOST_VARIABLES:
            raise InputError(
                f"the equations would have {layout.size:,} variables, and the limit is "
                f"{MOST_VARIABLES:,}. Give fewer groups, phases or networks, or less turnover."
            )
        self.at, self.size, self.kept = layout.at, layout.size, np.array(layout.shown, int)
        self.seeded = layout.seeded * system.shares
        self.shown = max(layout.shown, default=self.at.routes - 1) + 1
        course, people = pack_course(system.courses.paths, self.at), pack_people(layout)
        channels, chains = records(CHANNEL, layout.channels), records(CHAIN, layout.chains)
        self._parts = channels, chains, course, people, packed

        self.initial = np.zeros(self.size)
        self.initial[list(layout.start)] = list(layout.start.values())
        self.seeds = np.zeros(self.size)
        self.seeds[list(layout.seeds)] = list(layout.seeds.values())
        if not system.seeding.time:
            self.initial, self.seeds = self.initial + self.seeds, np.empty(0)
        self._roles = _roles(layout)
        self.sources, self.reach = records(SOURCE, layout.sources), layout.reach
        self.potential, self.group_of = _potentials(layout)
        self.is_import = np.array([route.from_outside for route in system.routes], bool)
        self.floors = np.zeros(self.size)
        self.floors[: self.at.infected] = _FLOOR_OF_COUNTS
        for part in layout.rounded:
            self.floors[part] = ROUNDING

        # The cost of a step, in units of about 1 ns.
        moves = len(chains) * len(course.jumps) / layout.groups
        types = 4 * len(people.types) + len(people.exposures)
        self.step_work = 60 * (40 + 2 * self.size + types + (moves + routes.work(packed)) / 2)

    def plan(self, system: System) -> Plan:
        """With the system's own rates and knobs, and new work space."""
        channels, chains, course, people, packed = map(_copy, self._parts)
        if system.campaigns:
            people = with_campaigns(people, system.campaigns)
        courses, count = system.courses, len(system.routes)
        leaving = (courses.rate * courses.shape).take(courses.stage_of_phase, axis=1)
        course.phases["rate"] = course.phases["leaving"] = leaving
        # Chains read the first route's rates, if only to multiply them by 0.
        rates = np.zeros((count or 1, *leaving.shape))
        susceptibility = np.empty((count, len(leaving)))
        for index, route in enumerate(system.routes):
            rates[index] = route.infectivity[:, None] * route.rates[courses.stage_of_phase]
            susceptibility[index] = route.susceptibility
        work = rates.copy(), susceptibility.copy(), np.array([1.0] * count)
        core = Core(channels, chains, pack_knobs(system), rates, susceptibility, *work)
        return Plan(self.at, core, course, people, packed)

    def roles(self, system: System, plan: Plan) -> NDArray[np.int8]:
        """[variable]"""
        transmitting = plan.core.base_rates[..., system.courses.first_phase].any(axis=0)
        carries = may_transmit(system.courses.paths, transmitting.tobytes())
        roles = self._roles.copy()
        roles[self.at.infected : self.at.routes] = np.where(carries, CARRIER, INFECTED).ravel()
        return roles


_recent: WeakKeyDictionary[object, dict[Hashable, Packing]] = WeakKeyDictionary()


def packing_of(system: System) -> Packing:
    """Packing takes longer than a small system's solve, and a study's points often share one."""
    recent = _recent.setdefault(system.population, {})
    structure = system.structure, routes.structure(system)
    if (packing := recent.get(structure)) is None:
        if len(recent) >= _KEPT:
            recent.clear()
        packing = recent[structure] = Packing(system)
    return packing


def _roles(layout: Layout) -> NDArray[np.int8]:
    """But for those of I, which depend on the rates."""
    roles = np.zeros(layout.size, np.int8)
    for chain in layout.chains:
        roles[chain["at"] : chain["at"] + layout.phases] = PARTNER
    for places in layout.partners:
        roles[places] = PARTNER
    for part in layout.carriers:
        roles[part] = CARRIER
    return roles


def _potentials(layout: Layout) -> tuple[FloatArray, IntArray]:
    """[variable] each: the potential of those that are in no chain, and the group of all."""
    potential, group_of = np.zeros(layout.size), np.zeros(layout.size, int)
    for chain in layout.chains:
        group_of[chain["at"] : chain["at"] + layout.phases] = chain["group"]
    for part, transmissions, group in layout.potentials:
        potential[part], group_of[part] = transmissions, group
    return potential, group_of


def _copy(part: Any) -> Any:
    if isinstance(part, tuple):
        return tuple.__new__(type(part), map(_copy, part))
    if not isinstance(part, np.ndarray) or not part.size:
        return part
    # Copying bytes is far quicker than NumPy's field-by-field copy.
    return np.ndarray(part.shape, part.dtype, bytearray(part.tobytes()))
