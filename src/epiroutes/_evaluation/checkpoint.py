"""Finished batches on disk, in format 1.

`sweep.json` says which study the folder belongs to. Each `batch-N.npz` holds plain arrays:
`points`, one array for each result, and as JSON text the `notes` and what each is `about`.
"""

import json
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from epiroutes._base.errors import About, Caveat, InputError, warn
from epiroutes._base.export import json_text
from epiroutes._base.files import replacing, write_text
from epiroutes._base.text import printable
from epiroutes._evaluation.fingerprint import fingerprint
from epiroutes._evaluation.study import Batch, Note, Study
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
    "chance": "another choice of chance",
    "groups": "other groups",
    "reproduction": "another choice of reproduction",
    "until": "another until",
}
_DAMAGE = (OSError, EOFError, ValueError, KeyError, TypeError, RuntimeError, zipfile.BadZipFile)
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
        identity = study.identity()
        version = self._claim(study, identity)
        if (identity.get("runs") or identity.get("chance")) and version != VERSION:
            warn(
                f"{self._name}: this checkpoint is from another version of EpiRoutes. Its runs "
                "are valid, but the same seed may give other runs in this one.",
                About.RUNS,
            )

    def stage(self, name: str, study: Study, seed: int) -> "Checkpoint":
        """The subfolder for one of several studies that make up a piece of work."""
        self._claim(study, {"seed": seed})
        return Checkpoint(self._folder / name)

    def stored(self, study: Study) -> Iterator[Batch]:
        for path in self._batch_files():
            try:
                yield _read_batch(path, study)
            except PermissionError:
                warn(f"{printable(str(path))}: this may not be read, so its points are done again.")
            except _DAMAGE:
                warn(f"{printable(str(path))}: this file is damaged, so its points are done again.")
                # They may be stored under other names, and this file would then stay for ever.
                with suppress(OSError):
                    path.unlink()

    def store(self, batch: Batch) -> None:
        arrays: dict[str, Any] = {"points": batch.points, "notes": json.dumps(batch.notes)}
        arrays |= batch.results
        if batch.notes:
            arrays["about"] = json.dumps([sorted(Caveat(text).about) for _, text in batch.notes])
        with replacing(self._folder / f"batch-{batch.points[0]}.npz") as draft:
            np.savez(draft, **arrays)

    def _claim(self, study: Study, settings: dict[str, Any]) -> object:
        """Returns the version that started the folder."""
        identity = {"study": study.kind, "model": fingerprint(study.model), **settings}
        identity = json.loads(json_text(identity))
        if self._manifest is None:
            self._manifest = {"format": _FORMAT, "version": VERSION, **identity}
            write_text(self._folder / "sweep.json", json_text(self._manifest))
        stored = {"study": "sweep"} | self._manifest
        # A setting that is at its default is left out, so either side may lack it.
        for key in dict.fromkeys(["study", "chance", *identity, *stored]):
            if key not in ("format", "version") and stored.get(key) != identity.get(key):
                difference = _DIFFERENCES.get(key, f"another {printable(key)}")
                raise InputError(f"{self._name}: this checkpoint is for {difference}. {_ELSEWHERE}")
        return stored.get("version")

    def _batch_files(self) -> list[Path]:
        return sorted(each for each in self._folder.glob("batch-*.npz") if each.stem[6:].isdigit())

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
        results = study.blank(len(points))
        for name, blank in results.items():
            if name in arrays or name not in study.later_results:
                results[name] = arrays[name].reshape(blank.shape)
        texts = json.loads(str(arrays["notes"]))
        abouts = json.loads(str(arrays["about"])) if "about" in arrays else [()] * len(texts)
    notes: list[Note] = [
        (int(point), Caveat(str(text), *map(About, about)))
        for (point, text), about in zip(texts, abouts, strict=True)
    ]
    for named in (points, np.array([point for point, _ in notes], np.int64)):
        np.unravel_index(named, [study.points])  # Refuses points that are not of this study.
    return Batch(points, results, notes)
