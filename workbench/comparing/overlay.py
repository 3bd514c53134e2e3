"""Plots of variables over their references, each beside its difference and its tolerance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..plotting.time_series import COLOURS, literal, new_figure
from ..simulators import Signal
from ..tables.columns import display
from .alignment import Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Trace:
    signal: Signal
    found: Series
    reference: Series
    difference: Series
    allowed: float

    @property
    def peak(self) -> float:
        return float(np.abs(self.difference.values).max())

    @property
    def peak_time(self) -> float:
        return float(self.difference.times[np.abs(self.difference.values).argmax()])

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.difference.values**2)))


def amount(signal: Signal, value: float) -> str:
    """A difference, in the variable's display unit."""
    unit, factor, _ = display(replace(signal, relative=True))
    return f"{factor * value:.3g} {unit}".rstrip()


def plain_axes(axes: Axes, title: str) -> None:
    axes.set_title(literal(title), loc="left", fontsize=10)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    axes.grid(color="#e8e8e8")


def overlay(traces: Sequence[Trace], labels: tuple[str, str]) -> Figure:
    """`labels` name what was found, and the reference."""
    figure = new_figure(11, 0.9 + 1.7 * len(traces))
    rows = figure.subplots(len(traces), 2, sharex=True, squeeze=False)
    for (both, apart), trace in zip(rows, traces, strict=True):
        unit, factor, offset = display(trace.signal)
        style = "steps-post" if trace.signal.is_held else "default"
        for (times, values), colour, width in (
            (trace.reference, "#b0b0b0", 3.0),
            (trace.found, COLOURS[0], 1.0),
        ):
            both.plot(times, factor * values + offset, color=colour, lw=width, drawstyle=style)
        times, values = trace.difference
        limit = factor * trace.allowed
        apart.plot(times, factor * values, color=COLOURS[1], lw=1, marker="." * (len(times) < 60))
        apart.axhspan(-limit, limit, color=COLOURS[2], alpha=0.15, lw=0)
        for axes, title in ((both, trace.signal.name), (apart, "difference")):
            plain_axes(axes, f"{title} [{unit}]" if unit else title)
            axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 7))
            axes.set_xmargin(0)
    for axes in rows[-1]:
        axes.set_xlabel("time [s]")
    handles = [*reversed(rows[0][0].lines), rows[0][1].patches[0]]
    names = [*(literal(label) for label in labels), "tolerance"]
    figure.legend(handles, names, loc="outside upper right", ncols=3, frameon=False, fontsize=9)
    return figure
