"""Plots of results, grouped by unit and in display units."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...fmu_build.files import check_writable, replacing
from ...modelling.errors import RamairError
from ..simulators import Signal
from ..tables.columns import display, signal_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#555555")
"""Mostly the Okabe–Ito colours, which colour-blind readers can tell apart."""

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


def plot(
    result: pd.DataFrame,
    output: str | os.PathLike[str] | None = None,
    *,
    columns: Sequence[str] | None = None,
    title: str | None = None,
) -> Figure:
    """Plot a result over time, with a panel for each unit.

    Args:
        result: As `run` or `cosim` returns it.
        output: A PNG, SVG or PDF file to save the figure in.
        columns: Those to plot; by default all but the inputs that never change.
    """
    time = result[signal_in(result, "time").name].to_numpy()
    panels: dict[tuple[str, bool, type], list[Signal]] = {}
    every = [str(name) for name in result if name != "time"]
    still = [
        n
        for n in result.attrs.get("inputs", ())
        if n in every and len(result) and np.ptp(result[n].to_numpy(float)) == 0
    ]
    for name in columns or [name for name in every if name not in still] or every:
        signal = signal_in(result, name)
        panels.setdefault((display(signal)[0], signal.relative, signal.dtype), []).append(signal)
    if not panels:
        raise RamairError("There is nothing to plot: the model has no outputs. Record a variable.")
    groups = sorted(panels.values(), key=lambda group: (float, int, bool).index(group[0].dtype))
    half = len(groups) if len(groups) <= 4 else -(-len(groups) // 2)
    stacks = [stack for stack in (groups[:half], groups[half:]) if stack]
    heights = [[0.2 + 0.25 * len(g) if g[0].dtype is bool else 1.9 for g in s] for s in stacks]
    figure = new_figure(5 + 4 * len(stacks), max(4.0, 0.9 + max(map(sum, heights))))
    outer = figure.add_gridspec(1, len(stacks))
    for place, (stack, ratios) in enumerate(zip(stacks, heights, strict=True)):
        grid = outer[place].subgridspec(len(stack), 1, height_ratios=ratios)
        column = grid.subplots(sharex=True, squeeze=False).ravel()
        for axes, group in zip(column, stack, strict=True):
            _style(axes)
            (_draw_switches if group[0].dtype is bool else _draw_lines)(axes, time, result, group)
        column[-1].set_xlabel("time [s]")
        figure.align_ylabels(column)
    if title:
        figure.suptitle(literal(title), x=0.01, ha="left", fontweight="bold")
    if output is not None:
        save_figure(figure, output)
    return figure


def _style(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color("#999999")
    axes.tick_params(color="#999999", labelsize=9)
    axes.grid(color="#e8e8e8", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.set_xmargin(0)


def _draw_lines(axes: Axes, time: np.ndarray, result: pd.DataFrame, group: list[Signal]) -> None:
    from matplotlib import colormaps

    many = len(group) > len(COLOURS)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(group))) if many else COLOURS
    lines = []
    for signal, colour in zip(group, colours, strict=False):
        _, factor, offset = display(signal)
        t, values = _envelope(time, result[signal.name].to_numpy(float))
        style = "default" if signal.dtype is float else "steps-post"
        lines += axes.plot(t, factor * values + offset, color=colour, lw=1.4, drawstyle=style)
    label = display(group[0])[0]
    axes.set_ylabel(literal(label + (" (difference)" if group[0].relative else "")))
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 7))
    listed = np.unique(np.linspace(0, len(group) - 1, _MOST_IN_LEGEND).round().astype(int))
    names = [literal(group[i].name) for i in listed]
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
    if group[0].dtype is int:
        axes.locator_params(axis="y", integer=True)


def _draw_switches(axes: Axes, time: np.ndarray, result: pd.DataFrame, group: list[Signal]) -> None:
    """Each Boolean in a lane of its own, filled while it is true."""
    for lane, signal in enumerate(group):
        t, values = _envelope(time, result[signal.name].to_numpy(float))
        colour, top = COLOURS[lane % len(COLOURS)], 0.7 * values - lane
        axes.fill_between(t, -lane, top, step="post", color=colour, alpha=0.2, linewidth=0)
        axes.plot(t, top, color=colour, lw=1, drawstyle="steps-post")
        across = axes.get_yaxis_transform()
        axes.text(
            0.99,
            0.33 - lane,
            literal(signal.name),
            size=9,
            ha="right",
            va="center",
            transform=across,
        )
    axes.set_yticks([])
    axes.set_ylim(0.8 - len(group), 0.9)


def _envelope(time: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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
