"""Conditions on time: they look ahead against rounding, and their instants are known beforehand."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import casadi as ca

from ..blocks import Solution
from ..expressions import ONE, Rewriter, key, substitute
from ..flat import FlatModel, Kind, Var
from .conditions import atoms


class TimeEvents:
    """Works on resolved expressions."""

    def __init__(self, flat: FlatModel, solution: Solution, states: Sequence[Var]) -> None:
        self._flat, self._time = flat, flat.variables.time.symbol
        self._slack = flat.variables.flag("slack").symbol
        self._moving = {*states, *(var for loop in solution.loops for var in loop.tears)}
        self._moving.update(flat.variables.of_kind(Kind.DELAYED))
        self._instants: list[ca.SX] = []

    def _in_a_step(self, expression: ca.SX) -> ca.SX | None:
        """The expression as it is while stepping, if nothing but time moves it then."""
        (frozen,) = substitute([expression], {key(self._flat.frozen): ONE})
        within = self._flat.variables.within(frozen)
        is_timed = self._flat.variables.time in within and self._moving.isdisjoint(within)
        return frozen if is_timed else None

    def ahead(self, expression: ca.SX) -> ca.SX:
        """Like a sample, an instant must not slip to the next step by rounding.

        Where states take part, they would have to look ahead too, so nothing does.
        """
        if self._in_a_step(expression) is None:
            return expression
        return ca.substitute(expression, self._time, self._time + self._slack)

    def condition_ahead(self, condition: ca.SX) -> ca.SX:
        ahead = {key(atom): self.ahead(atom) for atom in atoms(condition)}
        return Rewriter(lambda node, _: ahead.get(key(node)))(condition)

    def plan(self, gap: ca.SX, matters: ca.SX = ONE) -> None:
        """Note the instant at which `gap` rises through zero, if it is straight in time."""
        frozen = self._in_a_step(gap)
        if frozen is None:
            return
        (frozen,) = substitute([frozen], {key(self._flat.variables.initial.symbol): ca.SX(0)})
        slope = ca.densify(ca.jacobian(frozen, self._time))
        if ca.densify(ca.jacobian(slope, self._time)).is_zero():
            wait = -frozen / ca.if_else(slope > 0, slope, 1)
            is_coming = ca.logic_and(matters, ca.logic_and(slope > 0, wait > self._slack))
            self._instants.append(ca.if_else(is_coming, self._time + wait, ca.inf))

    @property
    def next_instant(self) -> ca.SX:
        return reduce(ca.fmin, self._instants, ca.SX(ca.inf))
