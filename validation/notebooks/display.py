"""The tables and charts that the notebooks share."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from ...modelling.errors import RamairError
from ...systems.fitted import fitted
from ...workbench.plotting.notebook_figure import NotebookFigure
from ..rows import Row
from ..run_cases import validate

__all__ = ["Panel", "chart", "compare", "fitted_values", "misprints", "table"]


@dataclass(frozen=True, repr=False)
class Html:
    text: str

    def _repr_html_(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return "<a table>"


def _number(value: Any, digits: int = 6) -> str:
    if value is None or pd.isna(value):
        return ""
    return f"{float(f'{value:.{digits}g}'):.8g}".replace("-", "−")


def _pair(row: Row) -> tuple[str, str]:
    """Their value and ours, with more digits where the tolerance is fine, and few for an error."""
    fine = row.tolerance is not None and row.tolerance < 2e-3 * abs(row.published)
    digits = 3 if not row.published else 6 if fine else 4
    theirs = _number(row.published, digits if row.role == "verified" else 6)
    return theirs, _number(row.computed, digits)


def _gap(row: Row) -> float:
    """Ours less theirs, without the rounding errors that would change from run to run."""
    gap = row.computed - row.published
    return gap if abs(gap) > 1e-9 * abs(row.published) else 0.0


def _html(headers: Iterable[str], lines: Iterable[Iterable[str]]) -> str:
    """A table of cells that are HTML already. The first column is aligned left."""

    def line(tag: str, cells: Iterable[str]) -> str:
        first, *others = cells
        rest = "".join(f"<{tag}>{cell}</{tag}>" for cell in others)
        return f'<tr><{tag} style="text-align:left">{first}</{tag}>{rest}</tr>\n'

    return f"<table>\n{line('th', headers)}{''.join(line('td', x) for x in lines)}</table>\n"


def table(frame: pd.DataFrame) -> Html:
    """A frame without its index."""
    lines = (
        [escape(cell) if isinstance(cell, str) else _number(cell, 5) for cell in line]
        for line in frame.itertuples(index=False)
    )
    return Html(_html((escape(str(name)) for name in frame.columns), lines))


def misprints(*lists: Sequence[tuple[str, str, str]]) -> Html:
    """The `MISPRINTS` of one or more modules of cases."""
    entries = [entry for entries in lists for entry in entries]
    return table(pd.DataFrame(entries, columns=["Printed", "Right", "Why"]))


def fitted_values(*fits: str) -> Html:
    """The stored values of these fits."""
    lines = (
        [escape(fit), escape(name), ", ".join(_number(x, 4) for x in pd.Series(value))]
        for fit in fits
        for name, value in fitted(fit).items()
    )
    return Html(_html(["Fit", "Parameter", "Value, in SI"], lines))


def compare(case: str, *, grid: str | None = None, source: str = "Published") -> Html:
    """Run a case of `ramair validate` and show its rows. A new or worsened miss raises.

    Args:
        grid: A pattern for the quantities, with the groups `row` and `column`, and `table` if
            there are several. It lays out the rows that match as the publication does.
        source: The heading of the values that ours are compared with.
    """
    rows = validate(case)
    if bad := [row for row in rows if not row.acceptable]:
        lines = (f"{r.quantity}: {r.computed:g} for {r.published:g} ± {r.tolerance}" for r in bad)
        raise RamairError("\n  ".join([f"{case} has a new or worsened miss:", *lines]))
    if not rows:
        raise RamairError(f"{case} compares nothing.")
    reasons = list(dict.fromkeys(row.known_miss or "" for row in rows if not row.passed))
    grids: dict[str, dict[tuple[str, str], Row]] = {}
    listed = []
    for row in rows:
        if grid and (found := re.match(grid, row.quantity)):
            unit = "".join(re.findall(r" \[[^[]*\]$", row.quantity))
            title, column = found.groupdict().get("table"), found["column"]
            title, column = (title + unit, column) if title else ("", column + unit)
            grids.setdefault(title, {})[found["row"], column] = row
        else:
            listed.append(row)
    parts = [_grid(title, cells, reasons, source) for title, cells in grids.items()]
    if listed:
        headers = ["Quantity", escape(source), "Ours", "Off by", "Allowed", "Role", "Result"]
        parts.append(_html(headers, (_line(row, reasons) for row in listed)))
    parts += [f"<p>[{i}] {escape(reason)}</p>\n" for i, reason in enumerate(reasons, 1)]
    counts = ", ".join(f"{n} {verdict}" for verdict, n in Counter(map(_verdict, rows)).items())
    return Html(f"{''.join(parts)}<p><code>ramair validate {escape(case)}</code>: {counts}.</p>")


def _verdict(row: Row) -> str:
    if not row.passed:
        return "missed"
    return "only reported" if row.tolerance is None else "within tolerance"


def _miss(row: Row, reasons: list[str]) -> str:
    return f"<b>missed [{reasons.index(row.known_miss or '') + 1}]</b>"


def _line(row: Row, reasons: list[str]) -> list[str]:
    result = _verdict(row)
    if not row.passed:
        result = f"{_miss(row, reasons)}, bound {_number(row.bound, 3)}"
    off, allowed = _number(_gap(row), 2), _number(row.tolerance, 3)
    theirs, ours = _pair(row)
    if row.is_range:
        theirs, off, allowed = " to ".join(map(_number, row.ends)), "", ""
    return [escape(row.quantity), theirs, ours, off, allowed, row.role, result]


def _grid(title: str, cells: dict[tuple[str, str], Row], reasons: list[str], source: str) -> str:
    down, across = (list(dict.fromkeys(keys)) for keys in zip(*cells, strict=True))
    columns = {x: [row for key, row in cells.items() if key[1] == x] for x in across}
    roles = {x: Counter(row.role for row in columns[x]).most_common(1)[0][0] for x in across}

    def cell(y: str, x: str) -> str:
        if (row := cells.get((y, x))) is None:
            return "–"
        role = "" if row.role == roles[x] else f" ({row.role})"
        miss = "" if row.passed else f" {_miss(row, reasons)}"
        theirs, ours = _pair(row)
        return f"{theirs} / <i>{ours}</i>{role}{miss}"

    def worst(rows: list[Row]) -> str:
        return _number(max(abs(_gap(row)) for row in rows), 2)

    def allowed(rows: list[Row]) -> str:
        given = sorted(row.tolerance for row in rows if row.tolerance is not None)
        ends = dict.fromkeys(_number(x, 3) for x in given[:1] + given[-1:])
        return " to ".join(ends) or "only reported"

    lines = [[escape(y), *(cell(y, x) for x in across)] for y in down]
    lines.append(["<b>Off by at most</b>", *map(worst, columns.values())])
    lines.append(["<b>Allowed</b>", *map(allowed, columns.values())])
    lines.append(["<b>Role</b>", *roles.values()])
    heading = f"<p><b>{escape(title)}</b></p>\n" if title else ""
    return heading + _html([f"{escape(source)} / <i>ours</i>", *map(escape, across)], lines)


Curves = pd.DataFrame | pd.Series | Mapping[str, Any]


@dataclass(frozen=True)
class Panel:
    """One pair of axes. A curve is a Series over its index.

    Args:
        y: The label of the vertical axis, and `x` of the horizontal one if it has its own.
        lines, points: Curves by label. Points take the colour of the line of their label.
        levels: Horizontal lines by label.
        log: The axes that are logarithmic: "x", "y" or "xy".
    """

    y: str
    lines: Curves = field(default_factory=dict)
    points: Curves = field(default_factory=dict)
    levels: Mapping[str, float] = field(default_factory=dict)
    x: str = ""
    title: str = ""
    log: str = ""
    legend: bool = True


class Chart(NotebookFigure):
    shown_dpi = 96

    def __repr__(self) -> str:
        return "<a chart>"


def chart(*panels: Panel, x: str = "Time [s]", columns: int = 3) -> Chart:
    """Panels side by side, in as many rows as they need."""
    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)
    size = (7 if columns == 1 else 10, 3.3 if rows == 1 else 2.8 * rows)
    figure = Chart(figsize=size, layout="constrained")
    for i, panel in enumerate(panels, 1):
        _draw(figure.add_subplot(rows, columns, i), panel, x)
    return figure


def _named(curves: Curves) -> dict[str, pd.Series]:
    if isinstance(curves, pd.Series):
        return {"": curves}
    return {str(label): curve for label, curve in curves.items()}


def _draw(axes: Axes, panel: Panel, x: str) -> None:
    lines = _named(panel.lines)
    colours = {label: f"C{i}" for i, label in enumerate(lines)}
    for label, curve in lines.items():
        axes.plot(curve.index, curve, label=label, color=colours[label], linewidth=1.4)
    markers = iter("o^sDv" * 4)
    for label, curve in _named(panel.points).items():
        if label in colours:
            style: dict[str, Any] = {"color": colours[label], "marker": "o"}
        else:
            style = {"color": "black", "marker": next(markers), "label": label}
        axes.plot(curve.index, curve, linestyle="", fillstyle="none", markersize=5, **style)
    for label, level in panel.levels.items():
        axes.axhline(level, label=label, color="0.35", linestyle="--", linewidth=0.9)
    axes.set(xlabel=panel.x or x, ylabel=panel.y)
    if "y" in panel.log:
        axes.set_yscale("log")
    if "x" in panel.log:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set_title(panel.title, fontsize=10)
    axes.grid(color="0.92")
    axes.spines[["top", "right"]].set_visible(False)
    if panel.legend and axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8, framealpha=0.8, edgecolor="none")
