"""A picture of a sweep's summary."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError
from ...modelling.units import titled
from ..plotting.time_series import COLOURS, literal, new_figure, save_figure
from ..tables.columns import display, signal_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 36


def plot_sweep(
    summary: pd.DataFrame,
    output: str | os.PathLike[str] | None = None,
    *,
    columns: Sequence[str] | None = None,
) -> Figure:
    """Plot results as curves over one swept variable, or as maps over two.

    With more, the maps are over the two that take the most values, and there is a panel for each
    combination of the rest. Crosses mark the cases that failed.

    Args:
        summary: As `sweep` returns it.
        output: A PNG, SVG or PDF file to save the figure in.
        columns: Those to plot, such as "T max"; by default the first few final values.
    """
    swept = summary.attrs.get("swept")
    if not swept:
        raise RamairError("This table does not say what was swept. Give the result of `sweep`.")
    counts = {name: len({*summary[name]}) for name in swept}
    varied = [name for name in swept if counts[name] > 1] or swept[:1]
    over = sorted(sorted(varied, key=lambda name: -counts[name])[:2], key=varied.index)
    rest = [name for name in varied if name not in over]
    parts = [part for _, part in summary.groupby(rest)] if rest else [summary]
    if len(parts) > _MOST_PANELS:  # scattered cases, as in a random sample: project them
        rest, parts = [], [summary]
    finals = [str(name) for name in summary if str(name).endswith(" final")]
    columns = columns or finals[: max(1, 6 // len(parts))]
    panels = [(name, part) for name in columns for part in parts]
    across = min(len(parts) if rest else len(panels), 4 if rest else 3)
    down = -(-len(panels) // across)
    figure = new_figure(0.6 + 4.6 * across, 0.3 + 3.5 * down)
    for place, (name, part) in enumerate(panels, 1):
        axes = figure.add_subplot(down, across, place)
        shown = [_shown(summary, column) for column in (*over, name)]
        values = [pd.Series(v).loc[part.index].to_numpy() for _, v in shown]
        axes.set_xlabel(shown[0][0])
        axes.set_ylabel(shown[1][0])
        if len(over) == 1:
            _draw_curve(axes, *values)
        else:
            drawn = _draw_map(axes, values[0], values[1], values[2], shown[2][1])
            figure.colorbar(drawn, ax=axes, label=shown[2][0])
        fixed = (_shown(summary, column) for column in rest)
        axes.set_title(", ".join(f"{n} = {v[part.index[0]]:g}" for n, v in fixed), fontsize=10)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="lower right", bbox_to_anchor=(1.03, 0.98), frameon=False, fontsize=8)
    if output is not None:
        save_figure(figure, output)
    return figure


def _shown(summary: pd.DataFrame, name: str) -> tuple[str, pd.Series]:
    """A column's label and values, in its display unit."""
    unit, factor, offset = display(signal_in(summary, name))
    if not pd.api.types.is_numeric_dtype(summary[name]):
        raise RamairError(f"The column {name!r} holds no numbers to plot.")
    return literal(titled(name, unit)), pd.Series(factor * summary[name] + offset)


def _draw_curve(axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
    order, failed = np.argsort(x), np.isnan(y)
    axes.plot(x[order], y[order], "o-", color=COLOURS[0], markersize=3)
    axes.grid(color="#e8e8e8")
    if failed.any():
        foot = axes.get_xaxis_transform()
        axes.plot(x[failed], 0 * x[failed] + 0.03, "kx", transform=foot, label="failed")


def _draw_map(axes: Axes, x: np.ndarray, y: np.ndarray, z: np.ndarray, whole: pd.Series) -> Any:
    """Cells if the cases fill a grid, else dots. Colours span `whole`, so that panels compare."""
    known = whole.dropna().to_numpy()
    low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
    reach = max(-low, high)
    colours: dict[str, Any] = {"cmap": "viridis", "vmin": low, "vmax": high}
    if low < 0 < high:  # the sign matters, as in a margin
        colours = {"cmap": "RdBu", "vmin": -reach, "vmax": reach}
    (xs, across), (ys, up) = (np.unique(v, return_inverse=True) for v in (x, y))
    if min(len(xs), len(ys)) > 1 and len(xs) * len(ys) == len({*zip(x, y, strict=True)}):
        cells = np.empty((len(ys), len(xs)))
        cells[up, across] = z
        drawn = axes.pcolormesh(xs, ys, cells, shading="nearest", **colours)
        for ticks, place in ((xs, axes.set_xticks), (ys, axes.set_yticks)):
            if len(ticks) <= 6:
                place(ticks, [f"{tick:.5g}" for tick in ticks])
    else:
        drawn = axes.scatter(x, y, c=z, edgecolors="#999999", linewidths=0.4, **colours)
    if (failed := np.isnan(z)).any():
        axes.plot(x[failed], y[failed], "kx", label="failed")
    return drawn
