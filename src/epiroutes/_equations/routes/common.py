"""What the kinds of route share."""

from collections.abc import Iterator
from typing import TypeVar

from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._compiled.jit import Records, inlined
from epiroutes._equations.layout import Layout
from epiroutes._system import Route

_Kind = TypeVar("_Kind", bound=Route)


def numbered(layout: Layout, kind: type[_Kind]) -> Iterator[tuple[int, _Kind]]:
    return ((i, route) for i, route in enumerate(layout.system.routes) if isinstance(route, kind))


def expose_group(layout: Layout, route: int, group: int) -> int:
    """A channel that exposes everyone in a group alike."""
    channel = layout.channel(route, group, None, total=1.0)
    layout.expose(group, None, channel, 1.0)
    return channel


def size_bias(shares: FloatArray, levels: FloatArray | IntArray, spent: int = 0) -> float:
    """The mean level of those picked by their level, less what is spent, over the plain mean."""
    mean = float(shares @ levels)
    return float(shares @ (levels * (levels - spent))) / (mean**2 or 1)


@inlined
def accumulate(
    channels: Records, channel: int, hazard: float, at: int, y: FloatArray, dy: FloatArray
) -> None:
    """A channel whose chance of escape is exp(−ξ), where ξ' is its hazard."""
    channels[channel].log_escape, channels[channel].hazard = -y[at], hazard
    dy[at] = hazard
