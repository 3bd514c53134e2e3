"""What `check` finds, as text and for a notebook."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...fmu_build.package.variables import HEADINGS
from ..simulators import Signal
from .formulas import Formula

_MOST_PARAMETERS = 12  # in the summary
_MOST_TYPESET = 300  # equations; a browser takes long over more
_WIDEST = 160  # characters of a side as text, for it to fit a notebook's page


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """Printing it gives a summary. A notebook also shows its equations as mathematics.

    Args:
        variables: All that the FMU has, by name.
        states: Their names. This, `loops` and `index` are None for an FMU, which does not tell.
        loops: The unknowns of each algebraic loop.
        index: The structural differentiation index.
        problems: Mismatched units and bypassed parts; of an FMU, what breaks the standard or
            stops it running here.
        facts: The summary's lines, by heading. Their wording may change.
    """

    name: str
    doc: str
    variables: dict[str, Signal]
    states: list[str] | None
    loops: list[list[str]] | None
    index: int | None
    problems: list[str]
    facts: dict[str, str]
    formulas: Sequence[Formula]

    @property
    def equations(self) -> list[str]:
        """As written, in the order of solving, each after the unknown that it gives."""
        width = min(max((len(formula.unknown) for formula in self.formulas), default=0), 28)
        return [f"{f.unknown:<{width}}  {f.text()}   ({f.note})" for f in self.formulas]

    def latex(self) -> str:
        """The equations, as an `aligned` environment."""
        return _aligned(formula.latex() for formula in self.formulas)

    def text(self, *, variables: bool = False) -> str:
        """The summary; with `variables`, it lists them all."""
        facts = [
            (heading if number == 0 else "", line)
            for heading, fact in self.facts.items()
            for number, line in enumerate(fact.split("\n"))
        ]
        parts = [f"{self.name}: {self.doc}" if self.doc else self.name, _columns(facts)]
        parts += [f"{title}\n{_columns(rows)}" for title, rows in self._listed(variables)]
        if self.problems:
            parts.append("Problems\n" + _columns([(problem,) for problem in self.problems]))
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        return self.text()

    def _listed(self, everything: bool) -> list[tuple[str, list[tuple[str, ...]]]]:
        tables = []
        for causality in HEADINGS if everything else ("input", "output", "parameter"):
            title = HEADINGS[causality]
            signals = [s for s in self.variables.values() if s.causality == causality]
            if causality == "parameter" and not everything and len(signals) > _MOST_PARAMETERS:
                title += f" ({_MOST_PARAMETERS} of {len(signals)}; --variables lists all)"
                signals = sorted(signals, key=lambda s: s.name.count("."))[:_MOST_PARAMETERS]
            if signals:
                tables.append((title, [(s.name, _start(s), s.unit or "", s.doc) for s in signals]))
        return tables

    def _repr_latex_(self) -> str | None:
        lines = [formula.latex(_WIDEST) for formula in self.formulas[:_MOST_TYPESET]]
        return f"$${_aligned(lines)}$$" if lines else None

    def _repr_html_(self) -> str:
        parts = [f"<h4>{_escaped(self.name)}</h4><p>{_escaped(self.doc)}</p>"]
        parts.append(_html_table(list(self.facts.items())))
        parts += [f"<p><b>Problem:</b> {_escaped(problem)}</p>" for problem in self.problems]
        parts += [
            f"<details><summary>{title}</summary>{_html_table(rows)}</details>"
            for title, rows in self._listed(everything=False)
        ]
        if mathematics := self._repr_latex_():
            parts.append(f'<div style="overflow-x: auto">{html.escape(mathematics)}</div>')
        if rest := self.formulas[_MOST_TYPESET:]:
            parts.append(f"<p>and {len(rest)} more, in <code>equations</code></p>")
        return "\n".join(parts)


def _start(signal: Signal) -> str:
    if signal.start is None:
        return ""
    return str(bool(signal.start)).lower() if signal.dtype is bool else f"{signal.start:.6g}"


def _aligned(lines: Iterable[str]) -> str:
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def _columns(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "".join(f"  {cell:<{w}}" for cell, w in zip(row, widths, strict=True) if w).rstrip()
        for row in rows
    )


def _escaped(text: str) -> str:
    """In a span of its own, a dollar sign cannot open a formula."""
    return html.escape(text).replace("$", "<span>$</span>").replace("\n", "<br>")


def _html_table(rows: Sequence[Sequence[str]]) -> str:
    cell = '<td style="text-align: left">{}</td>'
    lines = ("<tr>" + "".join(cell.format(_escaped(c)) for c in row) + "</tr>" for row in rows)
    return f"<table>{''.join(lines)}</table>"
