"""Finished batches on disk, in format 1.

`sweep.json` says which sweep the folder belongs to. Each `batch-N.npz` holds plain arrays:
`points`, one array for each result, and `notes`, which is JSON text.
"""

import hashlib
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
from epiroutes._model import Model
from epiroutes._model.document import plain
from epiroutes._schema.degrees import Survey
from epiroutes._studies.sweeping.study import Batch, Study
from epiroutes._version import VERSION

_FORMAT = 1
_NO_EFFECT = ("name", "description", "sources", "meta", "run", "time_unit", "start_date")
_ELSEWHERE = "Give another folder, or delete this one to start again."


class Checkpoint:
    def __init__(self, folder: Path) -> None:
        self._folder, self._name = folder, printable(str(folder))
        self._manifest = self._read_manifest()

    @property
    def seed(self) -> int | None:
        return self._manifest["seed"] if self._manifest else None

    def claim(self, study: Study) -> None:
        """Start the folder for this sweep, or refuse it if it belongs to another."""
        identity = {
            "model": _fingerprint(study.model),
            "grid": [[name, values] for name, values in study.grid.items()],
            "runs": study.runs,
            "seed": study.seed,
        }
        if self._manifest is None:
            manifest = {"format": _FORMAT, "version": VERSION, **identity}
            write_text(self._folder / "sweep.json", json_text(manifest))
            return
        words = {"model": "model or size", "runs": "number of runs"}
        for key, value in identity.items():
            if self._manifest.get(key) != value:
                raise InputError(
                    f"{self._name}: this checkpoint is from a sweep with another "
                    f"{words.get(key, key)}. {_ELSEWHERE}"
                )
        if study.runs and self._manifest.get("version") != VERSION:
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
        np.unravel_index(points, study.shape)  # Refuses points that are not on the grid.
        blank = study.blank(len(points))
        results = {name: arrays[name].reshape(each.shape) for name, each in blank.items()}
        notes = [(int(point), str(text)) for point, text in json.loads(str(arrays["notes"]))]
    return Batch(points, results, notes)


def _fingerprint(model: Model) -> str:
    """A hash of what decides the results. Users' tables count by content, wherever they are."""
    document = {k: v for k, v in plain(model._document).items() if k not in _NO_EFFECT}
    for route in document.get("routes", {}).values():
        if "edges" in route:
            route["edges"] = True
        for owner in (route, *route.get("by_group", {}).values()):
            if isinstance(owner.get("degrees"), dict) and "file" in owner["degrees"]:
                survey = model._sources.survey(Survey.model_validate(owner["degrees"]))
                owner["degrees"] = [(k, f"{share:.12g}") for k, share in sorted(survey.items())]
    order = [list(model._spec.routes), list(model._system.groups), model._system.size]
    # Reading whole numbers back as floats makes 2 and 2.0 the same.
    uniform = json.loads(json.dumps([document, order]), parse_int=float)
    digest = hashlib.sha256(json.dumps(uniform, sort_keys=True).encode())
    for pairs in model._system.real.pairs if model._system.real else ():
        digest.update(len(pairs).to_bytes(8, "little") + pairs.astype("<i4").tobytes())
    return digest.hexdigest()
