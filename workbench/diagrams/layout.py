"""Place a schematic with Graphviz's layered layout.

Lengths are in points, and a point of the plane is a complex number. Graphviz gets only the sizes of
the texts, so it needs no fonts.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import Any, cast

import numpy as np

from .graph import Link, LoosePort, Node, Schematic

NAME_SIZE, SMALL_SIZE = 9.0, 7.0
LINE = 1.3  # of the font's size
PORT_INSET = 5.0  # from a box's edge to the text of a port

_SCREEN = 1100 + 1300j  # a page scrolls down more readily than sideways
_REACHES = (-1, 6, 3, 6, 3)  # for each sorting of the ports, the control point that it goes by

Slot = tuple[Link, int] | LoosePort
"""A place on the edge of a part: for the end 0 or 1 of a link, or for a loose port."""


@dataclass
class Box:
    """`inward` points into the box from each slot, and `middle` is where its name goes."""

    size: complex
    middle: complex = 0j
    centre: complex = 0j
    slots: dict[Slot, complex] = field(default_factory=dict)
    inward: dict[Slot, complex] = field(default_factory=dict)


@dataclass
class Layout:
    """A curve is the control points of cubic Béziers, from its link's `a` to its `b`."""

    size: complex
    boxes: dict[Node, Box]
    curves: dict[Link, list[complex]]


_Sides = dict[Node, tuple[list[Slot], list[Slot]]]  # of a part: upstream, and downstream


def lay_out(found: Schematic) -> Layout:
    """Left to right or top to bottom, whichever suits a page better."""
    forward = _acyclic(found.links)
    sides = _sides(found, forward)
    across, down = (_placed(found, forward, sides, is_down) for is_down in (False, True))
    is_down = 1.2 * _shrinking(down) < _shrinking(across)
    tried = [down if is_down else across]
    for reach in _REACHES:
        _sort(sides, tried[-1], is_down, reach)
        tried.append(_placed(found, forward, sides, is_down))
    return min(tried, key=_untidiness)


@cache
def text_size(text: str, size: float) -> complex:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    lines, font = text.splitlines(), FontProperties(size=size)
    widths = [text_to_path.get_text_width_height_descent(x, font, False)[0] for x in lines if x]
    return complex(1.05 * max(widths, default=0), LINE * size * len(lines))


def font_size(node: Node) -> float:
    return SMALL_SIZE if node.shape == "label" else NAME_SIZE


def slot_text(slot: Slot) -> str:
    return slot.text if isinstance(slot, LoosePort) else slot[0].ports[slot[1]]


def _acyclic(links: Sequence[Link]) -> dict[Link, bool]:
    """Whether each link runs with the layers. Connections come first, so signals feed back."""
    after: dict[Node, list[Node]] = defaultdict(list)

    def reaches(start: Node, goal: Node) -> bool:
        stack, reached = [start], {start}
        while stack and goal not in reached:
            new = [node for node in after[stack.pop()] if node not in reached]
            reached.update(new)
            stack += new
        return goal in reached

    readers: dict[Node, list[Node]] = defaultdict(list)
    for link in links:
        if link.a.shape == "label":
            readers[link.a].append(link.b)
    forward, returning = {}, set()  # labels on the way back
    for link in sorted(links, key=lambda link: (not link.kind, link.b.shape != "output")):
        a, b = link.a, link.b
        if b in readers and all(reaches(reader, a) for reader in readers[b]):
            returning.add(b)
        is_back = not reaches(a, b) if returning & {a, b} else a != b and reaches(b, a)
        forward[link] = not is_back
        after[b if is_back else a].append(a if is_back else b)
    return forward


def _sides(found: Schematic, forward: dict[Link, bool]) -> _Sides:
    sides: _Sides = {node: ([], []) for node in found.nodes if node.shape in ("part", "list")}
    for link in found.links:
        for end, node in enumerate((link.a, link.b)):
            if node in sides:
                sides[node][forward[link] == (end == 0)].append((link, end))
    for port in found.loose:
        min(sides[port.node], key=len).append(port)
    return sides


def _sort(sides: _Sides, layout: Layout, is_down: bool, reach: int) -> None:
    """Put each side's slots in the order in which their lines arrive."""

    def place(slot: Slot) -> float:
        if isinstance(slot, LoosePort):
            return math.inf
        curve = layout.curves[slot[0]][:: -1 if slot[1] else 1]
        point = curve[min(reach, len(curve) - 1)]
        return point.real if is_down else -point.imag

    for pair in sides.values():
        for side in pair:
            side.sort(key=place)


def _shrinking(layout: Layout) -> float:
    """By how much it has to be scaled down to fit a screen."""
    return max(1.0, layout.size.real / _SCREEN.real, layout.size.imag / _SCREEN.imag)


def _untidiness(layout: Layout) -> float:
    """The length of all lines, with each crossing as a long detour."""
    pieces = [pair for curve in layout.curves.values() for pair in pairwise(_polyline(curve))]
    start, end = np.array(pieces, complex).reshape(-1, 2).T
    length = float(np.abs(end - start).sum())
    if len(pieces) > 2000:
        return length
    span = (end - start).conj()[:, None]
    first, second = (np.imag(span * (point - start[:, None])) for point in (start, end))
    splits = first * second < -1e-6
    return length + 100 * np.count_nonzero(splits & splits.T)


def _polyline(curve: list[complex]) -> list[complex]:
    segments = (curve[first : first + 4] for first in range(0, len(curve) - 1, 3))
    return curve[:1] + [
        (1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d
        for a, b, c, d in segments
        for t in (0.25, 0.5, 0.75, 1)
    ]


def _plain_box(node: Node, room: float) -> Box:
    if node.shape == "junction":
        return Box(6 + 6j)
    size = text_size(node.name, font_size(node)) + (10 + 4j if node.shape == "label" else 14 + 7j)
    size += 0 if node.shape == "port" else room
    return Box(complex(math.ceil(size.real), math.ceil(size.imag)))


def _part_box(node: Node, sides: tuple[list[Slot], list[Slot]], is_down: bool) -> tuple[Box, str]:
    """A box around the origin, and as Graphviz's table with a cell for each slot."""

    def turned(size: complex) -> complex:
        """With the real part along the layers' direction."""
        return complex(size.imag, size.real) if is_down else size

    name, detail = text_size(node.name, NAME_SIZE), text_size(node.detail, SMALL_SIZE)
    title = turned(complex(max(name.real, detail.real) + 12, name.imag + detail.imag + 6))
    texts = [[turned(text_size(slot_text(s), SMALL_SIZE)) for s in side] for side in sides]
    longest = [max((text.real for text in side), default=0) for side in texts]
    depths = [math.ceil(length + PORT_INSET) if length else 2 for length in longest]
    needs = [[math.ceil(max(text.imag, 7)) + 4 + 3 * is_down for text in side] for side in texts]
    breadth = max(math.ceil(title.imag), *map(sum, needs))
    length = math.ceil(title.real) + sum(depths)
    along, aside = (-1j, 1) if is_down else (1, -1j)
    box = Box(turned(complex(length, breadth)), along * (depths[0] - depths[1]) / 2)
    strips = []
    for number, (side, need, depth) in enumerate(zip(sides, needs, depths, strict=True)):
        spare, count, cells, reached = breadth - sum(need), len(side), [], 0
        for index, (slot, least) in enumerate(zip(side, need, strict=True)):
            extent = least + spare * (index + 1) // count - spare * index // count
            inward = -along if number else along
            box.slots[slot] = aside * (reached + (extent - breadth) / 2) - inward * length / 2
            box.inward[slot] = inward
            cells.append(_cell(turned(complex(depth, extent)), f"p{len(box.slots)}"))
            reached += extent
        cells = cells or [_cell(turned(complex(depth, breadth)))]
        strips.append(f"<TD>{_table(cells, is_row=is_down)}</TD>")
    strips.insert(1, _cell(turned(complex(length - sum(depths), breadth))))
    return box, f"<{_table(strips, is_row=not is_down)}>"


def _cell(size: complex, port: str = "none") -> str:
    width, height = math.ceil(size.real), math.ceil(size.imag)
    return f'<TD PORT="{port}" FIXEDSIZE="TRUE" WIDTH="{width}" HEIGHT="{height}"></TD>'


def _table(cells: Sequence[str], *, is_row: bool = True) -> str:
    body = ("" if is_row else "</TR><TR>").join(cells)
    return f'<TABLE BORDER="0" CELLSPACING="0" CELLPADDING="0"><TR>{body}</TR></TABLE>'


def _placed(found: Schematic, forward: dict[Link, bool], sides: _Sides, is_down: bool) -> Layout:
    import pygraphviz  # slow to import

    graph = cast(Any, pygraphviz).AGraph(strict=False, directed=True)
    graph.graph_attr["rankdir"] = "TB" if is_down else "LR"
    graph.graph_attr.update(nodesep=0.2, ranksep=0.38 if is_down else 0.5)
    ids, boxes = {node: f"n{number}" for number, node in enumerate(found.nodes)}, {}
    for node, name in ids.items():
        if node in sides:
            boxes[node], table = _part_box(node, sides[node], is_down)
            graph.add_node(name, shape="plain", label=table)
        else:
            boxes[node] = _plain_box(node, found.room)
            shape = "circle" if node.shape == "junction" else "box"
            inches = {"width": boxes[node].size.real / 72, "height": boxes[node].size.imag / 72}
            graph.add_node(name, shape=shape, label="", fixedsize=True, **inches)
    edges = {}
    for number, link in enumerate(found.links):
        tail, head = [(link.a, 0), (link.b, 1)][:: 1 if forward[link] else -1]
        options: dict[str, object] = {"dir": "none", "weight": 8 if link.kind else 2}
        for (node, end), option, compass in ((tail, "tailport", "es"), (head, "headport", "wn")):
            if (link, end) in (slots := boxes[node].slots):
                options[option] = f"p{list(slots).index((link, end)) + 1}:{compass[is_down]}"
        edges[link] = ids[tail[0]], ids[head[0]], f"e{number}"
        graph.add_edge(*edges[link], **options)
    graph.layout("dot")
    for node, name in ids.items():
        box = boxes[node]
        box.centre = _point(graph.get_node(name).attr["pos"])
        box.middle += box.centre
        box.slots = {slot: box.centre + place for slot, place in box.slots.items()}
    curves = {}
    for link, edge in edges.items():
        points = graph.get_edge(*edge).attr["pos"].split()
        curves[link] = [*map(_point, points)][:: 1 if forward[link] else -1]
    size = _point(graph.graph_attr["bb"].split(",", 2)[2])
    graph.close()
    return Layout(size, boxes, curves)


def _point(text: str) -> complex:
    return complex(*map(float, text.replace("\\", "").split(",")))
