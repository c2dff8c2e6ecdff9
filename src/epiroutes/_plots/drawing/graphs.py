"""Where a network's people go: each connected part by itself, and the parts packed in rows.

NetworkX's spring layout scatters the small parts, of which a sexual network has many, far around
the largest.
"""

import numpy as np

from epiroutes._base.arrays import FloatArray, IntArray

_PIVOTS, _STEPS = 50, 60
_MOST_WORK = 2.5e8  # Pairs of people, times steps.
_WIDER = 1.15  # Than high.


def places(count: int, links: IntArray) -> FloatArray:
    """[person, x or y], in about the length of a link. The same links give the same places."""
    from scipy.sparse import coo_array, csgraph

    ends = links.T.astype(np.int32)
    graph = coo_array((np.ones(len(links)), tuple(ends)), shape=(count, count)).tocsr()
    _, part = csgraph.connected_components(graph, directed=False)
    members = np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1])
    members.sort(key=len, reverse=True)
    shapes = [
        _by_distance(csgraph.shortest_path(graph[each][:, each], directed=False, unweighted=True))
        if len(each) > 2
        else np.array([[0.0, 0.0], [0.0, 1.0]])[: len(each)]
        for each in members
    ]
    at = np.empty((count, 2))
    at[np.concatenate(members)] = np.concatenate(_packed(shapes))
    return at


def _by_distance(steps: FloatArray) -> FloatArray:
    """Places as far apart as the people are steps apart, by stress majorization.

    It starts from the principal components of the distances to a few people.
    """
    count, random = len(steps), np.random.default_rng(0)
    squares = steps[:, random.permutation(count)[:_PIVOTS]] ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, spread, _ = np.linalg.svd(centred, full_matrices=False)
    start = axes[:, :2] * np.sqrt(spread[:2])
    at = (start + random.normal(0, 0.05, start.shape)).astype(np.float32)  # Parts those who tie.
    np.fill_diagonal(steps, np.inf)
    nearness = (1 / steps).astype(np.float32)
    weights = nearness**2
    total = weights.sum(axis=1, keepdims=True)
    for _ in range(min(_STEPS, int(_MOST_WORK / count**2))):
        x, y = at.T
        push = nearness / np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 + 1e-6)
        np.fill_diagonal(push, 0)
        best = (weights @ at + push.sum(axis=1, keepdims=True) * at - push @ at) / total
        at += 0.9 * (best - at)  # A whole step can swing back and forth.
    # A small world is only a few steps across, and needs room for its people all the same.
    area = np.prod(np.ptp(at, axis=0) + 1)
    return np.asarray(at * max(1, np.sqrt(1.5 * count / area)), float)


def _packed(shapes: list[FloatArray]) -> list[FloatArray]:
    """In rows from the top, the tallest first, with one link's length between them."""
    sizes = np.array([np.ptp(shape, axis=0) + 1 for shape in shapes])
    width = max(sizes[:, 0].max(), np.sqrt(_WIDER * sizes.prod(axis=1).sum()))
    order = np.argsort(-sizes[:, 1], kind="stable")
    beside, depth = sizes[order[0]]  # The rows run beside the tallest until they are past it.
    moved, x, y, row = list(shapes), 0.0, 0.0, 0.0
    for index in order:
        wide, high = sizes[index]
        if x + wide > width:
            x, y, row = beside, y + row, 0.0
            if y >= depth or x + wide > width:
                x, y, beside = 0.0, max(y, depth), 0.0
        corner = shapes[index][:, 0].min(), shapes[index][:, 1].max()
        moved[index] = shapes[index] - corner + (x, -y)
        x, row = x + wide, max(row, high * (index != order[0]))
    return moved
