"""Conversions between CasADi and sympy. sympy is slow to import, so that waits for a call."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import casadi as ca

from .expressions import key, operator_name, walk
from .text import FUNCTION_NAMES, if_else_parts

_FUNCTIONS = "exp log sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf sign floor"


def _is_truth(value: Any) -> bool:
    from sympy.logic.boolalg import Boolean

    return isinstance(value, Boolean) and not value.is_Symbol


@cache
def _arithmetic() -> dict[int, Callable[..., Any]]:
    import sympy as sp

    return {
        ca.OP_ADD: lambda a, b: a + b,
        ca.OP_SUB: lambda a, b: a - b,
        ca.OP_MUL: lambda a, b: a * b,
        ca.OP_DIV: lambda a, b: a / b,
        ca.OP_NEG: lambda a: -a,
        ca.OP_TWICE: lambda a: 2 * a,
        ca.OP_INV: lambda a: 1 / a,
        ca.OP_SQ: lambda a: a**2,
        ca.OP_POW: lambda a, b: a**b,
        ca.OP_CONSTPOW: lambda a, b: a**b,
        ca.OP_SQRT: sp.sqrt,
        ca.OP_FABS: sp.Abs,
        ca.OP_LT: sp.Lt,
        ca.OP_LE: sp.Le,
        ca.OP_EQ: sp.Eq,
        ca.OP_NE: sp.Ne,
        **{getattr(ca, f"OP_{name.upper()}"): getattr(sp, name) for name in _FUNCTIONS.split()},
    }


def to_sympy(root: ca.SX, atom: Callable[[ca.SX], Any], operator: Any = None) -> Any:
    """Convert an expression.

    `atom` gives what stands for a node, or None to have the node converted. `operator` takes the
    name and arguments of a language operator.
    """
    import sympy as sp

    def truth(value: Any) -> Any:
        return value if _is_truth(value) else sp.Ne(value, 0)

    def amount(value: Any) -> Any:
        return sp.Piecewise((1, value), (0, True)) if _is_truth(value) else value

    arithmetic, logic = _arithmetic(), {ca.OP_NOT: sp.Not, ca.OP_AND: sp.And, ca.OP_OR: sp.Or}
    results: dict[int, Any] = {}
    for node_key, node, operands in walk(root, results):
        result, op = atom(node), node.op()
        raw = [results[key(operand)] for operand in operands]
        if result is not None:
            pass
        elif not operands:
            value = float(node)
            result = sp.Integer(int(value)) if value.is_integer() else sp.Float(f"{value:.12g}")
        elif parts := if_else_parts(node):
            condition, a, b = (results[key(part)] for part in parts)
            result = sp.Piecewise((amount(a), truth(condition)), (amount(b), True))
        elif op == ca.OP_IF_ELSE_ZERO:
            result = sp.Piecewise((amount(raw[1]), truth(raw[0])), (0, True))
        elif op in logic:
            result = logic[op](*map(truth, raw))
        elif op in arithmetic:
            result = arithmetic[op](*map(amount, raw))
        elif name := operator_name(node):
            result = operator(name, *map(amount, raw))
        else:
            function: Any = sp.Function(FUNCTION_NAMES[op].replace("fm", "m"))
            result = function(*map(amount, raw))
        results[node_key] = result
    return results[key(root)]


def from_sympy(expression: Any, symbols: Mapping[Any, ca.SX]) -> ca.SX | None:
    """Convert back; None if CasADi lacks one of its functions."""
    if expression in symbols:
        return symbols[expression]
    if expression.is_number:
        return ca.SX(float(expression)) if expression.is_real else None
    converted = [from_sympy(argument, symbols) for argument in expression.args]
    arguments = [argument for argument in converted if argument is not None]
    if len(arguments) < len(converted):
        return None
    name = type(expression).__name__
    if name in ("Add", "Mul"):
        result = arguments[0]
        for argument in arguments[1:]:
            result = result + argument if name == "Add" else result * argument
        return result
    if name == "Pow":
        return arguments[0] ** arguments[1]
    if name in _FUNCTIONS.split() or name == "Abs":
        return getattr(ca, name.replace("Abs", "fabs"))(*arguments)
    return None
