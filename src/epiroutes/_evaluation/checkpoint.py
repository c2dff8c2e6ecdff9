"""Finished batches on disk, in format 1.

`sweep.json` says which study the folder belongs to. Each `batch-N.npz` holds plain arrays:
`points`, one array for each result, and `notes`, which is JSON text.
"""

import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from epiroutes._base.errors import InputError, warn
from epiroutes._base.export import json_text
from epiroutes._base.files import replacing, write_text
from epiroutes._base.text import printable
from epiroutes._evaluation.fingerprint import fingerprint
from epiroutes._evaluation.study import Batch, Study
from epiroutes._version import VERSION

_FORMAT = 1
_DIFFERENCES = {
    "study": "another kind of study",
    "model": "another model or size",
    "runs": "another number of runs",
    "draws": "another number of draws",
    "values": "other priors or another table of draws",
    "times": "other times",
    "scenarios": "other scenarios",
    "observations": "another horizon or other observations",
}
_ELSEWHERE = "Give another folder, or delete this one to start again."


class Checkpoint:
    def __init__(self, folder: Path) -> None:
        self._folder, self._name = folder, printable(str(folder))
        self._manifest = self._read_manifest()

    @property
    def seed(self) -> int | None:
        return self._manifest["seed"] if self._manifest else None

    def claim(self, study: Study) -> None:
        """Start the folder for this study, or refuse it if it belongs to another."""
        identity = {"study": study.kind, "model": fingerprint(study.model), **study.identity()}
        if self._manifest is None:
            manifest = {"format": _FORMAT, "version": VERSION, **identity}
            write_text(self._folder / "sweep.json", json_text(manifest))
            return
        stored = {"study": "sweep"} | self._manifest
        for key, value in json.loads(json_text(identity)).items():
            if stored.get(key) != value:
                difference = _DIFFERENCES.get(key, f"another {key}")
                raise InputError(f"{self._name}: this checkpoint is for {difference}. {_ELSEWHERE}")
        if identity.get("runs") and stored.get("version") != VERSION:
            warn(
                f"{self._name}: this checkpoint is from another version of EpiRoutes. Its runs "
                "are valid, but the same seed may give other runs in this one."
            )

    def stored(self, study: Study) -> Iterator[Batch]:
        for path in self._batch_files():
            try:
                yield _read_batch(path, study)
            except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
                warn(f"{printable(str(path))}: this file is damaged, so its points are done again.")

    def store(self, batch: Batch) -> None:
        arrays: dict[str, Any] = {"points": batch.points, "notes": json.dumps(batch.notes)}
        arrays |= batch.results
        with replacing(self._folder / f"batch-{batch.points[0]}.npz") as draft:
            np.savez(draft, **arrays)

    def _batch_files(self) -> list[Path]:
        return sorted(self._folder.glob("batch-*.npz"))

    def _read_manifest(self) -> dict[str, Any] | None:
        path = self._folder / "sweep.json"
        if not path.exists() and not self._batch_files():
            return None
        try:
            manifest: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
            if manifest["format"] == _FORMAT and isinstance(manifest["seed"], int):
                return manifest
            problem = f"is not in format {_FORMAT}; a later version of EpiRoutes may read it"
        except (OSError, ValueError, KeyError, TypeError):
            problem = "is missing or damaged"
        raise InputError(f"{self._name}: the checkpoint's sweep.json {problem}. {_ELSEWHERE}")


def _read_batch(path: Path, study: Study) -> Batch:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        points = arrays["points"]
        shapes = study.shapes().items()
        results = {name: arrays[name].reshape(len(points), *shape) for name, shape in shapes}
        notes = [(int(point), str(text)) for point, text in json.loads(str(arrays["notes"]))]
    for named in (points, np.array([point for point, _ in notes], np.int64)):
        np.unravel_index(named, [study.points])  # Refuses points that are not of this study.
    return Batch(points, results, notes)
