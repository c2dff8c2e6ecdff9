"""The exact distribution of the final size among a few people, by listing every state."""

import itertools
from collections import Counter

import numpy as np
from scipy import sparse

SUSCEPTIBLE, FIRST, SECOND, RECOVERED = range(4)
GAMMA = {FIRST: 2.0, SECOND: 1.0}
TAU = {FIRST: 2.0, SECOND: 0.7}
STAGES = [{"name": "I1", "rate": GAMMA[FIRST]}, {"name": "I2", "rate": GAMMA[SECOND]}]
RATES = {"I1": TAU[FIRST], "I2": TAU[SECOND]}


def pairings(stubs):
    """Every way to pair the stubs, which are their owners' numbers. One may be left over."""
    if len(stubs) % 2:
        for index in range(len(stubs)):
            yield from pairings(stubs[:index] + stubs[index + 1 :])
    elif not stubs:
        yield ()
    else:
        for index in range(1, len(stubs)):
            for rest in pairings(stubs[1:index] + stubs[index + 1 :]):
                yield ((stubs[0], stubs[index]), *rest)


def simple(pairs):
    return tuple(sorted({tuple(sorted(pair)) for pair in pairs if pair[0] != pair[1]}))


def swaps(pairs, turnover, kind):
    """Each swap of ends between two partnerships of the same classes, and its rate."""
    pools = {}
    for index, pair in enumerate(pairs):
        pools.setdefault(tuple(sorted(map(kind, pair))), []).append(index)
    for (one, other), members in pools.items():
        for i, j in itertools.combinations(members, 2):
            (a, b), (c, d) = sorted(pairs[i], key=kind), sorted(pairs[j], key=kind)
            options = [((a, d), (c, b)), ((a, c), (d, b))][: 1 + (one == other)]
            rest = [pair for index, pair in enumerate(pairs) if index not in (i, j)]
            for new in options:
                if all(x != y for x, y in new):
                    changed = tuple(sorted([*rest, *(tuple(sorted(pair)) for pair in new)]))
                    yield changed, turnover / (len(members) - 1) / len(options)


def final_sizes(
    people, networks, beta=0.0, turnover=0.0, kind=lambda person: 0, susceptibility=None
):
    """The chance of each final size from one random case, over equally likely `networks`."""
    factor = susceptibility or [1] * people

    def moves(status, pairs):
        for person, stage in enumerate(status):
            if stage in GAMMA:
                rate = GAMMA[stage]
            elif stage == SUSCEPTIBLE:
                partners = [status[sum(pair) - person] for pair in pairs if person in pair]
                rate = factor[person] * sum(TAU.get(each, 0) for each in partners)
                rate += beta * status.count(FIRST) / people
            else:
                continue
            yield ((*status[:person], stage + 1, *status[person + 1 :]), pairs), rate
        for changed, rate in swaps(pairs, turnover, kind) if turnover else ():
            yield (status, changed), rate

    starts = Counter(
        (tuple(FIRST * (person == case) for person in range(people)), pairs)
        for pairs in map(simple, networks)
        for case in range(people)
    )
    states, number, jumps = list(starts), {state: i for i, state in enumerate(starts)}, []
    for source, (status, pairs) in enumerate(states):
        is_over = FIRST not in status and SECOND not in status
        options = [] if is_over else [move for move in moves(status, pairs) if move[1]]
        total = sum(rate for _, rate in options)
        for state, rate in options:
            if state not in number:
                number[state] = len(states)
                states.append(state)
            jumps.append((rate / total, number[state], source))
    chances, targets, sources = zip(*jumps, strict=True)
    step = sparse.csc_array((chances, (targets, sources)), shape=(len(states),) * 2)
    passing = np.array([starts[state] for state in states]) / starts.total()
    visits = np.zeros(len(states))
    while passing.sum() > 1e-13:
        visits, passing = visits + passing, step @ passing
    sizes = [status.count(RECOVERED) for status, _ in states]
    return np.bincount(sizes, visits * (step.sum(axis=0) == 0), people + 1)
