"""The tables and charts that the notebooks share."""

from __future__ import annotations

import ast
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from ...modelling.errors import RamairError
from ...systems.fitted import fitted
from ...workbench.plotting.notebook_figure import NotebookFigure
from ..evidence import HEADERS, SOURCES, counts, headline, role
from ..rows import Row
from ..run_cases import validate

__all__ = ["Panel", "chart", "compare", "evidence", "fitted_values", "misprints", "table"]

_RUN_AHEAD: dict[str, list[Row]] = {}
"""The rows that `evidence` has counted, until `compare` shows them."""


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


def compared(notebook: Path) -> Iterator[str]:
    """The cases that are certain to be run: those of a `compare` at the top level of a cell."""
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            for statement in ast.parse("".join(cell["source"])).body:
                match statement:
                    case ast.Expr(ast.Call(ast.Name("compare"), [ast.Constant(str(name))])):
                        yield name


def evidence(notebook: str) -> Html:
    """Run the cases of the notebook of this name, in the current folder, and count their rows."""
    found = {name: validate(name) for name in compared(Path(f"{notebook}.ipynb"))}
    _RUN_AHEAD.update(found)
    rows = [row for group in found.values() for row in group]
    lines = (["" if cell is None else escape(str(cell)) for cell in line] for line in counts(rows))
    return Html(f"<p><b>{escape(headline(rows))}</b></p>\n{_html(HEADERS, lines)}")


def compare(case: str, *, grid: str | None = None, source: str = "Published") -> Html:
    """Run a case of `ramair validate` and show its rows. A new or worsened miss raises.

    Args:
        grid: A pattern for the quantities, with the groups `row` and `column`, and `table` if
            there are several. It lays out the rows that match as the publication does.
        source: The heading of the values that ours are compared with.
    """
    rows = _RUN_AHEAD.pop(case, None) or validate(case)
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
        guessed = any(row.baseline for row in listed)
        headers = ["Quantity", escape(source), "Ours", "Off by", "Allowed"]
        headers += [*(["Baseline"] if guessed else []), "Role", "Result"]
        parts.append(_html(headers, (_line(row, reasons, guessed) for row in listed)))
    parts += [f"<p>[{i}] {escape(reason)}</p>\n" for i, reason in enumerate(reasons, 1)]
    if rules := dict.fromkeys(row.baseline.rule for row in rows if row.baseline):
        parts.append(f"<p>Baseline: {escape('; '.join(rules))}.</p>\n")
    results = ", ".join(f"{n} {verdict}" for verdict, n in Counter(map(_verdict, rows)).items())
    sources = escape(" and ".join(dict.fromkeys(SOURCES[row.against] for row in rows)))
    command = f"<code>ramair validate {escape(case)}</code>"
    return Html(f"{''.join(parts)}<p>{command}, against {sources}: {results}.</p>")


def _verdict(row: Row) -> str:
    if not row.passed:
        return "missed"
    return "only reported" if row.tolerance is None else "within tolerance"


def _miss(row: Row, reasons: list[str]) -> str:
    return f"<b>missed [{reasons.index(row.known_miss or '') + 1}]</b>"


def _line(row: Row, reasons: list[str], guessed: bool) -> list[str]:
    result = _verdict(row)
    if not row.passed:
        result = f"{_miss(row, reasons)}, bound {_number(row.bound, 3)}"
    off, allowed = _number(_gap(row), 2), _number(row.tolerance, 3)
    theirs, ours = _pair(row)
    if row.is_range:
        theirs, off, allowed = " to ".join(map(_number, row.ends)), "", ""
    guess = [_baseline(row)] if guessed else []
    return [escape(row.quantity), theirs, ours, off, allowed, *guess, role(row), result]


def _baseline(row: Row) -> str:
    if row.baseline is None:
        return ""
    outcome = {True: ", passes", False: ", fails", None: ""}[row.baseline_passed]
    return _number(row.baseline.value, 4) + outcome


def _grid(title: str, cells: dict[tuple[str, str], Row], reasons: list[str], source: str) -> str:
    down, across = (list(dict.fromkeys(keys)) for keys in zip(*cells, strict=True))
    columns = {x: [row for key, row in cells.items() if key[1] == x] for x in across}
    roles = {x: Counter(role(row) for row in columns[x]).most_common(1)[0][0] for x in across}

    def cell(y: str, x: str) -> str:
        if (row := cells.get((y, x))) is None:
            return "–"
        other = "" if role(row) == roles[x] else f" ({role(row)})"
        miss = "" if row.passed else f" {_miss(row, reasons)}"
        theirs, ours = _pair(row)
        if row.is_range:
            theirs = " to ".join(map(_number, row.ends))
        guess = f"<br><small>baseline {_baseline(row)}</small>" if row.baseline else ""
        return f"{theirs} / <i>{ours}</i>{other}{miss}{guess}"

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
