"""Look-ups in tables' arrays, as the compiler writes them.

CasADi 3.8 neither substitutes nor differentiates calls reliably. So the compiler borrows a binary
operation that CasADi leaves alone, and whose slope by its second operand is zero. It must never be
evaluated: `evaluable` writes it out again.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import casadi as ca

from ..modelling.arrays import Array, array, array_named
from .expressions import Rewriter, column, scalars, total

LOOK_UP = ca.OP_PRINTME
_SHORT = 12  # an array that CasADi reads faster entry by entry than through a call


def look_up(data: Array, x: ca.SX) -> ca.SX:
    return ca.SX.binary(LOOK_UP, data.symbol, x)


def array_of(node: ca.SX) -> Array | None:
    """The array that a node looks up, if it is a look-up."""
    return array_named(node.dep(0).name()) if node.is_op(LOOK_UP) else None


def evaluable(expressions: Sequence[ca.SX], rewrite: Rewriter | None = None) -> list[ca.SX]:
    """The same expressions in a form that CasADi can evaluate.

    Calls whose expressions have much in common can share a `Rewriter(write_out)`.
    """
    if not any(array_named(symbol.name()) for symbol in ca.symvar(column(expressions))):
        return list(expressions)
    rewrite = rewrite or Rewriter(write_out)
    return [rewrite(expression) for expression in expressions]


def write_out(node: ca.SX, operands: list[ca.SX]) -> ca.SX | None:
    """A look-up as an expression, if this node is one."""
    data = array_of(node)
    if data is None:
        return None
    x, values = operands[1], data.values.tolist()
    if not data.is_axis:
        if len(values) > _SHORT:
            return data.look_up(x)
        found = total(ca.if_else(x == i, value, 0) for i, value in enumerate(values))
    elif len(values) > _SHORT:
        near = data.look_up(x)  # which rounding may have put one too high
        return near - ca.logic_and(near > 0, x < array(values).look_up(near))
    else:
        found = total(x >= value for value in values[1:])
    return found + ca.if_else(x <= ca.inf, 0, ca.DM.nan())


def evaluate(matrix: ca.SX, value_of: Callable[[ca.SX], float]) -> ca.DM:
    """The numerical value of an expression, given that of each symbol in it."""
    matrix = ca.SX(
        matrix.sparsity(), column(evaluable(scalars(ca.vec(matrix.nz[:])) if matrix.nnz() else []))
    )
    symbols = ca.symvar(matrix)
    function = ca.Function("evaluate", [column(symbols)], [matrix])
    return function.call([ca.DM([value_of(symbol) for symbol in symbols])])[0]
