"""Plots of results, grouped by unit and in display units."""

from __future__ import annotations

import base64
import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ...fmu_build.files import check_writable, replacing
from ...modelling.errors import RamairError
from ...modelling.units import titled
from ..running.between_rows import course
from ..simulators import Signal
from ..tables.columns import display, signal_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#555555")
"""Mostly the Okabe–Ito colours, which colour-blind readers can tell apart."""

Results: TypeAlias = "pd.DataFrame | Sequence[pd.DataFrame] | Mapping[str, pd.DataFrame]"

_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_MOST_IN_LEGEND = 8
_BUCKETS = 2000


def literal(text: str) -> str:
    """Text that matplotlib will not take for mathematics."""
    return text.replace("$", r"\$")


def new_figure(width: float, height: float) -> Figure:
    """A figure that needs no screen, leaves pyplot alone and shows itself in a notebook."""
    from .notebook_figure import NotebookFigure  # matplotlib is slow to import

    return NotebookFigure(figsize=(width, height), layout="constrained")


def check_image(path: str | os.PathLike[str]) -> None:
    """Refuse, before any work is done, a path at which no image can be saved."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise RamairError(f"Cannot write {path}: end an image's name in .png, .svg or .pdf.")
    check_writable(Path(path))


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    check_image(path)
    with replacing(Path(path)) as partial:
        figure.savefig(partial, dpi=min(130, 8000 / max(figure.get_size_inches())))


def embedded(figure: Figure, dpi: int) -> str:
    """As the source of an image in a page that needs no other file."""
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=dpi)
    return f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"


class _Line(NamedTuple):
    label: str
    signal: Signal
    result: pd.DataFrame
    colour: int | None  # its run's, in an overlay

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        return envelope(*course(self.result, self.signal.name)[:2])


def _labelled(results: Results) -> Mapping[str, pd.DataFrame]:
    if isinstance(results, pd.DataFrame):
        return {"": results}
    if isinstance(results, Mapping):
        return {str(label): result for label, result in results.items()}
    return {f"run {number}": result for number, result in enumerate(results, 1)}


def _worth_plotting(results: Sequence[pd.DataFrame]) -> list[str]:
    """All but the inputs that have one value throughout."""
    every = list(dict.fromkeys(str(name) for each in results for name in each if name != "time"))

    def is_still(name: str) -> bool:
        having = [result for result in results if name in result]
        if not all(len(result) and name in result.attrs.get("inputs", ()) for result in having):
            return False
        return np.ptp(np.concatenate([course(result, name).values for result in having])) == 0

    return [name for name in every if not is_still(name)] or every


def plot(
    result: Results,
    output: str | os.PathLike[str] | None = None,
    *,
    columns: Sequence[str] | None = None,
    title: str | None = None,
) -> Figure:
    """Plot a result over time, with a panel for each unit; or overlay several, by variable.

    Args:
        result: As `run` or `cosim` returns it; or several, in a list or by their labels.
        output: A PNG, SVG or PDF file to save the figure in.
        columns: Those to plot; by default all but the inputs that never change.
    """
    runs, is_overlay = _labelled(result), not isinstance(result, pd.DataFrame)
    for each in runs.values():
        signal_in(each, "time")
    panels: dict[object, list[_Line]] = {}
    for name in columns or _worth_plotting(list(runs.values())):
        is_known = any(name in each for each in runs.values())
        for number, (label, each) in enumerate(runs.items()):
            if is_known and name not in each:
                continue
            signal = signal_in(each, name)
            key = display(signal)[0], signal.relative, signal.dtype, is_overlay and name
            line = _Line(label or name, signal, each, number if is_overlay else None)
            panels.setdefault(key, []).append(line)
    if not panels:
        raise RamairError("There is nothing to plot: the model has no outputs. Record a variable.")
    groups = sorted(panels.values(), key=lambda g: (float, int, bool).index(g[0].signal.dtype))
    half = len(groups) if len(groups) <= 4 else -(-len(groups) // 2)
    stacks = [stack for stack in (groups[:half], groups[half:]) if stack]
    heights = [[_height(group) for group in stack] for stack in stacks]
    figure = new_figure(5 + 4 * len(stacks), max(4.0, 0.9 + max(map(sum, heights))))
    outer = figure.add_gridspec(1, len(stacks))
    for place, (stack, ratios) in enumerate(zip(stacks, heights, strict=True)):
        grid = outer[place].subgridspec(len(stack), 1, height_ratios=ratios)
        column = grid.subplots(sharex=True, squeeze=False).ravel()
        for axes, group in zip(column, stack, strict=True):
            style_axes(axes)
            (_draw_switches if group[0].signal.dtype is bool else _draw_lines)(axes, group)
        column[-1].set_xlabel("time [s]")
        figure.align_ylabels(column)
    if title:
        figure.suptitle(literal(title), x=0.01, ha="left", fontweight="bold")
    if output is not None:
        save_figure(figure, output)
    return figure


def _height(group: list[_Line]) -> float:
    return 0.2 + 0.25 * len(group) if group[0].signal.dtype is bool else 1.9


def style_axes(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color("#999999")
    axes.tick_params(color="#999999", labelsize=9)
    axes.grid(color="#e8e8e8", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.set_xmargin(0)


def _draw_lines(axes: Axes, group: list[_Line]) -> None:
    from matplotlib import colormaps

    first, places = (
        group[0],
        [i if each.colour is None else each.colour for i, each in enumerate(group)],
    )
    many = places[-1] >= len(COLOURS)
    colours = colormaps["viridis"](np.linspace(0, 0.9, places[-1] + 1)) if many else COLOURS
    lines = []
    for line, place in zip(group, places, strict=True):
        (_, factor, offset), (t, values) = display(line.signal), line.points()
        style = "default" if line.signal.dtype is float else "steps-post"
        lines += axes.plot(t, factor * values + offset, c=colours[place], lw=1.4, drawstyle=style)
    label = display(first.signal)[0] + (" (difference)" if first.signal.relative else "")
    axes.set_ylabel(literal(label if first.colour is None else titled(first.signal.name, label)))
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 7))
    listed = np.unique(np.linspace(0, len(group) - 1, _MOST_IN_LEGEND).round().astype(int))
    names = [literal(group[i].label) for i in listed]
    names[-1] += f" ({len(listed)} of {len(group)} named)" if many else ""
    axes.legend(
        [lines[i] for i in listed],
        names,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=max(1, 80 // (6 + max(map(len, names)))),
        frameon=False,
        fontsize=9,
        handlelength=1.2,
        columnspacing=1.2,
        labelspacing=0.2,
        borderpad=0,
        borderaxespad=0.1,
    )
    if first.signal.dtype is int:
        axes.locator_params(axis="y", integer=True)


def _draw_switches(axes: Axes, group: list[_Line]) -> None:
    """Each Boolean in a lane of its own, filled while it is true."""
    for lane, line in enumerate(group):
        (t, values), place = line.points(), lane if line.colour is None else line.colour
        colour, top = COLOURS[place % len(COLOURS)], 0.7 * values - lane
        axes.fill_between(t, -lane, top, step="post", color=colour, alpha=0.2, linewidth=0)
        axes.plot(t, top, color=colour, lw=1, drawstyle="steps-post")
        across = axes.get_yaxis_transform()
        axes.text(
            0.99,
            0.33 - lane,
            literal(line.label if line.colour is None else f"{line.signal.name}, {line.label}"),
            size=9,
            ha="right",
            va="center",
            transform=across,
            bbox={"facecolor": "white", "alpha": 0.75, "pad": 0.5, "linewidth": 0},
        )
    axes.set_yticks([])
    axes.set_ylim(0.8 - len(group), 0.9)


def envelope(time: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of a long series, the ends and extremes of each pixel's worth, so that no peak is lost."""
    size = len(values) // _BUCKETS
    if size < 8:
        return time, values
    starts = np.arange(0, len(values) - size + 1, size)
    buckets = values[: size * len(starts)].reshape(-1, size)
    extremes = [starts + buckets.argmin(axis=1), starts + buckets.argmax(axis=1)]
    rest = np.arange(starts[-1] + size, len(values))
    kept = np.unique(np.concatenate([starts, starts + size - 1, *extremes, rest]))
    return time[kept], values[kept]
