"""Cancel terms across the equations of a loop exactly, where arithmetic would leave their rounding.

Behind a blocked diode bridge, amperes circulate while nanoamperes of leak set the potential. One
node's balance gives `i_C := i_L - i_R`, and the other's adds `i_R` again. The rounding of that sum,
divided by the leak, is noise that no solver can converge on.
"""

from __future__ import annotations

from dataclasses import replace

import casadi as ca

from ..blocks import Assignment, Loop
from ..expressions import ZERO, key, split_linear, substitute, total
from ..flat import Equation, FlatModel, Var
from .dependent_equations import Row, add_to

MOST_TERMS = 32
"""A longer sum counts as one term, which keeps the work linear in the model's size."""


class Sums:
    """The variables sorted so far that are sums of others, with constant factors."""

    def __init__(self, flat: FlatModel) -> None:
        self._terms: dict[Var, Row] = {}
        # Later passes change what these equal, so their readers must go on reading them.
        self._stopped = {limits.owner for limits in flat.stops}
        self._crossing = {flat.stand_in(var)[0] for var in flat.crossing_flows}

    def note(self, assignment: Assignment) -> None:
        var, equation = assignment.var, assignment.equation
        if len(equation.linear) < len(equation.contains) or equation.is_hold:
            return
        if var.integral or var.attributes.dtype is not float:
            return
        if var.owner in self._stopped or var in self._crossing:
            return
        if all(other.is_zero() for other, _ in split_linear(equation.residual)[1]):
            terms, _ = self._expanded(equation, var)
            if len(terms) <= MOST_TERMS:
                self._terms[var] = {v: -c / equation.linear[var] for v, c in terms.items()}

    def cancelled(self, loop: Loop) -> Loop:
        """The loop, with each expression in which terms cancel written without them."""
        inner = []
        for each in loop.inner:
            rest = self._shortened(each.equation, each.var)
            slope = each.equation.linear[each.var]
            inner.append(each if rest is None else replace(each, value=rest / -slope))
            self.note(each)
        residuals = [
            residual if (short := self._shortened(equation)) is None else short
            for residual, equation in zip(loop.residuals, loop.equations, strict=True)
        ]
        return replace(loop, inner=tuple(inner), residuals=tuple(residuals))

    def _expanded(self, equation: Equation, without: Var | None) -> tuple[Row, bool]:
        """Its linear terms with the known sums written out, and whether any have cancelled."""
        terms: Row = {}
        met: set[Var] = set()
        for var, factor in equation.linear.items():
            if var is not without:
                parts = self._terms.get(var, {var: 1.0})
                add_to(terms, parts, factor)
                met.update(parts)
        return terms, len(terms) < len(met)

    def _shortened(self, equation: Equation, without: Var | None = None) -> ca.SX | None:
        terms, has_cancelled = self._expanded(equation, without)
        if not has_cancelled:
            return None
        zeros = {key(var.symbol): ZERO for var in equation.linear}
        (rest,) = substitute([equation.residual], zeros)
        return total([*(factor * var.symbol for var, factor in terms.items()), rest])
