"""A qualification as one HTML page, with its plots inside."""

from __future__ import annotations

import math
from collections.abc import Sequence
from html import escape
from importlib.metadata import version
from importlib.resources import files
from string import Template
from typing import TYPE_CHECKING

import numpy as np

from ..comparing.overlay import overlay, plain_axes
from ..plotting.time_series import COLOURS, embedded, new_figure
from .deviations import Deviation
from .qualification import HEADERS, Qualification, error_rows
from .quantities import step_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SHOWN, _MOST_FOLDED = 12, 2000  # rows of a table
_BUCKETS = 600  # of the plot of step times


def report_page(result: Qualification) -> str:
    sections = [
        _list("Advice", result.advice),
        _list("Not resolved by this step", result.unresolved()),
        "<h2>Errors</h2>",
        _errors(result.judged[:_MOST_SHOWN]),
        _folded("more that decide", result.judged[_MOST_SHOWN:]),
        _folded("states, which do not decide", result.others),
    ]
    if result.traces:
        labels = f"at {step_text(result.step)}", "tight solution"
        sections.append(_image(overlay(result.traces, labels), "The variables with most error"))
    sections += ["<h2>Steps</h2>", _image(_steps(result), "Errors by step, and step times")]
    template = files(__name__.rpartition(".")[0]).joinpath("report.html")
    return Template(template.read_text(encoding="utf-8")).substitute(
        title=escape(f"{result.name} at {step_text(result.step)}"),
        outcome="passed" if result.passed else "failed",
        verdict=escape(result.verdict),
        facts="".join(f"<tr><th>{k}</th><td>{escape(v)}</td></tr>" for k, v in result.facts()),
        sections="\n".join(sections),
        version=escape(version("ramair")),
    )


def _list(title: str, lines: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f"<h2>{title}</h2><ul>{items}</ul>" if lines else ""


def _errors(found: Sequence[Deviation]) -> str:
    rows = ["<tr>" + "".join(f"<th>{header}</th>" for header in HEADERS) + "</tr>"]
    for deviation, cells in zip(found, error_rows(found), strict=True):
        mark = ' class="failed"' if deviation.excess > 1 else ""
        rows.append(f"<tr{mark}>" + "".join(f"<td>{escape(c)}</td>" for c in cells) + "</tr>")
    return f'<table class="errors">{"".join(rows)}</table>'


def _folded(what: str, found: Sequence[Deviation]) -> str:
    table = _errors(found[:_MOST_FOLDED])
    return f"<details><summary>{len(found)} {what}</summary>{table}</details>" if found else ""


def _image(figure: Figure, text: str) -> str:
    return f'<p><img alt="{text}" src="{embedded(figure, 110)}"></p>'


def _steps(result: Qualification) -> Figure:
    figure = new_figure(11, 3.2)
    by_step, over_time = figure.subplots(1, 2)
    _draw_search(by_step, result)
    plain_axes(over_time, "step time [µs]")
    over_time.set(xlabel="time [s]", yscale="log")
    if result.step_time is not None:
        each = 1e6 * np.maximum(result.step_time.each, 1e-9)
        starts = np.arange(0, len(each), math.ceil(len(each) / _BUCKETS))
        longest = np.maximum.reduceat(each, starts)
        over_time.plot(result.step * starts, longest, color=COLOURS[0], lw=1, label="longest")
        over_time.axhline(1e6 * result.step, color=COLOURS[1], label="the rig's step")
        over_time.legend(frameon=False, fontsize=9, loc="center right")
    return figure


def _draw_search(axes: Axes, result: Qualification) -> None:
    plain_axes(axes, "the worst error, in tolerances")
    axes.set(xlabel="solver step [s]", xscale="log", yscale="log")
    ended = [point for point in result.points if math.isfinite(point.peak_excess)]
    steps = [point.solver_step for point in ended]
    errors = np.maximum([[p.peak_excess for p in ended], [p.rms_excess for p in ended]], 1e-6)
    for values, label, style in zip(errors, ("peak", "RMS"), ("o-", "s--"), strict=True):
        axes.plot(steps, values, style, color=COLOURS[0], ms=4, lw=1, label=label)
    top = errors.max(initial=1.0)
    if failed := [point.solver_step for point in result.points if point not in ended]:
        axes.plot(failed, [2 * top] * len(failed), "x", color=COLOURS[1], label="the run fails")
    axes.axhline(1, color=COLOURS[2], label="tolerance")
    axes.axvline(result.solver_step, color="#555555", ls=":", label="this step")
    axes.set_ylim(errors.min(initial=1.0) / 4, 4 * top)
    axes.set_xlim(result.points[0].solver_step / 4, result.points[-1].solver_step * 4)
    axes.legend(frameon=False, fontsize=9, loc="lower right")
