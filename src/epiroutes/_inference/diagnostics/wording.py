"""Phrases that several warnings share."""

from collections.abc import Sequence

from epiroutes._base.errors import About, Caveat
from epiroutes._base.text import listed


def on_estimates(text: str) -> Caveat:
    return Caveat(text, About.ESTIMATES)


def on_everything(text: str) -> Caveat:
    """For a fit of which no figure can be trusted."""
    return Caveat(text, About.ESTIMATES, About.MODEL)


def confounded(names: Sequence[str]) -> str:
    others = "the other" if len(names) == 2 else "the others"
    return f"the data cannot separate {listed(names)}: a change in one is made up for by {others}"
