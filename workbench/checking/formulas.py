"""A model's equations in the order in which they are solved, as text and as LaTeX."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import casadi as ca

from ...compiler import Dae, Equation, Loop, Variables, expression_text, to_sympy

_LONGEST = 600  # characters of a side; shared subexpressions can make one astronomically long
_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|phi|chi|"
    "psi|omega|Gamma|Delta|Theta|Lambda|Pi|Sigma|Phi|Psi|Omega"
)


@dataclass(frozen=True, eq=False)
class Formula:
    """An equation as it was written, or a `when` clause's assignment under its `condition`."""

    unknown: str
    left: ca.SX
    right: ca.SX
    note: str
    variables: Variables
    condition: ca.SX | None = None

    def text(self) -> str:
        left, right = self._text(self.left), self._text(self.right)
        if self.condition is None:
            return f"{left} = {right}"
        return f"{left} := {right} when {self._text(self.condition)}"

    def latex(self, longest: int = _LONGEST) -> str:
        """A side whose text is longer than `longest` is shown as a function of its variables."""
        left, right = self._latex(self.left, longest), self._latex(self.right, longest)
        if self.condition is None:
            return f"{left} &= {right}"
        condition = self._latex(self.condition, longest)
        return rf"{left} &\leftarrow {right} \quad \text{{when }} {condition}"

    def _text(self, side: ca.SX) -> str:
        return expression_text(side, self.variables, _LONGEST)

    def _latex(self, side: ca.SX, longest: int) -> str:
        import sympy as sp  # slow to import

        def atom(node: ca.SX) -> Any:
            return sp.Symbol(_name(self.variables[node].name)) if node.is_symbolic() else None

        def tex(expression: Any) -> str:
            names = {symbol: symbol.name for symbol in expression.free_symbols}
            return sp.latex(expression, symbol_names=names, mul_symbol=r"\,", ln_notation=True)

        def operator(name: str, *arguments: Any) -> Any:
            inner = ", ".join(map(tex, arguments))
            if name == "der" and arguments[0].is_Symbol:
                return sp.Symbol(rf"\frac{{d {inner}}}{{dt}}")
            head = r"\frac{d}{dt}" if name == "der" else _upright(name.removesuffix("_from"))
            return sp.Symbol(rf"{head}\left({inner}\right)")

        if " ... " in expression_text(side, self.variables, longest):
            read = sorted(self.variables.within(side), key=lambda var: var.is_constant)
            names = [_name(var.name) for var in read[:6]] + [r"\ldots"] * (len(read) > 6)
            return rf"f\left({', '.join(names)}\right)"
        return tex(to_sympy(side, atom, operator))


def _upright(text: str) -> str:
    safe = re.sub(r"[^\w.,()\[\]*/+=<> -]", "?", text).replace("_", r"\_").replace(" ", r"\ ")
    return rf"\mathrm{{{safe}}}"


def _name(name: str) -> str:
    """`air.T_start` is T with the subscript "start (air)"."""
    if derivative := re.fullmatch(r"der\((.*)\)", name):
        return rf"\frac{{d {_name(derivative[1])}}}{{dt}}"
    owner, _, local = name.rpartition(".")
    stem, rest = re.findall(r"(.[^_\[]*)_?(.*)", local)[0]
    if name == "time":
        stem = "t"
    elif _GREEK.fullmatch(stem):
        stem = f"\\{stem}"
    elif rest.startswith("flow") and stem == "m":
        stem, rest = r"\dot{m}", rest.removeprefix("flow").lstrip("_")
    elif len(stem) > 2:
        stem, rest = _upright(local), ""
    elif len(stem) > 1:
        stem = _upright(stem)
    subscript = " ".join(filter(None, (rest, owner and f"({owner})")))
    return f"{{{stem}}}_{{{_upright(subscript)}}}" if subscript else f"{{{stem}}}"


def formulas(dae: Dae) -> list[Formula]:
    flat, loops, found = dae.flat, 0, []
    for block in dae.written:
        if isinstance(block, Loop):
            loops += 1
            pairs = [(assignment.var, assignment.equation) for assignment in block.inner]
            for var, equation in [*pairs, *zip(block.tears, block.equations, strict=True)]:
                found += _written(var.name, equation, f"loop {loops}")
        else:
            found += _written(block.var.name, block.equation)
    for equation in flat.initial_equations:
        found += _written("", equation, "at the start")
    for branch in flat.branches:
        found += [
            Formula(v.name, v.symbol, value, str(branch.source), flat.variables, branch.condition)
            for v, value in branch.assignments
        ]
    return found


def _written(unknown: str, equation: Equation, remark: str = "") -> Iterator[Formula]:
    for part in equation.parts or (equation,):
        order = max(part.order, equation.order)
        notes = [str(part.source), remark, f"differentiated {order}×" if order else ""]
        notes.append("combined" if equation.parts else "")
        # Python may have swapped the sides, so put the one with the unknown first.
        left, right = sorted(part.written, key=lambda side: -_claim(side, unknown, part.variables))
        yield Formula(unknown, left, right, ", ".join(filter(None, notes)), part.variables)


def _claim(side: ca.SX, unknown: str, variables: Variables) -> int:
    """How plainly a side is the unknown: 2 if it is nothing else, 1 if it has it, or else 0."""
    names = re.findall(r"(?:der\()*[\w.\[\],]+\)?", expression_text(side, variables, _LONGEST))
    has_it = unknown.rstrip(")") in [name.rstrip("),") for name in names]
    return has_it + (has_it and len(names) == 1)
