"""Pictures of a fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ...modelling.units import titled
from ..plotting.time_series import COLOURS, literal, new_figure
from ..tables.columns import display, signal_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def comparison(logs: Sequence[tuple[str, pd.DataFrame, pd.DataFrame]]) -> Figure:
    """For each log's title and each variable, the model beside the measurements, and residuals."""
    panels = [(*log, name) for log in logs for name in log[1].columns]
    figure = new_figure(11, 0.4 + (3.2 if len(panels) < 4 else 2.4) * len(panels))
    rows = figure.subplots(len(panels), 2, squeeze=False)
    for (title, measured, computed, name), (left, right) in zip(panels, rows, strict=True):
        in_time = measured.index.name == "time"
        left.set_title(literal(title), loc="left", fontsize=10)
        unit, factor, offset = display(signal_in(measured, name))
        label = literal(titled(name, unit))
        seen, found = (factor * table[name].to_numpy() + offset for table in (measured, computed))
        x = measured.index.to_numpy() if in_time else seen
        if in_time:
            left.plot(x, seen, "o", color=COLOURS[0], markersize=3, label="measured")
            left.plot(x, found, color=COLOURS[1], label="computed")
            left.legend(frameon=False)
        else:
            left.plot(x, x, color="#999999", linewidth=1)
            left.plot(x, found, "o", color=COLOURS[0], markersize=4)
        left.set_ylabel(label if in_time else f"computed {label}")
        right.axhline(0, color="#999999", linewidth=1)
        right.plot(x, found - seen, "o", color=COLOURS[0], markersize=3)
        right.set_ylabel(f"residual of {label}")
        for axes in (left, right):
            axes.set_xlabel("time [s]" if in_time else f"measured {label}")
            axes.grid(color="#e8e8e8")
    return figure
