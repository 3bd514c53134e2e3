"""Draw a schematic with matplotlib."""

from __future__ import annotations

import io
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...modelling.errors import RamairError
from ...modelling.loading import Target, load
from ...modelling.model import Model
from ..plotting.time_series import COLOURS, check_image, literal, new_figure, save_figure
from ..simulators import is_fmu
from .graph import Link, LoosePort, Node, Schematic
from .layout import (
    LINE,
    NAME_SIZE,
    PORT_INSET,
    SMALL_SIZE,
    Box,
    font_size,
    lay_out,
    slot_text,
    text_size,
)
from .schematic import schematic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Lengths are in points, and a point of the plane is a complex number.
_MARGIN, _HEAD, _FOOT = 14, 38, 34
_ARROW, _VALUE = 6, 52
_SIGNAL, _FAINT = "#8a8a8a", "#667085"
_STYLES = {  # the fill, the outline and the corners' radius
    "part": ("#f3f6fa", "#44546a", 3),
    "list": ("#f3f6fa", "#44546a", 3),
    "input": ("#e6f4ea", "#4c9a63", 7),
    "output": ("#fdf1df", "#c98a2b", 7),
    "port": ("white", "#44546a", 7),
    "variable": ("white", "#aaaaaa", 7),
    "label": ("white", "#e2e2e2", 4),
}


def diagram(
    target: Target,
    output: str | os.PathLike[str] | None = None,
    *,
    set: Mapping[str, object] | None = None,
    inside: str = "",
) -> Figure:
    """Draw a model's parts, their connections and the signals between them.

    The model need not be well posed, so this also helps to find a missing connection. In
    an SVG, each part, port, connection, signal and variable has an `id` made of its name.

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
    figure = _Drawing(found).figure
    if output is not None:
        save_figure(figure, output)
    return figure


def svg_for_values(model: Model, inside: str = "") -> bytes:
    """With room beside each variable. Its value is to end at the element `value:NAME`."""
    text = io.BytesIO()
    _Drawing(replace(schematic(model, inside), room=_VALUE)).figure.savefig(text, format="svg")
    return text.getvalue()


class _Drawing:
    def __init__(self, found: Schematic) -> None:
        layout = lay_out(found)
        kinds = [link.kind for link in found.links] + [port.kind for port in found.loose]
        named = [kind for kind in dict.fromkeys(kinds) if kind]
        self._colours = {kind: COLOURS[i % len(COLOURS)] for i, kind in enumerate(named)}
        self._ids: Counter[str] = Counter()
        self._room = found.room
        keys = [*named, *["signal"] * (None in kinds), *["not connected"] * bool(found.loose)]
        legend = sum(text_size(key, 8).real + 40 for key in keys)
        width = max(layout.size.real, legend, 1.2 * text_size(found.title, 12).real) + 2 * _MARGIN
        top = layout.size.imag + _HEAD
        self.figure = new_figure(width / 72, (top + _FOOT) / 72)
        self.figure.set_layout_engine("none")
        self._axes = self.figure.add_axes((0, 0, 1, 1))
        self._axes.set(xlim=(-_MARGIN, width - _MARGIN), ylim=(-_FOOT, top))
        self._axes.set_axis_off()
        self._text(found.title, complex(0, top - 18), 12, ha="left", weight="bold")
        for link, curve in layout.curves.items():
            self._link(link, curve)
        for node, box in layout.boxes.items():
            if node.shape == "junction":
                kind = next(link.kind for link in found.links if node in (link.a, link.b))
                self._marker(box.centre, "o", kind, self._id("junction", *node.paths))
            else:
                self._box(node, box)
        self._legend(keys)

    def _id(self, kind: str, *paths: str) -> str:
        """The same name a second time gets "#2"."""
        name = f"{kind}:{'|'.join(paths)}"
        self._ids[name] += 1
        return name if self._ids[name] == 1 else f"{name}#{self._ids[name]}"

    def _text(self, text: str, place: complex, size: float, **style: Any) -> None:
        style = {"ha": "center", "va": "center_baseline", "zorder": 5, **style}
        self._axes.text(place.real, place.imag, literal(text), size=size, **style)

    def _lines(self, node: Node, centre: complex) -> None:
        lines, size = node.name.split("\n"), font_size(node)
        for number, (line, path) in enumerate(zip(lines, node.paths, strict=False)):
            place = centre + 1j * LINE * size * ((len(lines) - 1) / 2 - number)
            is_one = node.shape != "port" and not line.startswith("and ")
            name = self._id("variable", path) if is_one else None
            style = {"gid": name, "color": _FAINT if node.shape == "label" else "k"}
            if self._room and is_one:
                half = (text_size(node.name, size).real + self._room) / 2
                anchor = self._id("value", path)
                self._axes.plot([place.real + half] * 2, [place.imag] * 2, lw=0, gid=anchor)
                place, style["ha"] = place - half, "left"
            self._text(line, place, size, **style)

    def _marker(
        self, place: complex, marker: str, kind: str | None, name: str, *, hollow: bool = False
    ) -> None:
        colour = self._colours[kind or ""]
        style = {"color": colour, "markerfacecolor": "white" if hollow else colour, "zorder": 4}
        size = 7 if marker == "o" else 4.5
        self._axes.plot(place.real, place.imag, marker, markersize=size, gid=name, **style)

    def _frame(self, centre: complex, size: complex, shape: str, name: str | None = None) -> None:
        from matplotlib.patches import FancyBboxPatch

        (fill, outline, radius), corner = _STYLES[shape], centre - size / 2
        style = f"round,pad=0,rounding_size={min(radius, size.imag / 2, size.real / 2)}"
        patch = FancyBboxPatch((corner.real, corner.imag), size.real, size.imag, style)
        patch.set(facecolor=fill, edgecolor=outline, linewidth=1, zorder=3, gid=name)
        self._axes.add_patch(patch)

    def _box(self, node: Node, box: Box) -> None:
        kind = {"part": "part", "list": "part", "port": "port"}.get(node.shape)
        if node.shape == "list":
            self._frame(box.centre + 3 + 3j, box.size, node.shape)
        self._frame(box.centre, box.size, node.shape, kind and self._id(kind, *node.paths))
        if not node.detail:
            self._lines(node, box.centre)
            return
        self._text(node.name, box.middle + 0.5j * LINE * SMALL_SIZE, NAME_SIZE)
        self._text(node.detail, box.middle - 0.5j * LINE * NAME_SIZE, SMALL_SIZE, color=_FAINT)
        for slot, place in box.slots.items():
            if isinstance(slot, LoosePort):
                kind = slot.kind
                self._marker(place, "s", kind, self._id("port", slot.path), hollow=True)
            elif kind := slot[0].kind:
                self._marker(place, "s", kind, self._id("port", slot[0].paths[-slot[1]]))
            if text := slot_text(slot):
                size, inward = text_size(text, SMALL_SIZE), box.inward[slot]
                depth = PORT_INSET + (size.real if inward.real else size.imag - 2) / 2
                self._text(
                    text, place + depth * inward, SMALL_SIZE, color=self._colours[kind or ""]
                )

    def _link(self, link: Link, curve: list[complex]) -> None:
        from matplotlib.patches import PathPatch, Polygon
        from matplotlib.path import Path

        codes = [Path.MOVETO] + [Path.CURVE4] * (len(curve) - 1)
        line = PathPatch(Path([(z.real, z.imag) for z in curve], codes), fill=False)
        if link.kind:
            name = self._id("connection", *sorted(link.paths))
            line.set(edgecolor=self._colours[link.kind], linewidth=1.8, zorder=2, gid=name)
        else:
            name = self._id("signal", f"{link.a.paths[0]}>{link.b.paths[0]}")
            line.set(edgecolor=_SIGNAL, linewidth=0.8, zorder=1, gid=name)
        if not link.kind and link.b.shape != "label":
            tip = curve[-1]
            back = next((z - tip for z in reversed(curve) if abs(z - tip) > _ARROW), -1)
            corners = [tip + _ARROW * back / abs(back) * z for z in (0, 1 + 0.35j, 1 - 0.35j)]
            head = Polygon([(z.real, z.imag) for z in corners], color=_SIGNAL, linewidth=0)
            self._axes.add_patch(head)
        self._axes.add_patch(line)

    def _legend(self, keys: list[str]) -> None:
        from matplotlib.lines import Line2D

        styles: dict[str, dict[str, Any]] = {
            **{kind: {"color": colour, "lw": 2} for kind, colour in self._colours.items()},
            "signal": {"color": _SIGNAL, "lw": 0.9, "marker": ">", "markersize": 4},
            "not connected": {"color": _FAINT, "lw": 0, "marker": "s", "mfc": "white", "ms": 4.5},
        }
        if keys:
            lines = [Line2D([], [], **styles[key]) for key in keys]
            options = {"loc": "lower left", "ncols": len(keys), "frameon": False, "fontsize": 8}
            self._axes.legend(lines, map(literal, keys), **options)
