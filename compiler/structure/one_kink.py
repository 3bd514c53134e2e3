"""Solve a loop in one unknown without iteration, if it is straight on both sides of zero.

A circuit with one ideal diode is such a loop. Newton's method would search for the kink at each
commutation, and take more time than all the rest of the step.
"""

from __future__ import annotations

import casadi as ca

from ..blocks import Loop, Solution
from ..expressions import ZERO, Rewriter, is_affine, key
from ..flat import Assertion, FlatModel
from ..look_ups import evaluate


def solve_one_kink(flat: FlatModel, loop: Loop) -> tuple[ca.SX, Assertion] | None:
    """The tear variable's value, and the condition that it is the only solution; or None."""
    if len(loop.tears) != 1:
        return None
    (var,), (residual,) = loop.tears, Solution([loop]).loops[0].residuals
    sides = [_side(residual, var.symbol, is_above) for is_above in (True, False)]
    if not all(is_affine(side, {key(var.symbol)}) for side in sides):
        return None
    above, below = (ca.densify(ca.jacobian(side, var.symbol)) for side in sides)
    is_monotonic = above * below >= 0
    if not _holds_for_good(flat, ca.logic_and(is_monotonic, above + below != 0)):
        return None
    offset = ca.substitute(sides[0], var.symbol, ZERO)
    is_above = ca.logic_or(
        flat.exempt((above + below) * offset) < 0, ca.logic_and(offset == 0, below == 0)
    )
    message = f"the equations at {loop.equations[0].source} have no single solution for {var.name}"
    is_solved = ca.logic_and(is_monotonic, ca.fabs(var.symbol) < ca.inf)
    return -offset / ca.if_else(is_above, above, below), Assertion(is_solved, message, var.rate)


def _side(residual: ca.SX, x: ca.SX, is_above: bool) -> ca.SX:
    """With `fmax(x, 0)` and `fmin(x, 0)` as they are on one side of zero."""

    def rule(node: ca.SX, operands: list[ca.SX]) -> ca.SX | None:
        is_kink = node.op() in (ca.OP_FMAX, ca.OP_FMIN) and any(o.is_zero() for o in operands)
        if is_kink and key(x) in map(key, operands):
            return x if node.is_op(ca.OP_FMAX) == is_above else ZERO
        return None

    return Rewriter(rule)(residual)


def _holds_for_good(flat: FlatModel, condition: ca.SX) -> bool:
    """Whether only parameters and Booleans decide it, and it holds with all those on or off."""
    varying = {var for var in flat.variables.within(condition) if not var.is_constant}

    def holds(truth: float) -> bool:
        def value(symbol: ca.SX) -> float:
            var = flat.variables[symbol]
            return truth if var in varying else var.value

        return bool(float(evaluate(condition, value)))

    return all(var.attributes.dtype is bool for var in varying) and holds(0.0) and holds(1.0)
