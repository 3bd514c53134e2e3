"""Draw a schematic with matplotlib."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ...modelling.errors import RamairError
from ...modelling.loading import Target, load
from ..plotting.time_series import COLOURS, check_image, literal, new_figure, save_figure
from ..simulators import is_fmu
from .schematic import Link, Node, Schematic, schematic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Lengths are in inches, and a point of the plane is a complex number.
_LETTER = 0.078
_SIGNAL = "#8a8a8a"
_STYLES = {  # the fill, the outline and the corners' radius
    "part": ("#f3f6fa", "#44546a", 0.04),
    "list": ("#f3f6fa", "#44546a", 0.04),
    "input": ("#e6f4ea", "#4c9a63", 0.12),
    "output": ("#fdf1df", "#c98a2b", 0.12),
    "port": ("white", "#44546a", 0.12),
    "variable": ("white", "#cccccc", 0.12),
}


def diagram(
    target: Target,
    output: str | os.PathLike[str] | None = None,
    *,
    set: Mapping[str, object] | None = None,
    inside: str = "",
) -> Figure:
    """Draw a model's parts, their connections and the signals between them.

    The model need not be well posed, so this also helps to find a missing connection.

    Args:
        target: A built-in system's name, "file.py:Class", a model or its class.
        output: A PNG, SVG or PDF file to save the figure in.
        set: Constructor arguments.
        inside: The name of a sub-model to draw in place of the whole.
    """
    if is_fmu(target):
        raise RamairError(f"{target} does not tell of its components. Give the model instead.")
    if output is not None:
        check_image(output)
    found = schematic(load(target, set)[0], inside)
    if not found.nodes:
        raise RamairError(f"{found.title} has no parts, inputs or outputs to draw.")
    figure = _draw(found)
    if output is not None:
        save_figure(figure, output)
    return figure


def _half_size(node: Node) -> complex:
    if node.shape == "junction":
        return 0.01 + 0.01j
    lines = node.name.split("\n")
    width = _LETTER * max(*map(len, lines), 0.8 * len(node.detail)) + 0.2
    return complex(width / 2, 0.22 if node.detail else 0.055 + 0.07 * len(lines))


def _centres(found: Schematic) -> dict[Node, complex]:
    from .layout import place  # scipy.optimize is slow to import

    number = {node: i for i, node in enumerate(found.nodes)}
    edges = np.array([(number[link.a], number[link.b]) for link in found.links], int)
    weights = np.array([2.0 if link.kind else 0.7 for link in found.links])
    pull = np.array([{"input": -1, "output": 1}.get(node.shape, 0) for node in found.nodes])
    places = place(len(number), edges.reshape(-1, 2), weights, pull)
    across = max(2 * _half_size(node).real for node in found.nodes) + 0.55
    return {
        node: complex(across * x, 0.95 * y) for node, (x, y) in zip(number, places, strict=True)
    }


def _draw(found: Schematic) -> Figure:
    from matplotlib.lines import Line2D

    centres = _centres(found)
    kinds = dict.fromkeys(link.kind for link in found.links if link.kind)
    colours = {kind: COLOURS[i % len(COLOURS)] for i, kind in enumerate(kinds)}
    left = min((c - _half_size(node)).real for node, c in centres.items()) - 0.2
    right = max(max((c + _half_size(node)).real for node, c in centres.items()) + 0.2, left + 4)
    top = max(centre.imag for centre in centres.values()) + 0.7
    figure = new_figure(right - left, top + 0.75)
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(-0.75, top))
    axes.set_axis_off()
    axes.text(left + 0.15, top - 0.15, literal(found.title), weight="bold", size=12, va="top")
    parallel, drawn = Counter(frozenset((k.a, k.b)) for k in found.links), Counter()
    for link in found.links:
        pair = frozenset((link.a, link.b))
        shift = 0.14 * (drawn[pair] - (parallel[pair] - 1) / 2)
        drawn[pair] += 1
        _draw_link(axes, link, centres, shift, colours.get(link.kind or "", _SIGNAL))
    for node, centre in centres.items():
        if node.shape != "junction":
            _draw_node(axes, node, centre)
    keys = {kind: Line2D([], [], color=colour, lw=2) for kind, colour in colours.items()}
    if any(link.kind is None for link in found.links):
        keys["signal"] = Line2D([], [], color=_SIGNAL, lw=0.9, marker=">", markersize=4)
    if keys:
        axes.legend(keys.values(), keys, loc="lower left", ncols=6, frameon=False, fontsize=8)
    return figure


def _draw_node(axes: Axes, node: Node, centre: complex) -> None:
    from matplotlib.patches import FancyBboxPatch

    fill, outline, radius = _STYLES[node.shape]
    half = _half_size(node)
    for behind in (0.05 + 0.05j, 0) if node.shape == "list" else (0,):
        corner, style = centre - half + behind, f"round,pad=0,rounding_size={radius}"
        box = FancyBboxPatch((corner.real, corner.imag), 2 * half.real, 2 * half.imag, style)
        box.set(facecolor=fill, edgecolor=outline, linewidth=1, zorder=3)
        axes.add_patch(box)
    x, y = centre.real, centre.imag
    axes.text(x, y + 0.075 * bool(node.detail), node.name, size=9, ha="center", va="center")
    axes.text(x, y - 0.1, node.detail, size=7, ha="center", va="center", color="#667085")


def _draw_link(
    axes: Axes, link: Link, centres: Mapping[Node, complex], shift: float, colour: str
) -> None:
    along = (centres[link.b] - centres[link.a]) / abs(centres[link.b] - centres[link.a])
    aside = shift * 1j * (along if (along.real, along.imag) > (0, 0) else -along)
    ends = []
    for node, port, out in ((link.a, link.ports[0], along), (link.b, link.ports[1], -along)):
        half, start = _half_size(node), 0 if node.shape == "junction" else aside
        reach = min(
            (h - s * np.sign(d)) / abs(d)
            for h, s, d in ((half.real, start.real, out.real), (half.imag, start.imag, out.imag))
            if d
        )
        end = centres[node] + start + reach * out
        ends.append((end.real, end.imag))
        if link.kind:
            marker, size = ("o", 7) if node.shape == "junction" else ("s", 4.5)
            axes.plot(*ends[-1], marker, color=colour, markersize=size, zorder=4)
        if port:
            _label_port(axes, port, end, out, aside, colour)
    # A straight line through a third node would seem to end there.
    a, span = centres[link.a], centres[link.b] - centres[link.a]
    seen = [(centre - a) / span for centre in centres.values()]
    blocked = any(0.01 < z.real < 0.99 and abs(z.imag * span) < 0.2 for z in seen)
    style = {"arrowstyle": "-", "lw": 1.8} if link.kind else {"arrowstyle": "-|>", "lw": 0.8}
    style |= {"color": colour, "shrinkA": 0, "shrinkB": 0}
    style["connectionstyle"] = f"arc3,rad={blocked / abs(span)}"
    axes.annotate("", ends[1], ends[0], arrowprops=style, size=9, zorder=2 if link.kind else 1)


def _label_port(
    axes: Axes, port: str, end: complex, out: complex, aside: complex, colour: str
) -> None:
    """Beside the line that leaves the port in the direction `out`, clear of the part's box.

    Of two upright lines side by side, each has its label on the outside, towards `aside`.
    """
    if abs(out.imag) < 1e-9:
        place, right, above = end + 0.05 * out + 0.03j, out.real > 0, True
    elif abs(out.real) < 1e-9:
        right, above = aside.real >= 0, out.imag > 0
        place = end + 0.04 * out + (0.05 if right else -0.05)
    else:
        place, right, above = end + 0.22 * out, out.real > 0, out.imag < 0
    alignment = {"ha": "left" if right else "right", "va": "bottom" if above else "top"}
    axes.text(place.real, place.imag, port, alignment, size=6.5, color=colour, zorder=5)
