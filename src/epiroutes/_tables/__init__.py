"""Users' files: one tolerant table reader, with cases, surveys and networks on top of it.

`--help` needs only `options`, so `readers` is imported on first use. Every model load imports that,
so pandas and the libraries for each format are imported where they are used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from epiroutes._tables.readers import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        return getattr(import_module(f"{__name__}.readers"), name)
