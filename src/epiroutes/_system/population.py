"""Who there is: the groups, and everyone's degrees and activity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from epiroutes._base.arrays import FloatArray, per
from epiroutes._base.errors import InputError, located
from epiroutes._schema import routes as written
from epiroutes._schema.spec import Spec
from epiroutes._system.blocks import Levelled, build_blocks
from epiroutes._system.names import listing, within
from epiroutes._system.partners import (
    Block,
    Partners,
    degree_partners,
    group_partners,
    measured_partners,
)
from epiroutes._system.real import RealNetworks
from epiroutes._system.sources import Sources


@dataclass(frozen=True, eq=False)
class Population:
    groups: tuple[str, ...]  # Empty if the file has none; arrays then have one group.
    shares: FloatArray  # n[group]
    blocks: tuple[Block, ...]
    real: RealNetworks | None  # These are the first block.
    partners: Mapping[str, Partners]  # By route. On encounters, its stubs are the activity.

    def place(self, route: str) -> tuple[int, int]:
        """A route's block, and its column there."""
        return next((i, each.column(route)) for i, each in enumerate(self.blocks) if route in each)

    def means_in_words(self, by_class: FloatArray, what: str) -> str:
        text = f"{by_class.sum():.3g} {what} on average"
        if self.groups:
            text += f" ({listing(self.groups, per(by_class, self.shares)) or 'none in any group'})"
        return text


def build_population(
    spec: Spec, real: RealNetworks | None, size: int, sources: Sources
) -> Population:
    routes = {name: cast(Levelled, each) for name, each in spec.routes.items() if each.level_keys}
    choices = [spec.seeding, *spec.routes.values(), *spec.interventions]
    tops = [top for each in choices if (top := vars(each).get("top"))]
    structures = [(name, route.structure) for name, route in routes.items()]
    groups = list((spec.groups or {}).items())
    inputs = groups, structures, spec.joint_degrees, tops, real, real and size
    return sources.reused(
        "population", inputs, lambda: _built(spec, routes, tops, real, size, sources)
    )


def _built(
    spec: Spec,
    routes: Mapping[str, Levelled],
    tops: Sequence[Mapping[str, float]],
    real: RealNetworks | None,
    size: int,
    sources: Sources,
) -> Population:
    groups, shares = _groups(spec, real)
    for name, route in routes.items():
        with within(f"routes.{name}"):
            _check_with_groups(route, groups, has_census=bool(real and real.groups))
    blocks = build_blocks(routes, spec.joint_degrees, groups, tops, real, size, sources)
    partners = {}
    for name, route in routes.items():
        index = next(i for i, block in enumerate(blocks) if name in block)
        with within(f"routes.{name}"):
            partners[name], blocks[index] = _partners(
                name, route, blocks[index], groups, shares, real if index == 0 else None
            )
    return Population(groups, shares, tuple(blocks), real, partners)


def _groups(spec: Spec, real: RealNetworks | None) -> tuple[tuple[str, ...], FloatArray]:
    if real and real.groups:
        if spec.groups:
            raise InputError("groups: population.people already gives the groups. Remove [groups].")
        return real.groups, np.bincount(real.group) / len(real.group)
    return tuple(spec.groups or ()), np.array(list(spec.groups.values()) if spec.groups else [1.0])


def _check_with_groups(route: Levelled, groups: Sequence[str], has_census: bool) -> None:
    for key in ("edges", "contacts"):
        if groups and not has_census and getattr(route, key, None) is not None:
            raise InputError(
                f"{key}: this cannot go with [groups], which do not say who is in which. "
                "Give population.people in their place."
            )
    for key in ("degree_mixing", "assortativity"):
        if groups and getattr(route, key, None) not in (None, 0):
            raise InputError(f"{key}: this cannot go with [groups]. Remove one of the two.")
    if route.mixing is not None and not groups:
        other = "use degree_mixing" if route.has_partnerships else "remove it"
        raise InputError(f"mixing: this is between groups. Add [groups], or {other}.")


def _partners(
    name: str,
    route: Levelled,
    block: Block,
    groups: Sequence[str],
    shares: FloatArray,
    real: RealNetworks | None,
) -> tuple[Partners, Block]:
    """A route's partners, and its block after any thinning that balances them."""
    column, is_network = block.column(name), name in block.networks
    stubs = shares * [t.shares @ block.levels(name, g) for g, t in enumerate(block.tables)]
    if stubs.any() and route.mixes_by_degree:
        end_degrees = real.degrees[real.pairs[column], column] if real else None
        network = cast(written.Network, route)
        return degree_partners(network, block.tables[0], column, end_degrees), block
    if real and groups:
        pairs = real.pairs[column] if is_network else real.contacts[column].pairs
        return measured_partners(stubs, real.group[pairs]), block
    partners, keep = group_partners(route, stubs, groups)
    with located("balance"):
        tables = tuple(
            (table.thinned if is_network else table.slowed)(column, chance) if chance < 1 else table
            for table, chance in zip(block.tables, keep, strict=True)
        )
    return partners, replace(block, tables=tables)
