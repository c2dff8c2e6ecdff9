"""Where a flow diagram's parts go, in points from its top left.

Boxes stand in one column, which suits a phone and any number of stages. Each arrow that leaves a
box sideways gets a slot of its own, and the box grows to hold them, so no two labels can meet.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from epiroutes._plots.drawing.style import text_width
from epiroutes._plots.flows.parts import Box, Diagram, Side

BOX_FONT, LABEL_FONT, LINE_SPACING = 10.0, 8.5, 1.25
_PAD, _LANE, _HEAD = 7.0, 9.0, 12.0

Point = tuple[float, float]


class Placed(NamedTuple):
    box: Box
    x: float
    y: float
    width: float
    height: float


class Label(NamedTuple):
    text: str
    x: float
    y: float
    anchor: Literal["center", "bottom"]


class Arrow(NamedTuple):
    points: list[Point]
    both_ways: bool = False


@dataclass
class Layout:
    width: float = 0.0
    height: float = 0.0
    boxes: list[Placed] = field(default_factory=list)
    arrows: list[Arrow] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    frame: Placed | None = None


def lay_out(diagram: Diagram) -> Layout:
    skips = {ends: text for ends, text in sorted(diagram.arrows.items()) if ends[1] > ends[0] + 1}
    left, right = diagram.left, diagram.right
    x = _box_width(left.box) + _span(list(left.arrows.values())) + _PAD if left else 0.0
    column = _column(diagram, skips, x + _PAD * bool(diagram.frame))
    layout = Layout(boxes=list(column), height=column[-1].y + column[-1].height)
    edge = column[0].x + column[0].width
    sideways = [*skips.values(), *(right.arrows.values() if right else ())]
    lanes_start = edge + (_span(sideways) if sideways else 0)
    slots = [box.y for box in column]  # Where each box's next slot starts, on its right.
    layout.width = max(
        _add_steps(layout, diagram, column), _add_skips(layout, skips, column, slots, lanes_start)
    )
    if diagram.frame:
        layout.width, layout.height = layout.width + _PAD, layout.height + _PAD
        layout.frame = Placed(Box(diagram.frame, ""), x, 0, layout.width - x, layout.height)
    if left:
        _add_left(layout, left, column)
    if right:
        _add_right(layout, right, column, slots)
    return layout


def _height(text: str, size: float = LABEL_FONT) -> float:
    return (text.count("\n") + 1) * size * LINE_SPACING


def _slot(text: str) -> float:
    return _height(text) + 6


def _span(labels: Sequence[str]) -> float:
    """The length of arrow that any of these labels needs."""
    return max((text_width(text, LABEL_FONT) for text in labels), default=0) + _HEAD + _PAD


def _box_width(box: Box) -> float:
    return text_width(box.text, BOX_FONT) + 2 * _PAD


def _box_height(box: Box) -> float:
    return _height(box.text, BOX_FONT) + 2 * _PAD


def _column(diagram: Diagram, skips: dict[tuple[int, int], str], x: float) -> list[Placed]:
    width = max(52, *map(_box_width, diagram.boxes))
    exits = diagram.left.arrows if diagram.left else {}
    across = diagram.right.arrows if diagram.right else {}
    placed, y = [], 20.0 if diagram.frame else 0.0
    for row, box in enumerate(diagram.boxes):
        labels = [text for (source, _), text in skips.items() if source == row]
        labels += [across[row]] if row in across else []
        arrival = _HEAD * any(target == row for _, target in skips)
        sides = arrival + sum(map(_slot, labels)), _slot(exits.get(row, ""))
        height = max(_box_height(box), max(sides) + _PAD)
        placed.append(Placed(box, x, y, width, height))
        step = diagram.arrows.get((row, row + 1), diagram.arrows.get((row + 1, row)))
        y += height + (_HEAD if step is None else _height(step) + 16)
    return placed


def _add_steps(layout: Layout, diagram: Diagram, column: Sequence[Placed]) -> float:
    """Add the arrows between neighbours, and return how far right their labels reach."""
    x, reach = column[0].x + column[0].width / 2, 0.0
    for (source, target), text in diagram.arrows.items():
        if abs(source - target) == 1:
            upper, lower = column[min(source, target)], column[max(source, target)]
            points = [(x, upper.y + upper.height), (x, lower.y)]
            layout.arrows.append(Arrow(points if source < target else points[::-1]))
            middle = (points[0][1] + lower.y) / 2
            layout.labels.append(Label(text, x + _PAD, middle, "center"))
            reach = max(reach, x + _PAD + text_width(text, LABEL_FONT))
    return reach


def _add_skips(
    layout: Layout,
    skips: dict[tuple[int, int], str],
    column: Sequence[Placed],
    slots: list[float],
    start: float,
) -> float:
    """Add the arrows that pass other boxes, by one lane for each target. Return the last lane."""
    if not skips:
        return start
    # Lanes keep clear of the labels between the boxes.
    start = max(
        start, *(each.x + text_width(each.text, LABEL_FONT) + _PAD for each in layout.labels)
    )
    edge, targets = column[0].x + column[0].width, sorted({target for _, target in skips})
    for target in targets:
        slots[target] += _HEAD
    for (source, target), text in skips.items():
        slots[source] += _slot(text)
        y, arrival = slots[source], column[target].y + _HEAD - 2
        lane = start + _LANE * targets.index(target)
        layout.arrows.append(Arrow([(edge, y), (lane, y), (lane, arrival), (edge, arrival)]))
        layout.labels.append(Label(text, edge + _PAD, y - 2, "bottom"))
    return start + _LANE * (len(targets) - 1)


def _add_left(layout: Layout, side: Side, column: Sequence[Placed]) -> None:
    width = _box_width(side.box)
    for row, text in side.arrows.items():
        y = column[row].y + max(column[row].height / 2, _slot(text))
        points = [(column[row].x, y), (width, y)]
        layout.arrows.append(Arrow(points[::-1] if side.inward else points))
        layout.labels.append(Label(text, width + _HEAD, y - 2, "bottom"))
    box = _beside(side, column, 0)
    layout.boxes.append(box)
    layout.height = max(layout.height, box.y + box.height)


def _add_right(layout: Layout, side: Side, column: Sequence[Placed], slots: list[float]) -> None:
    edge, x = column[0].x + column[0].width, layout.width + _HEAD
    for row, text in side.arrows.items():
        y = slots[row] + _slot(text)
        layout.arrows.append(Arrow([(edge, y), (x, y)], side.both_ways))
        layout.labels.append(Label(text, edge + _HEAD, y - 2, "bottom"))
    box = _beside(side, column, x)
    layout.boxes.append(box)
    layout.width, layout.height = x + box.width, max(layout.height, box.y + box.height)


def _beside(side: Side, column: Sequence[Placed], x: float) -> Placed:
    """A box as tall as the rows that lead to it."""
    first, last = column[min(side.arrows, default=0)], column[max(side.arrows, default=0)]
    height = max(last.y + last.height - first.y, _box_height(side.box))
    return Placed(side.box, x, first.y, _box_width(side.box), height)
