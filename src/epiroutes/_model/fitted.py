"""A fitted model: what `fit` leaves in its `[meta]`, and the folder that holds it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from epiroutes._base.errors import About, Caveat
from epiroutes._base.files import together, write_text
from epiroutes._model import saving
from epiroutes._model.inner import rebuilt
from epiroutes._model.model import Model
from epiroutes._schema import Document


class FitRecord(NamedTuple):
    method: str  # "mcmc" if the model's draws are the fit's, and else "mle".
    caveats: tuple[Caveat, ...]
    to_a_table: bool  # The fit was to one table of cases, and left the model's priors aside.


def with_record(model: Model, fit: Document, method: str, caveats: Sequence[Caveat]) -> Model:
    """After a fit to one table, `[meta.fit]` is keywords for `fit`. So the rest stands apart."""
    warnings = [{"text": str(each), "about": sorted(map(str, each.about))} for each in caveats]
    record = {"fit": fit, "fit_notes": {"method": method, "warnings": warnings}}
    return rebuilt(model, {"meta": model._document.get("meta", {}) | record})


def fit_record(model: Model) -> FitRecord | None:
    """Users may fill `[meta]` as they like, so nothing in it is taken on trust."""
    fit, notes = (model._document.get("meta", {}).get(key) for key in ("fit", "fit_notes"))
    if not isinstance(fit, dict) or not fit.keys() & {"method", "observe"}:
        return None
    if not isinstance(notes, dict):  # As release 0.2 wrote it.
        notes = {"method": fit.get("method"), "warnings": fit.get("doubts")}
    stored = notes.get("warnings")
    caveats = tuple(map(_caveat, stored if isinstance(stored, list) else ()))
    return FitRecord(str(notes.get("method") or "mle"), caveats, "observe" in fit)


def _caveat(stored: Any) -> Caveat:
    if not isinstance(stored, dict):
        return Caveat(str(stored), About.ESTIMATES, About.MODEL)
    about = stored.get("about")
    known = [each for each in About if isinstance(about, list) and each in about]
    return Caveat(str(stored.get("text", "")), *known)


def as_fitted(model: Model) -> Model:
    """Without the priors and draws of parameters that a fit to one table held at their values."""
    record = fit_record(model)
    if not (record and record.to_a_table):
        return model
    held = ("priors",) if record.method == "mcmc" else ("priors", "draws")
    return rebuilt(model, dict.fromkeys(held))


def save_folder(model: Model, path: Path, read: Mapping[Path, bytes], draws: str | None) -> None:
    """Write a model file with all its tables beside it. See `saving.as_folder`."""
    document = model._exported()
    with together():
        saving.as_folder(document, model._sources.folder, path, read, draws)
        write_text(path, tomli_w.dumps(document))
