"""Expressions and equations as text, in the user's own names."""

from __future__ import annotations

import re

import casadi as ca

from .expressions import key, operator_name, walk
from .flat import Equation, Variables
from .look_ups import LOOK_UP

FUNCTION_NAMES = {
    getattr(ca, f"OP_{name.upper()}"): name
    for name in "exp log sqrt sin cos tan asin acos atan floor ceil fmod fabs sign copysign erf "  # noqa: SIM905
    "fmin fmax sinh cosh tanh asinh acosh atanh atan2 log1p expm1 hypot remainder erfinv".split()
}
"""CasADi's operations that are written as calls."""

_INFIX = {
    ca.OP_OR: (" or ", 1),
    ca.OP_AND: (" and ", 2),
    ca.OP_LT: (" < ", 4),
    ca.OP_LE: (" <= ", 4),
    ca.OP_EQ: (" == ", 4),
    ca.OP_NE: (" != ", 4),
    ca.OP_ADD: (" + ", 5),
    ca.OP_SUB: (" - ", 5),
    ca.OP_MUL: ("*", 6),
    ca.OP_DIV: ("/", 6),
    ca.OP_POW: ("**", 8),
    ca.OP_CONSTPOW: ("**", 8),
}
_UNARY = {  # the pattern, its binding strength, and that which its operand needs
    ca.OP_NOT: ("not {}", 3, 3),
    ca.OP_NEG: ("-{}", 6, 6),
    ca.OP_TWICE: ("2*{}", 6, 6),
    ca.OP_INV: ("1/{}", 6, 7),
    ca.OP_SQ: ("{}**2", 8, 9),
}
_ATOM = 9


def if_else_parts(node: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX] | None:
    """The arguments of the `if_else` that CasADi wrote as this sum of two halves, if it is one."""
    if node.is_op(ca.OP_ADD):
        for a, b in ((node.dep(0), node.dep(1)), (node.dep(1), node.dep(0))):
            halves = a.is_op(ca.OP_IF_ELSE_ZERO) and b.is_op(ca.OP_IF_ELSE_ZERO)
            if halves and b.dep(0).is_op(ca.OP_NOT) and key(b.dep(0).dep(0)) == key(a.dep(0)):
                return a.dep(0), a.dep(1), b.dep(1)
    return None


def expression_text(expression: ca.SX, variables: Variables, longest: int = 160) -> str:
    """An expression in Python's notation. Parts longer than `longest` are cut short."""
    texts: dict[int, tuple[str, int]] = {}

    def shown(node: ca.SX, needed: int = 0) -> str:
        text, strength = texts[key(node)]
        return text if strength >= needed else f"({text})"

    for node_key, node, operands in walk(expression, texts):
        op, strength = node.op(), _ATOM
        if node.is_symbolic():
            text = variables[node].name
        elif not operands:
            text = f"{float(node):.12g}"
            strength = 6 if text.startswith("-") else _ATOM
        elif parts := if_else_parts(node):
            text = f"if_else({', '.join(map(shown, parts))})"
        elif op == ca.OP_IF_ELSE_ZERO:
            text = f"if_else({shown(operands[0])}, {shown(operands[1])}, 0)"
        elif op == LOOK_UP:
            text = f"{shown(operands[0])}({shown(operands[1])})"
        elif op in _INFIX:
            sign, strength = _INFIX[op]
            right = strength + (op not in (ca.OP_ADD, ca.OP_MUL))
            text = shown(operands[0], strength + (sign == "**")) + sign + shown(operands[1], right)
        elif op in _UNARY:
            pattern, strength, needed = _UNARY[op]
            text = pattern.format(shown(operands[0], needed))
        else:
            name = operator_name(node) or FUNCTION_NAMES.get(op, "?")
            name = re.sub("_(from|[0-9a-f]{24})$", "", name)  # of a delay, a sample or an array
            text = f"{name}({', '.join(map(shown, operands))})"
        if len(text) > longest:
            text = f"{text[: longest // 2]} ... {text[5 - longest // 2 :]}"
        texts[node_key] = text, strength
    return shown(expression)


def equation_text(equation: Equation, longest: int = 160) -> str:
    """An equation as it was written, with its file and line."""
    left, right = (expression_text(e, equation.variables, longest) for e in equation.written)
    note = f", differentiated {equation.order}×" if equation.order else ""
    return f"{left} = {right}   ({equation.source}{note})"
