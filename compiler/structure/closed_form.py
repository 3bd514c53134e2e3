"""Solve one equation for one unknown without iteration, where the solution is unique."""

from __future__ import annotations

from functools import cache
from typing import Any

import casadi as ca

from ..expressions import ZERO, is_affine, key, negated, walk
from ..flat import Equation, Var
from ..sympy_bridge import from_sympy, to_sympy

LARGEST_SKELETON = 16
_ARITHMETIC = {ca.OP_ADD, ca.OP_SUB, ca.OP_MUL, ca.OP_DIV, ca.OP_NEG, ca.OP_TWICE, ca.OP_INV}
_ONE_TO_ONE = {ca.OP_EXP, ca.OP_LOG, ca.OP_SQRT, ca.OP_TANH, ca.OP_SINH, ca.OP_ASINH, ca.OP_ATANH}


def solve_affine(equation: Equation, var: Var) -> ca.SX | None:
    """The solution, if the equation is affine in the unknown."""
    residual, symbol = equation.residual, var.symbol
    if var in equation.linear and residual.is_op(ca.OP_SUB) and abs(equation.linear[var]) == 1:
        for side, other in ((residual.dep(0), residual.dep(1)), (residual.dep(1), residual.dep(0))):
            if key(side) == key(symbol) and not ca.depends_on(other, symbol):
                return other
    if var in equation.linear:
        slope = ca.SX(equation.linear[var])
    elif is_affine(residual, {key(symbol)}):
        slope = ca.densify(ca.jacobian(residual, symbol))
    else:
        return None
    return ca.SX.binary(ca.OP_DIV, negated(ca.substitute(residual, symbol, ZERO)), slope)


def solve_with_sympy(equation: Equation, var: Var) -> tuple[ca.SX, ca.SX] | None:
    """The only real solution, and a condition without which it is none; or None.

    sympy sees just the skeleton of the equation: what does not hold the unknown is one symbol.
    Only one-to-one functions may act on the unknown, so that uniqueness does not rest on
    assumptions about signs.
    """
    unknown = key(var.symbol)
    paths: dict[int, int] = {}  # how many ways lead from a node down to the unknown
    ops = []
    for node_key, node, operands in walk(equation.residual, paths):
        paths[node_key] = (node_key == unknown) + sum(paths[key(o)] for o in operands)
        if paths[node_key] and operands:
            ops.append(node.op())
    allowed = _ARITHMETIC | (_ONE_TO_ONE if paths[key(equation.residual)] == 1 else set())
    if len(ops) > LARGEST_SKELETON or not allowed.issuperset(ops):
        return None

    import sympy

    x = sympy.Symbol("x", real=True)
    parts: dict[Any, ca.SX] = {}

    def atom(node: ca.SX) -> Any:
        if paths[key(node)]:
            return x if key(node) == unknown else None
        if node.is_constant() and float(node).is_integer():
            return None
        symbol = sympy.Symbol(f"c{len(parts)}", real=True)
        parts[symbol] = node
        return symbol

    skeleton = to_sympy(equation.residual, atom)
    used = sorted(skeleton.free_symbols - {x}, key=lambda symbol: int(symbol.name[1:]))
    renamed = {symbol: sympy.Symbol(f"k{i}", real=True) for i, symbol in enumerate(used)}
    solution = _unique_solution(skeleton.xreplace(renamed), x)
    symbols = {new: parts[old] for old, new in renamed.items()}
    value = None if solution is None else from_sympy(solution, symbols)
    if value is None:
        return None
    if ca.OP_SQRT not in ops:  # elsewhere a missing solution shows as NaN or infinity
        return value, ca.fabs(var.symbol) < ca.inf
    left, right = _sides(equation.residual)
    return value, ca.fabs(left - right) <= 1e-6 * (ca.fabs(left) + ca.fabs(right)) + 1e-9


def _sides(residual: ca.SX) -> tuple[ca.SX, ca.SX]:
    if residual.is_op(ca.OP_SUB):
        return residual.dep(0), residual.dep(1)
    if residual.is_op(ca.OP_ADD):
        return residual.dep(0), negated(residual.dep(1))
    return residual, ZERO


@cache
def _unique_solution(skeleton: Any, x: Any) -> Any:
    import sympy
    from sympy.solvers.solveset import invert_real

    if skeleton.is_rational_function(x):
        polynomial = sympy.Poly(sympy.numer(sympy.together(skeleton)), x)
        if polynomial.degree() != 1:
            return None
        slope, offset = polynomial.all_coeffs()
        return -offset / slope
    try:
        left, solutions = invert_real(skeleton, 0, x)
    except (NotImplementedError, ValueError, TypeError):
        return None
    return _only_member(solutions) if left == x else None


def _only_member(solutions: Any) -> Any:
    """The single element of a set, which sympy wraps in the conditions under which it exists."""
    import sympy

    if isinstance(solutions, sympy.FiniteSet):
        return solutions.args[0] if len(solutions) == 1 else None
    wrappers = sympy.Intersection | sympy.Complement | sympy.ConditionSet | sympy.ImageSet
    if not isinstance(solutions, wrappers):
        return None
    inner = [a for a in solutions.args if isinstance(a, sympy.Set) and a.has(sympy.FiniteSet)]
    member = _only_member(inner[0]) if inner else None
    if member is not None and isinstance(solutions, sympy.ImageSet):
        mapping: Any = solutions.lamda
        return mapping(member)
    return member
