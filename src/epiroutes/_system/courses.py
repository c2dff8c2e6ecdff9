"""The course of an infection in each group."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import BoolArray, FloatArray, IntArray
from epiroutes._base.errors import InputError, located
from epiroutes._base.text import printable, quoted
from epiroutes._schema.spec import Passage, Stage
from epiroutes._system.names import by_name, check_names
from epiroutes._system.sources import Sources


@dataclass(frozen=True, eq=False)
class Paths:
    """Stages, what follows each, and the exponential phases that Erlang stages unroll into.

    A *state* is a stage or an end state, numbered with the stages first.
    """

    stages: tuple[str, ...]
    ends: tuple[str, ...]
    listed: tuple[str, ...]  # The states in the order of the file, which results keep.
    shape: IntArray  # [stage]
    first_phase: IntArray  # [stage]
    stage_of_phase: IntArray
    next: FloatArray  # [group, stage, state]
    described: BoolArray  # [group, stage]: whether the group's course names it, if with no share

    @property
    def states(self) -> tuple[str, ...]:
        return self.stages + self.ends


@dataclass(frozen=True, eq=False)
class Courses(Paths):
    """Paths, with the time that each stage takes."""

    paths: Paths  # The same object in all of a study's points that differ only in those times.
    rate: FloatArray  # [group, stage], the inverse of the mean duration

    @cached_property
    def mean_time(self) -> FloatArray:
        """[group, stage]: the expected time in a stage, counting those who skip it as 0."""
        return self.mean_time_from(0)

    def mean_time_from(self, first: int) -> FloatArray:
        """The same for a case who starts in a later stage."""
        visits = np.zeros_like(self.rate)
        visits[:, first] = 1
        for stage in range(first + 1, len(self.stages)):
            visits[:, stage] = (visits * self.next[..., stage]).sum(axis=1)
        return visits / self.rate

    def leading_to(self, wanted: BoolArray) -> BoolArray:
        """[group, stage]: whether people get to a stage, and from it to one of those wanted."""
        leads = np.broadcast_to(wanted, self.rate.shape).copy()
        for stage in reversed(range(len(self.stages))):
            leads[:, stage] |= (leads * self.next[:, stage, : len(self.stages)]).any(axis=1)
        return np.asarray(leads & (self.mean_time > 0))


def build_courses(written: Sequence[Stage], groups: Sequence[str], sources: Sources) -> Courses:
    keys = [stage.structure for stage in written], groups
    paths = sources.reused("paths", keys, lambda: _paths(written, groups))
    stages = [stage for stage in written if not stage.final]
    rate = [
        [
            stage.by_group.get(group, stage).leaving or stage.leaving if is_described else 1.0
            for stage, is_described in zip(stages, described, strict=True)
        ]
        for group, described in zip(groups or [""], paths.described.tolist(), strict=True)
    ]
    return Courses(**vars(paths), paths=paths, rate=np.array(rate))


def _paths(written: Sequence[Stage], groups: Sequence[str]) -> Paths:
    _check_list(written, groups)
    stages = [stage for stage in written if not stage.final]
    ends = (*(stage.name for stage in written if stage.final), "R")
    states = (*(stage.name for stage in stages), *ends)
    following = np.zeros((len(groups) or 1, len(stages), len(states)))
    reached = [_follow(stages, states, g, following[i]) for i, g in enumerate(groups or [""])]
    for stage in written:
        if not any(stage.name in own for own in reached):
            raise InputError(
                f"{_key(stage)}: nothing leads to the stage {quoted(stage.name)}. "
                "Name it in the next of an earlier stage, or remove it."
            )
    shape = np.array([stage.shape for stage in stages])
    return Paths(
        stages=states[: len(stages)],
        ends=ends,
        listed=(*(stage.name for stage in written), "R"),
        shape=shape,
        first_phase=shape.cumsum() - shape,
        stage_of_phase=np.arange(len(stages)).repeat(shape),
        next=following,
        described=np.array([[stage.name in own for stage in stages] for own in reached]),
    )


def _key(stage: Stage) -> str:
    return f"stages.{printable(stage.name)}"


def _check_list(stages: Sequence[Stage], groups: Sequence[str]) -> None:
    names = [stage.name for stage in stages]
    with located("stages"):
        check_names("stage", names, names)
        phases = sum(stage.shape for stage in stages if not stage.final)
        if phases > limits.PHASES:
            raise InputError(
                f"the shapes add up to {phases:,} phases, and the limit is {limits.PHASES}. "
                "Lower a shape."
            )
    if stages[0].final:
        raise InputError(f"{_key(stages[0])}: the first stage cannot be final. Put it later.")
    passed: set[str] = set()
    for stage in stages:
        if not stage.final:
            passed.add(stage.name)
        with located(f"{_key(stage)}.by_group"):
            check_names("group", stage.by_group, groups)
        own = {f".by_group.{printable(group)}": own for group, own in stage.by_group.items()}
        for key, passage in {"": stage, **own}.items():
            with located(f"{_key(stage)}{key}.next"):
                _check_next(passage, [*names, "R"], passed)


def _check_next(passage: Passage, states: Sequence[str], passed: set[str]) -> None:
    targets = [passage.next] if isinstance(passage.next, str) else list(passage.next or ())
    for target in targets:
        if target in passed:
            raise InputError(f'{quoted(target)} is not a later stage. Name a later one, or "R".')
    check_names("stage", targets, [state for state in states if state not in passed])


def _follow(
    stages: Sequence[Stage], states: Sequence[str], group: str, following: FloatArray
) -> set[str]:
    """Fill in one group's `following`, and return the states that it reaches."""
    reached = {stages[0].name}
    branches: set[str] = set()
    for index, stage in enumerate(stages):
        if stage.name not in reached:
            following[index, -1] = 1
            continue
        own = stage.by_group.get(group, stage)
        written = own.next or stage.next
        if not (own.leaving or stage.leaving):
            raise InputError(f"{_key(stage)}: give mean or rate, or final = true for an end state.")
        if written is None and stage.name in branches:
            raise InputError(
                f"{_key(stage)}.next: a table of shares leads to {quoted(stage.name)}, so say "
                'what follows it, such as next = "R".'
            )
        if isinstance(written, dict):
            shares = written
            branches.update(shares)
        else:
            shares = {written or (states[index + 1] if index + 1 < len(stages) else "R"): 1.0}
        reached.update(shares)
        following[index] = by_name("stage", shares, states)
    return reached
