"""Whom campaigns aim at, and the immunity of all those whom a run never reached.

A *stratum* is the cohorts of one group and one block that every campaign treats alike. A run
counts who is left in each, so that their immunity can be drawn by the number and not by the person.
"""

import copy
import math
from collections import Counter
from collections.abc import Hashable, Sequence
from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._simulation.people.nodes import WHOLE_GROUPS, weights_of
from epiroutes._system import Campaign, System

PEOPLE = 0  # The first column of what is left in a stratum. Each campaign of doses has another.


class Window(NamedTuple):
    """The part of a campaign that is carried out, by the times at which its doses protect.

    It is less than the whole if runs went on under another scenario.
    """

    after: float = -math.inf
    latest: float = math.inf
    earliest: float = 0.0  # Doses that were due sooner are made up then.


class Strata:
    """Those of each block that a campaign depends on. The first has the other campaigns too.

    They serve the campaigns of all the scenarios, of which the first is in force.
    """

    def __init__(self, scenarios: Sequence[System]) -> None:
        system = scenarios[0]
        self._by_key = {
            key: each for one in scenarios for key, each in keyed_campaigns(one).items()
        }
        self.campaigns, own = list(self._by_key.values()), keyed_campaigns(system)
        self.windows = [Window() if key in own else Window(latest=-1) for key in self._by_key]
        self.is_used = any(each.has_immunity for each in scenarios)
        by_doses = np.array([each.doses is not None for each in self.campaigns], int)
        self.columns = by_doses * np.cumsum(by_doses)  # [campaign]
        choices = [weights_of(campaign.chosen) for campaign in self.campaigns]
        blocks = sorted({block for block, _ in choices} - {WHOLE_GROUPS}) or [WHOLE_GROUPS]
        self.blocks = blocks * self.is_used
        self.of_cohorts: list[IntArray] = []  # [block of these][cohort of the block]
        self.ranges: list[list[range]] = []  # [block of these][group]
        rows: list[FloatArray] = []
        for block in self.blocks:
            numbers, ranges = [], []
            for group in range(len(system.shares)):
                types = 1 if block < 0 else len(system.blocks[block].tables[group].shares)
                weights = np.zeros((types, len(choices) + 1))
                for index, (own_block, by_group) in enumerate(choices):
                    if block == (blocks[0] if own_block == WHOLE_GROUPS else own_block):
                        weights[:, index] = by_group[group]
                distinct, which = np.unique(weights, axis=0, return_inverse=True)
                numbers.append(len(rows) + which.ravel())
                ranges.append(range(len(rows), len(rows) + len(distinct)))
                rows.extend(distinct[:, :-1])
            self.of_cohorts.append(np.concatenate(numbers))
            self.ranges.append(ranges)
        self.chosen = np.reshape(rows, (len(rows), len(choices)))  # [stratum, campaign]
        self.shape = len(rows), 1 + int(by_doses.sum())  # Of what a run has left.

    def switched(self, system: System, time: float) -> Self:
        """With another scenario's campaigns in force from a time."""
        switched, wanted = copy.copy(self), keyed_campaigns(system)
        was = {key: w.latest == math.inf for key, w in zip(self._by_key, self.windows, strict=True)}
        dropped = {each.start for key, each in self._by_key.items() if was[key] > (key in wanted)}
        switched.windows = list(self.windows)
        for index, (key, each) in enumerate(self._by_key.items()):
            before = math.nextafter(time + each.delay, -math.inf)
            if was[key] and key not in wanted:
                switched.windows[index] = self.windows[index]._replace(latest=before)
            elif key in wanted and not was[key]:
                # One that starts with a dropped one is taken for the same campaign, altered.
                is_altered = each.start in dropped
                made_up = Window(earliest=time + each.delay)
                switched.windows[index] = Window(after=before) if is_altered else made_up
        return switched

    def done(self, times: FloatArray) -> FloatArray:
        """[campaign, time]: the share of its doses that protect by then."""
        done = np.zeros((len(self.campaigns), len(times)))
        for row, each, window in zip(done, self.campaigns, self.windows, strict=True):
            shares = each.done(np.minimum(times, window.latest)) - each.done(np.array(window.after))
            row[:] = np.maximum(shares, 0) * (times >= window.earliest)
        return done


def keyed_campaigns(system: System) -> dict[Hashable, Campaign]:
    """The campaigns, by keys that are equal for the same campaign in another scenario."""
    keyed: dict[Hashable, Campaign] = {}
    repeats: Counter[Hashable] = Counter()
    for each in system.campaigns:
        aim = each.chosen.block, np.concatenate(each.chosen.by_type).tobytes()
        key = each.start, each.end, each.reached, each.efficacy, each.delay, each.doses, aim
        repeats[key] += 1
        keyed[key, repeats[key]] = each
    return keyed


def draw_unseen_immunity(
    strata: Strata,
    times: FloatArray,
    left: IntArray,
    immune_unseen: IntArray,
    immune: IntArray,
    rng: np.random.Generator,
) -> None:
    """Add to `immune`[run, group, time] those among the `left`[run, stratum, column]."""
    done, people = strata.done(times), left[..., PEOPLE].astype(np.int64)
    coverage = np.array([each.coverage for each in strata.campaigns]) * (strata.columns == PEOPLE)

    def first_protected(missed: FloatArray, among: IntArray) -> IntArray:
        """[run, time]: how many are protected in each interval, given the chance of not yet."""
        if missed[-1] == 1:
            return np.zeros((len(among), len(times)), np.int64)
        chances = np.append(-np.diff(missed, prepend=1), missed[-1])
        return rng.multinomial(among, np.maximum(chances, 0))[:, :-1]

    def newly_immune(stratum: int, initially: IntArray | int = 0) -> IntArray:
        missed = np.prod(1 - (strata.chosen[stratum] * coverage)[:, None] * done, axis=0)
        new = first_protected(missed, people[:, stratum] - initially)
        new[:, 0] += initially
        for index in np.flatnonzero(strata.columns * strata.chosen[stratum]):
            missed = 1 - strata.campaigns[index].efficacy * done[index]
            dosed = first_protected(missed, left[:, stratum, strata.columns[index]])
            new = _either(new, dosed, people[:, stratum], rng)
        return new

    later = people[:, : strata.ranges[0][-1].stop].sum(axis=1)
    for group, (first, *others) in enumerate(zip(*strata.ranges, strict=True)):
        new: IntArray = np.zeros((len(people), len(times)), np.int64)
        for stratum in first:
            later = later - people[:, stratum]
            initially = rng.hypergeometric(people[:, stratum], later, immune_unseen)
            immune_unseen = immune_unseen - initially
            new += newly_immune(stratum, initially)
        for own in others:
            more = reduce(np.add, map(newly_immune, own))
            new = _either(new, more, people[:, own].sum(axis=1), rng)
        immune[:, group] += np.cumsum(new, axis=1, out=new)


def _either(one: IntArray, other: IntArray, people: IntArray, rng: np.random.Generator) -> IntArray:
    """[run, time]: the people first reached by either of two independent campaigns."""
    new, missed = np.zeros_like(one), people.copy()
    missed_by = [people.copy(), people.copy()]
    for time in np.flatnonzero(one.any(axis=0) | other.any(axis=0)):
        for reached, own in zip((one[:, time], other[:, time]), missed_by, strict=True):
            first = rng.hypergeometric(missed, own - missed, reached)
            own -= reached
            missed -= first
            new[:, time] += first
    return new
