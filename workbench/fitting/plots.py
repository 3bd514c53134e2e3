"""Pictures of a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ...modelling.units import titled
from ..plotting.time_series import COLOURS, literal, new_figure
from ..tables.columns import display, signal_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def comparison(measured: pd.DataFrame, computed: pd.DataFrame) -> Figure:
    """For each variable, the model beside the measurements, and the residuals."""
    in_time = measured.index.name == "time"
    figure = new_figure(11, 0.4 + 3.2 * len(measured.columns))
    rows = figure.subplots(len(measured.columns), 2, squeeze=False)
    for name, (left, right) in zip(measured.columns, rows, strict=True):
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
