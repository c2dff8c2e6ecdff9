"""The states of a household, and the moves between them.

A state counts the *unreached* members of each class, and the infected in each *slot*. Groups share
a class if they are as susceptible at home, and phases share a slot if the rest of their courses
would transmit alike there. Members who will transmit no more at home are *spent*, and are not
counted. A household with nobody unreached has no more cases at home, so all such are one state.
"""

import math
from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from epiroutes._base.arrays import FloatArray, per
from epiroutes._base.errors import InputError
from epiroutes._base.text import printable
from epiroutes._system import Households, System
from epiroutes._system.household_outbreaks import extended, multinomial, places_in

MOST_STATES = 60_000  # Their numbers fit 16 bits.
SPENT = -1
_RARE = 1e-7  # The share of people in the largest households, which are left out.


class Columns(NamedTuple):
    """What a state counts: the classes, and then the slots, each after those that it leads to."""

    classes: int
    of_group: tuple[int, ...]
    of_phase: tuple[tuple[int, ...], ...]  # [group][phase], or SPENT
    slots: tuple[tuple[int, int], ...]  # A group and a phase that stand for each.
    # The kinds of move: from a column, to a column or SPENT, and the share of those who leave that
    # take it. The first kinds are from each class to SPENT.
    moves: tuple[tuple[int, int, float], ...]

    def infection(self, group: int) -> int:
        """The kind of move by which a member of a group becomes a case."""
        return self.moves.index((self.of_group[group], self.of_phase[group][0], 1.0))


def columns_of(system: System, route: Households) -> Columns:
    courses, knobs = system.courses, route.group_knobs
    groups = np.flatnonzero(system.shares).tolist()
    classes: dict[Hashable, int] = {}
    of_group = [0] * len(system.shares)
    for g in groups:
        key = route.susceptibility[g], knobs["susceptibility"][g]
        of_group[g] = classes.setdefault(key, len(classes))

    known: dict[Hashable, int] = {}
    slots: list[tuple[int, int]] = []
    progress = []
    of_phase = [[SPENT] * len(courses.stage_of_phase) for _ in of_group]
    for g in groups:
        is_entered = courses.mean_time[g] > 0
        for stage in (np.flatnonzero(system.seeding.stages[1:]) + 1).tolist():
            is_entered |= courses.mean_time_from(stage)[g] > 0
        for stage in reversed(np.flatnonzero(is_entered).tolist()):
            onward: dict[int, float] = {}
            for later in np.flatnonzero(courses.next[g, stage]).tolist():
                slot = (
                    of_phase[g][courses.first_phase[later]]
                    if later < len(courses.stages)
                    else SPENT
                )
                onward[slot] = onward.get(slot, 0.0) + float(courses.next[g, stage, later])
            sends = route.infectivity[g] * route.rates[stage]
            if not sends and set(onward) <= {SPENT}:
                continue
            # Rates are left out where they can be, so that a study's points share their states.
            alike = (courses.rate[:, stage] == courses.rate[g, stage]).argmax()
            pace = stage, alike, system.leaving_by_group[stage][g]
            infectivity = (route.infectivity[g], knobs["infectivity"][g]) if sends else None
            for phase in reversed(np.flatnonzero(courses.stage_of_phase == stage).tolist()):
                shares = tuple((slot, round(share, 14)) for slot, share in sorted(onward.items()))
                slot = known.setdefault((pace, infectivity, shares), len(classes) + len(known))
                if len(known) > len(slots):
                    slots.append((g, phase))
                    progress += [(slot, target, share) for target, share in onward.items()]
                of_phase[g][phase], onward = slot, {slot: 1.0}
    infections = [(own, SPENT, 1.0) for own in range(len(classes))]
    infections += [(own, phases[0], 1.0) for own, phases in zip(of_group, of_phase, strict=True)]
    moves = *dict.fromkeys(infections), *progress
    return Columns(len(classes), tuple(of_group), tuple(map(tuple, of_phase)), tuple(slots), moves)


class Conditions(NamedTuple):
    """What decides an outbreak in a household, at one time."""

    leaving: FloatArray  # [group, phase]
    rates: FloatArray  # [group, phase], with c and infectivity
    susceptibility: FloatArray  # [group]
    unreached: FloatArray  # [group]: n u
    not_immune: FloatArray  # [group]: e / u


class States:
    """Moves lead only to later states. Without dilution, all sizes share their states."""

    def __init__(
        self, classes: int, slots: int, moves: tuple[tuple[int, int], ...], sizes: tuple[int, ...]
    ) -> None:
        most = np.array(sizes)
        rows = extended(most[:, None].astype(np.int16), most, classes)
        rows = rows[rows[:, 1:].any(axis=1)]
        rows = extended(rows, rows[:, 0] - rows[:, 1:].sum(axis=1), slots)
        remaining = rows[:, 1:] @ np.r_[[slots + 1] * classes, 1 : slots + 1]
        rows = rows[np.argsort(-remaining, kind="stable")]
        self.size, self.counts, self.classes = rows[:, 0].astype(int), rows[:, 1:], classes
        self.cleared = places_in(rows, rows * (np.arange(rows.shape[1]) <= classes))  # No cases.

        parts = []
        for kind, (column, onward) in enumerate(moves):
            source = np.flatnonzero(self.counts[:, column])
            moved = rows[source]
            moved[:, 1 + column] -= 1
            moved[:, 1 + onward] += onward != SPENT
            target = places_in(rows, moved) % (len(rows) + 1)
            parts.append([source, target, np.full(len(source), kind), self.counts[source, column]])
        self.source, self.target, self.kind, self.count = np.concatenate(parts, axis=1)
        self.by_source = self.source.argsort(kind="stable")

    def __len__(self) -> int:
        return len(self.size)


_states = lru_cache(maxsize=8)(States)


class HouseholdProcess:
    """A route's states, and what follows from them."""

    def __init__(self, system: System, route: Households) -> None:
        self._system, self._route = system, route
        self.columns = columns = columns_of(system, route)
        self._is_kept = route.member_shares[::-1].cumsum()[::-1] > _RARE
        kept = route.sizes[self._is_kept].tolist()
        sizes, slots = kept if route.dilution else kept[-1:], len(columns.slots)
        count = sum(
            math.comb(n + columns.classes + slots, n) - math.comb(n + slots, n) for n in sizes
        )
        if count > MOST_STATES:
            remedies = [f"smaller households than {kept[-1]}"]
            remedies += ["fewer phases in the stages (a lower shape)"] * (slots > 1)
            remedies += ["groups that differ less at home"] * (len(system.shares) > 1)
            remedies += ["no dilution"] * bool(route.dilution)
            raise InputError(
                f"routes.{printable(route.name)}: the equations would follow {count:,.6g} states "
                f"of a household, and the limit is {MOST_STATES:,}. Give {', or '.join(remedies)}. "
                "Or use simulate, which has no such limit. Nor have the analysis's r0 and "
                "secondary_attack_rate."
            )
        moves = tuple(move[:2] for move in columns.moves)
        self.states = _states(columns.classes, slots, moves, tuple(sizes))
        self.dilutions = route.dilutions[route.sizes.searchsorted(self.states.size)]

    def at_first(self, seeded: FloatArray, phases: dict[int, float]) -> FloatArray:
        """P[state], if the share `seeded` of each group are cases in these phases."""
        route, columns, states = self._route, self.columns, self.states
        chances, shares = np.zeros(states.counts.shape[1] + 1), self._system.shares
        np.add.at(chances, list(columns.of_group), shares * (1 - seeded))
        for phase, share in phases.items():
            np.add.at(chances, [own[phase] for own in columns.of_phase], share * shares * seeded)
        found = np.zeros(len(states))
        for size, share in zip(route.sizes[self._is_kept], route.shares, strict=False):
            own = np.flatnonzero(states.size == size if route.dilution else states.size)
            found[own] += share * multinomial(states.counts[own], chances[:-1], size)
        return found

    def cases(self, chances: FloatArray, now: Conditions, discount: float = 0.0) -> FloatArray:
        """[first case's group, group]: the cases at home after one from outside, as things are.

        The households are as P[state] has them, but for their present cases. Each case counts for
        exp(−discount × the time since the first).
        """
        columns, states = self.columns, self.states
        of_group, groups = np.array(columns.of_group), np.arange(len(now.unreached))
        infection = [columns.infection(group) for group in groups.tolist()]
        reached = now.susceptibility * per(
            now.unreached, np.bincount(of_group, now.unreached).astype(float)[of_group]
        )
        infected = np.zeros((len(columns.moves), len(groups)))  # For each unit of Λ.
        infected[infection, groups] = reached * now.not_immune
        per_force = infected.sum(axis=1)
        np.add.at(per_force, of_group, reached * (1 - now.not_immune))
        slots = tuple(np.array(columns.slots, int).reshape(-1, 2).T)
        leaving = np.r_[np.zeros(columns.classes), now.leaving[slots]]
        steady = np.array([leaving[column] * share for column, _, share in columns.moves])
        force = (self.dilutions * (states.counts[:, columns.classes :] @ now.rates[slots]))[
            states.source
        ]

        size = len(states) + 1
        rates = states.count * (steady[states.kind] + force * per_force[states.kind])
        exits = np.bincount(states.source, rates, size)
        matrix = sparse.diags_array(np.where(exits + discount > 0, exits + discount, 1))
        matrix -= sparse.coo_array((rates, (states.source, states.target)), (size, size))
        by_kind = sparse.coo_array(
            (states.count * force, (states.source, states.kind)), (size, len(steady))
        )
        matrix = sparse.csr_array(matrix)
        # SciPy 1.15 takes only indices of 32 bits.
        matrix.indices, matrix.indptr = sparse.safely_cast_index_arrays(matrix)
        to_come = spsolve_triangular(matrix, by_kind @ infected, lower=False)

        exposed = np.bincount(states.cleared, chances, size)[states.source] * states.count
        first = sparse.csr_array((exposed, (states.kind, states.target)), (len(steady), size))
        return per(first @ to_come, first.sum(axis=1)[:, None])[infection]
