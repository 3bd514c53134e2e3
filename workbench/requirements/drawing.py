"""The plot of a requirement: the variable, its limits, and where it breaches them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..comparing import overlay
from ..plotting.time_series import COLOURS, envelope, literal, new_figure, style_axes
from ..tables.columns import display
from .band import Band
from .trace import Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BREACH, _FORGIVEN, _LIMIT = COLOURS[1], COLOURS[4], "#444444"
_MOST_MARKED = 500


def draw_limits(
    trace: Trace, band: Band, time: float, breaches: np.ndarray, grace: float
) -> Figure:
    signal, figure = trace.signal, new_figure(9, 1.9 if trace.signal.dtype is bool else 3.0)
    axes, (unit, factor, offset) = figure.subplots(), display(signal)
    style_axes(axes)
    times, values = envelope(trace.whole.times, trace.whole.values)
    axes.plot(times, factor * values + offset, color=COLOURS[0], lw=1.4)
    limits = [factor * limit + offset for limit in (band.low, band.high) if math.isfinite(limit)]
    limits = [limit for limit in limits if signal.dtype is not bool or 0 < limit < 1]
    axes.hlines(limits, *trace.times[[0, -1]], color=_LIMIT, ls="--", lw=1.2, label="limit")
    is_forgiven = (breaches[:, 1] - breaches[:, 0] <= grace * (1 + 1e-9)) & (grace > 0)
    _mark(axes, breaches[is_forgiven], _FORGIVEN, "within the grace")
    _mark(axes, breaches[~is_forgiven], _BREACH, "breach")
    value = factor * np.interp(time, trace.times, trace.values) + offset
    axes.plot(time, value, "o", color=_LIMIT, mfc="none", clip_on=False, label="decides the margin")
    axes.set(xlabel="time [s]", ylabel=literal(f"{signal.name} [{unit}]" if unit else signal.name))
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 7))
    if signal.dtype is bool:
        axes.set_yticks([0, 1], ["false", "true"])
    figure.legend(loc="outside upper right", ncols=4, frameon=False, fontsize=9)
    return figure


def draw_difference(trace: overlay.Trace, label: str, breaches: np.ndarray) -> Figure:
    figure = overlay.overlay([trace], ("result", label))
    for axes in figure.axes:
        _mark(axes, breaches, _BREACH, "breach")
    return figure


def _mark(axes: Axes, spans: np.ndarray, colour: str, label: str) -> None:
    """An edge keeps the shortest span in sight."""
    for i, (first, last) in enumerate(spans[:: len(spans) // _MOST_MARKED + 1]):
        axes.axvspan(first, last, color=colour, alpha=0.2, lw=1, label=None if i else label)
