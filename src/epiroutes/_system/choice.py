"""Chosen people: the initial cases, and those whom imports or a vaccine reach."""

from dataclasses import dataclass

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray, per
from epiroutes._base.errors import InputError, located, unknown
from epiroutes._base.text import quoted
from epiroutes._schema import choice as written
from epiroutes._system.courses import Paths
from epiroutes._system.names import by_name, check_names
from epiroutes._system.population import Population

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Chosen:
    """The weights m_p, which depend on the group and on the type in at most one block."""

    block: int | None
    by_type: tuple[FloatArray, ...]  # [group][type]; without a block, one value for each group
    by_group: FloatArray  # [group]: the mean of m
    share: float  # Σ w m


@dataclass(frozen=True, eq=False)
class Seeding:
    stages: FloatArray  # [stage]: the share of the initial cases that start there
    time: float
    chosen: Chosen
    people: IntArray | None  # These very people. `chosen` then has their shares of their types.


def choose(choice: written.Choice, population: Population) -> Chosen:
    groups = population.groups
    with located("groups"):
        check_names("group", choice.groups or (), groups)
    among = np.array([group in (choice.groups or groups) for group in groups] or [True], float)
    route, top = next(iter(choice.top.items())) if choice.top else (None, 1.0)
    if route is not None and route not in population.partners:
        raise InputError(
            "top: people are ranked by their degree or activity, and "
            + unknown("network or encounters route", route, population.partners)
        )
    if route is None or top == 1:
        return Chosen(None, tuple(among[:, None]), among, float(population.shares @ among))
    index, _ = population.place(route)
    block = population.blocks[index]
    by_type = [
        among[group] * _highest(block.levels(route, group), table.shares, top)
        for group, table in enumerate(block.tables)
    ]
    return _by_type(population, index, by_type)


def _by_type(population: Population, block: int, by_type: list[FloatArray]) -> Chosen:
    tables = population.blocks[block].tables
    by_group = np.array([table.shares @ m for table, m in zip(tables, by_type, strict=True)])
    return Chosen(block, tuple(by_type), by_group, float(population.shares @ by_group))


def _highest(levels: IntArray | FloatArray, shares: FloatArray, top: float) -> FloatArray:
    """[type]: the fraction of its level that fits in the top share."""
    _, rank = np.unique(-levels, return_inverse=True)
    on_level = np.bincount(rank, shares).astype(float)
    through = np.cumsum(on_level)
    fits = per(np.clip(top - (through - on_level), 0, on_level), on_level)
    # A family has an edge at the cut, which rounding must not blur.
    fits[through - on_level >= top * (1 - _ROUNDING)] = 0
    fits[through <= top * (1 + _ROUNDING)] = top > 0
    return np.asarray(fits[rank])


def build_seeding(
    seeding: written.Seeding, population: Population, courses: Paths, size: int
) -> Seeding:
    people = None
    if seeding.people is None:
        chosen = choose(seeding, population)
    else:
        with located("people"):
            people, chosen = _named(seeding.people, population, size)
    with located("stage"):
        stage = courses.stages[0] if seeding.stage is None else seeding.stage
        shares = stage if isinstance(stage, dict) else {stage: 1.0}
        for name in shares:
            _check_stage(name, chosen, population, courses)
        return Seeding(by_name("stage", shares, courses.stages), seeding.time, chosen, people)


def _check_stage(name: str, chosen: Chosen, population: Population, courses: Paths) -> None:
    if name in courses.ends:
        raise InputError(f"{quoted(name)} is an end state. Name a stage of infection.")
    check_names("stage", [name], courses.stages)
    stage = courses.stages.index(name)
    for index, group in enumerate(population.groups):
        if chosen.by_group[index] and not courses.described[index, stage]:
            raise InputError(
                f"the course of {quoted(group)} has no stage {quoted(name)}. "
                "Choose other groups, or another stage."
            )


def _named(labels: list[str], population: Population, size: int) -> tuple[IntArray, Chosen]:
    real = population.real
    if real is None:
        raise InputError("only real people have labels. Give edges, contacts or population.people.")
    missing = [label for label in labels if label not in real.numbers]
    if missing:
        raise InputError(unknown("person", missing[0], real.labels[:10_000]))
    check_names("person", labels, labels)
    people = np.array([real.numbers[label] for label in labels])
    by_type = []
    for group, table in enumerate(population.blocks[0].tables):
        types = real.types[people[real.group[people] == group]]
        seeded = np.bincount(types, minlength=len(table.shares)).astype(float)
        by_type.append(per(seeded, np.rint(size * population.shares[group] * table.shares)))
    return people, _by_type(population, 0, by_type)
