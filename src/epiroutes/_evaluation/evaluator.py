"""Runs a study: finds what is left to do, sends it where it is to run, and gathers the results."""

import math
import os
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Unpack

import numpy as np

from epiroutes._base import limits, progress
from epiroutes._base.arrays import FloatArray
from epiroutes._base.errors import ComputationError, InputError, warn
from epiroutes._evaluation.checkpoint import Checkpoint
from epiroutes._evaluation.cluster import on_cluster
from epiroutes._evaluation.resources import Resources, cores_for, draw_seed
from epiroutes._evaluation.scheduling import Pending, on_this_machine
from epiroutes._evaluation.study import FAILED, Batch, Notes, Study
from epiroutes._model.model import Model, require_model


class Evaluator:
    """The keywords that all studies share, checked."""

    def __init__(
        self, model: Model, *, seed: int | None = None, **resources: Unpack[Resources]
    ) -> None:
        for name in resources.keys() - Resources.__annotations__:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
        require_model(model)
        workers, client = resources.get("workers"), resources.get("client")
        checkpoint = resources.get("checkpoint")
        self._cores = cores_for(workers)
        if client is not None and not hasattr(client, "get_executor"):
            raise InputError("client: give a dask.distributed.Client, or leave it out.")
        if client is not None and workers is not None:
            warn("workers: this is left aside, since all of the cluster's workers are used.")
        if not isinstance(checkpoint, str | os.PathLike | None):
            raise InputError("checkpoint: give the path of a folder, or leave it out.")
        self._client = client
        self._store = None if checkpoint is None else Checkpoint(Path(checkpoint))
        self.seed = draw_seed(model, self._store.seed if self._store and seed is None else seed)

    def run(self, study: Study, stage: str | None = None) -> dict[str, FloatArray]:
        """Each result, as [point, ...]. Several studies can share a checkpoint, as named stages."""
        store, gathered = self._store, _Gathered(study)
        if store and stage:
            store = store.stage(stage, study, self.seed)
        if store:
            store.claim(study)
            for batch in store.stored(study):
                gathered.add(batch)
        with progress.shown(), progress.task(study.doing, study.points) as advance:
            advance(int(gathered.done.sum()))
            short = self._work(study, gathered, store, self._cores, advance)
            if short.count:  # One at a time, they may fit.
                short = self._work(study, gathered, store, 1, advance)
        study.warn(gathered.failures, gathered.doubts)
        if short.count:
            point, reason = short.first[0]
            warn(
                f"Memory was short at {short.count:,} of {study.points:,} points. They are NaN "
                "here, and a checkpoint leaves them to be done. "
                f"At {study.describe(point)}: {reason}"
            )
        return gathered.results

    def _work(
        self,
        study: Study,
        gathered: "_Gathered",
        store: Checkpoint | None,
        cores: int,
        advance: Callable[[int], None],
    ) -> Notes:
        """Try each point that is not done. Return those for which memory was short."""
        pending, short = Pending(np.flatnonzero(~gathered.done)), Notes()
        if self._client is None or not pending:
            batches = on_this_machine(study, pending, cores)
        else:
            batches = on_cluster(study, pending, self._client)
        try:
            with closing(batches):
                for batch in batches:
                    if store and len(batch.points):
                        store.store(batch)
                    gathered.add(batch)
                    short.add(batch.postponed)
                    advance(len(batch.points))
        except ComputationError as error:
            if store:
                kept = f"The checkpoint keeps {gathered.done.sum():,} of {study.points:,} points."
            else:
                kept = "With a checkpoint, finished work would be kept."
            raise ComputationError(f"{error} {kept}") from None
        return short


class _Gathered:
    def __init__(self, study: Study) -> None:
        numbers = study.points * sum(map(math.prod, study.shapes().values()))
        limits.require_memory(8 * numbers, study.kind, "Give fewer draws, points or runs.")
        self.results = study.blank(study.points)
        self.done = np.zeros(study.points, bool)
        self.failures, self.doubts = Notes(), Notes()

    def add(self, batch: Batch) -> None:
        # Two calls that shared a checkpoint may both have stored a point.
        notes = [note for note in batch.notes if not self.done[note[0]]]
        self.failures.add([note for note in notes if note[1].startswith(FAILED)])
        self.doubts.add([note for note in notes if not note[1].startswith(FAILED)])
        for name, values in batch.results.items():
            self.results[name][batch.points] = values
        self.done[batch.points] = True
