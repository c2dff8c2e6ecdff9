"""From what the file says of degrees to blocks of networks and their partners."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from epiroutes._base import limits
from epiroutes._base.arrays import FloatArray, IntArray
from epiroutes._base.errors import InputError, located
from epiroutes._base.text import printable
from epiroutes._schema import routes as written
from epiroutes._schema.degrees import Degrees, JointDegrees, Survey
from epiroutes._schema.values import rescaled
from epiroutes._system.degrees import DegreeTable, degree_table
from epiroutes._system.names import check_names
from epiroutes._system.partners import Block, Partners, degree_partners, group_partners
from epiroutes._system.sources import Sources


@contextmanager
def in_route(name: str) -> Iterator[None]:
    """Complete the path of an error that starts with one of the route's keys."""
    try:
        yield
    except InputError as error:
        raise InputError(f"routes.{printable(name)}.{error}") from None


def check_with_groups(route: written.Network, groups: Sequence[str]) -> None:
    for key in ("edges", "degree_mixing", "assortativity"):
        if groups and getattr(route, key) not in (None, 0):
            raise InputError(f"{key}: this cannot go with [groups]. Remove one of the two.")
    if route.mixing is not None and not groups:
        raise InputError("mixing: this is between groups. Add [groups], or use degree_mixing.")


def joint_blocks(
    joints: Sequence[JointDegrees], networks: Mapping[str, written.Network], groups: int
) -> list[Block]:
    blocks: list[Block] = []
    for index, joint in enumerate(joints):
        with located(f"joint_degrees[{index}].routes"):
            earlier = [name for block in blocks for name in block.networks]
            check_names("network", [*earlier, *joint.routes], list(networks))
        for name in joint.routes:
            route = networks[name]
            own = [route.degrees, route.edges, *(each.degrees for each in route.by_group.values())]
            if any(each is not None for each in own):
                raise InputError(
                    f"routes.{printable(name)}: joint_degrees gives its degrees. "
                    "Remove its own degrees or edges."
                )
        with located(f"joint_degrees[{index}].table"):
            blocks.append(Block(tuple(joint.routes), (_joint_table(joint),) * groups))
    return blocks


def _joint_table(joint: JointDegrees) -> DegreeTable:
    shares = rescaled(dict(enumerate(row[-1] for row in joint.table)))
    degrees = np.array(joint.table)[:, :-1].astype(np.int64)
    if degrees.max() > limits.DEGREE:
        raise InputError(f"the largest degree allowed is {limits.DEGREE:,}. Give less.")
    return DegreeTable.merged(degrees, np.array(list(shares.values())))


def own_block(name: str, route: written.Network, groups: Sequence[str], sources: Sources) -> Block:
    """The block of a network whose degrees are independent of all others."""

    def table(key: str, degrees: Degrees | None) -> DegreeTable:
        with located(key):
            if degrees is None:
                raise InputError("this is missing. Give degrees, edges or joint_degrees.")
            return degree_table(sources.survey(degrees) if isinstance(degrees, Survey) else degrees)

    own = {
        group: table(f"by_group.{printable(group)}.degrees", each.degrees)
        for group, each in route.by_group.items()
        if each.degrees is not None
    }
    if groups and len(own) == len(groups):
        return Block((name,), tuple(own[group] for group in groups))
    if own and route.degrees is None:
        missing = next(group for group in groups if group not in own)
        raise InputError(f"by_group.{printable(missing)}.degrees: this is missing. Add it.")
    shared = table("degrees", route.degrees)
    return Block((name,), tuple(own.get(group, shared) for group in groups) or (shared,))


def build_partners(
    route: written.Network,
    block: Block,
    column: int,
    groups: Sequence[str],
    shares: FloatArray,
    end_degrees: IntArray | None,
) -> tuple[Partners, Block]:
    """A network's partners, and its block after any thinning that balances them."""
    stubs = shares * [table.shares @ table.degrees[:, column] for table in block.tables]
    if stubs.any() and (route.degree_mixing is not None or route.assortativity):
        return degree_partners(route, block.tables[0], column, end_degrees), block
    partners, keep = group_partners(route, stubs, groups)
    with located("balance"):
        tables = tuple(
            table.thinned(column, chance) if chance < 1 else table
            for table, chance in zip(block.tables, keep, strict=True)
        )
    return partners, Block(block.networks, tables)
