"""The keywords that say where a study's work runs, and its seed."""

import inspect
import os
import re
import secrets
from collections.abc import Callable
from typing import Any, TypedDict, TypeVar

from epiroutes._base import limits
from epiroutes._model import Model
from epiroutes._model.inner import spec_of
from epiroutes._schema import checked
from epiroutes._schema.values import Seed, Workers

_Function = TypeVar("_Function", bound=Callable[..., Any])

_SEED_BITS = 31  # netCDF's classic format holds no larger integer.
_ARGUMENTS = re.compile(r"^( *)Args:\n(?:\1 +\S.*\n)+", re.MULTILINE)
_DESCRIPTIONS = {
    "workers": "How many of this machine's cores to use. By default, all.",
    "client": "A `dask.distributed.Client`, whose workers do the work instead.",
    "checkpoint": "A folder that keeps finished work, so that the same call does only the rest.",
}


class Resources(TypedDict, total=False):
    """None of these changes a result."""

    workers: int | None
    client: Any
    checkpoint: str | os.PathLike[str] | None


def takes_resources(function: _Function) -> _Function:
    """Spell out a function's `**resources` in its signature, and in its docstring's `Args`."""
    signature = inspect.signature(function)
    parameters = [each for each in signature.parameters.values() if each.name != "resources"]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in Resources.__annotations__.items()
    ]
    vars(function)["__signature__"] = signature.replace(parameters=parameters)

    def extended(section: re.Match[str]) -> str:
        lines = (f"{section[1]}    {name}: {text}\n" for name, text in _DESCRIPTIONS.items())
        return section[0] + "".join(lines)

    function.__doc__ = _ARGUMENTS.sub(extended, function.__doc__ or "", count=1)
    return function


def cores_for(workers: int | None) -> int:
    return limits.cores() if workers is None else int(checked("workers", Workers, workers))


def draw_seed(model: Model, seed: int | None) -> int:
    """The seed that was given, or else the model's, or else a new one."""
    if seed is not None:
        return int(checked("seed", Seed, seed))
    written = spec_of(model).run.seed
    return secrets.randbits(_SEED_BITS) if written is None else written
