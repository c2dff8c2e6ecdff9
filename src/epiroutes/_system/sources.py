"""The users' tables that a model names, read once and kept with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import IntArray, LabelArray
from epiroutes._base.errors import InputError, located, warn
from epiroutes._base.text import printable, quoted
from epiroutes._schema.degrees import EdgeFile, Survey
from epiroutes._system.degrees import DegreeTable
from epiroutes._tables import EdgeList, read_edges, read_survey


@dataclass(frozen=True, eq=False)
class RealNetworks:
    """Edge lists on one set of people, who are numbered by their place in `labels`."""

    labels: LabelArray
    pairs: tuple[IntArray, ...]  # For each network, [partnership, end]

    @cached_property
    def degrees(self) -> IntArray:
        """[person, network]"""
        counts = [np.bincount(pairs.ravel(), minlength=len(self.labels)) for pairs in self.pairs]
        return np.column_stack(counts).astype(np.int32)

    @cached_property
    def adjacency(self) -> tuple[IntArray, IntArray]:
        """Offsets [network, person + 1] into one array of everyone's partners on every network."""
        offsets = np.zeros((len(self.pairs), len(self.labels) + 1), np.int32)
        offsets[:, 1:] = np.cumsum(self.degrees.T).reshape(len(self.pairs), -1)
        offsets[1:, 0] = offsets[:-1, -1]
        partners = [pairs[:, ::-1].ravel()[by_owner(pairs)] for pairs in self.pairs]
        return offsets, np.concatenate(partners).astype(np.int32)

    @cached_property
    def _labelled(self) -> DegreeTable:
        return DegreeTable.merged(self.degrees, np.ones(len(self.labels)))

    def table(self, size: int) -> DegreeTable:
        """The measured joint degrees, among `size` people of whom the rest have no partners."""
        known, share = self._labelled, len(self.labels) / size
        degrees = np.vstack([np.zeros_like(known.degrees[:1]), known.degrees])
        return DegreeTable.merged(degrees, np.r_[1 - share, share * known.shares])


def by_owner(pairs: IntArray) -> IntArray:
    """The ends of partnerships, numbered as in `pairs.ravel()`, in the order of the adjacency."""
    return np.argsort(pairs.ravel(), kind="stable")


@dataclass(eq=False)
class Sources:
    """Shared by a model and those made from it, so that it travels without its files."""

    folder: Path
    surveys: dict[str, dict[int, float]] = field(default_factory=dict)
    real: RealNetworks | None = None
    warnings: list[str] = field(default_factory=list)  # From reading them.

    def survey(self, survey: Survey) -> dict[int, float]:
        key = survey.model_dump_json()
        if key not in self.surveys:
            path = self.folder / survey.file
            self.surveys[key] = read_survey(path, survey.column, survey.weight, survey.options)
        return self.surveys[key]

    def networks(self, edges: Mapping[str, str | EdgeFile | EdgeList]) -> RealNetworks:
        if self.real is None:
            lists = {}
            for route, source in edges.items():
                with located(f"routes.{printable(route)}.edges"):
                    lists[route] = self._edge_list(source)
            self.real = _joined(lists)
        return self.real

    def _edge_list(self, source: str | EdgeFile | EdgeList) -> EdgeList:
        if isinstance(source, str):
            source = EdgeFile(file=source)
        if isinstance(source, EdgeFile):
            source = read_edges(self.folder / source.file, source.columns, source.options)
        if not len(source.labels):
            raise InputError("this network has no people. List at least one pair.")
        if np.bincount(source.pairs.ravel(), minlength=1).max() > limits.DEGREE:
            raise InputError(f"someone has over {limits.DEGREE:,} partners. Check the columns.")
        return source


def _joined(lists: Mapping[str, EdgeList]) -> RealNetworks:
    if len(lists) == 1:
        [only] = lists.values()
        return RealNetworks(only.labels, (only.pairs,))
    import pandas as pd

    people, labels = pd.factorize(np.concatenate([each.labels for each in lists.values()]))
    sizes = [len(each.labels) for each in lists.values()]
    numbers = np.split(people.astype(np.int32), np.cumsum(sizes)[:-1])
    listed = ", ".join(
        f"{size:,} in {quoted(name)}" for name, size in zip(lists, sizes, strict=True)
    )
    warn(
        f"The real networks have {len(labels):,} people: {listed}. Their overlap is the "
        f"{np.sum(np.bincount(people) > 1):,} whose labels are shared."
    )
    pairs = [number[each.pairs] for number, each in zip(numbers, lists.values(), strict=True)]
    # People are numbered by the pairs alone, so that a saved model gives the same runs.
    order = pd.unique(np.concatenate([*(each.ravel() for each in pairs), people]))
    renumbered = np.argsort(order).astype(np.int32)
    return RealNetworks(np.asarray(labels)[order], tuple(renumbered[each] for each in pairs))
