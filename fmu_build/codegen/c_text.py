"""Statements, numbers and text, spelt in C."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import casadi as ca

from ...compiler import FUNCTION_NAMES, LOOK_UP
from ...modelling.errors import ModelError
from .expression_graph import SELECT
from .program import COPY, SUBTRACT_PRODUCT, Local, Operand, Repeat, Series, Statement

_CALLS = {op: name for op, name in FUNCTION_NAMES.items() if name != "erfinv"}
_BINARY_CALLS = {"fmod", "copysign", "atan2", "hypot", "remainder"}

PATTERNS: dict[int, str] = {
    **{
        op: name + ("({0}, {1})" if name in _BINARY_CALLS else "({0})")
        for op, name in _CALLS.items()
    },
    COPY: "{0}",
    ca.OP_ADD: "{0} + {1}",
    ca.OP_SUB: "{0} - {1}",
    ca.OP_MUL: "{0} * {1}",
    ca.OP_DIV: "{0} / {1}",
    ca.OP_NEG: "-{0}",
    ca.OP_SQ: "{0} * {0}",
    ca.OP_TWICE: "2.0 * {0}",
    ca.OP_INV: "1.0 / {0}",
    ca.OP_POW: "pow({0}, {1})",
    ca.OP_LT: "{0} < {1}",
    ca.OP_LE: "{0} <= {1}",
    ca.OP_EQ: "{0} == {1}",
    ca.OP_NE: "{0} != {1}",
    ca.OP_NOT: "{0} == 0.0",
    ca.OP_AND: "({0} != 0.0) & ({1} != 0.0)",
    ca.OP_OR: "({0} != 0.0) | ({1} != 0.0)",
    ca.OP_SIGN: "RAMAIR_SIGN({0})",
    ca.OP_FMIN: "RAMAIR_MIN({0}, {1})",
    ca.OP_FMAX: "RAMAIR_MAX({0}, {1})",
    LOOK_UP: "ramair_look_up({0}, {1})",
    SELECT: "{0} != 0.0 ? {1} : {2}",
}
"""Each operation's value. The interpreter's cases are made from this table too."""


def need_known(op: int) -> None:
    if op not in PATTERNS and op != SUBTRACT_PRODUCT:
        name = next(n for n in dir(ca) if n.startswith("OP_") and getattr(ca, n) == op)
        raise ModelError(
            f"CasADi's {name[3:].lower()} has no counterpart in C, so an FMU cannot use it."
        )


def number(value: float) -> str:
    if math.isfinite(value):
        return repr(float(value))
    return "NAN" if math.isnan(value) else "HUGE_VAL" if value > 0 else "-HUGE_VAL"


def string(text: str) -> str:
    """A literal in which no character is special. `#` is doubled, as FMI's logger needs."""
    data = (
        text.replace("#", "##").encode("utf-8", "replace")[:4000].decode("utf-8", "ignore").encode()
    )
    plain = set(range(32, 127)) - set(b'"\\?')
    return '"' + "".join(chr(b) if b in plain else f"\\{b:03o}" for b in data) + '"'


def operand(value: Operand) -> str:
    if isinstance(value, Local):
        return f"v{value.number}"
    if isinstance(value, int):
        return f"w[{value}]"
    text = number(value)
    return f"({text})" if text.startswith("-") else text


def assignment(op: int, target: str, operands: list[str]) -> str:
    need_known(op)
    if op == SUBTRACT_PRODUCT:
        return f"{target} -= {operands[0]} * {operands[1]};"
    return f"{target} = {PATTERNS[op].format(*operands)};"


def statement(item: Statement | Repeat) -> str:
    """Locals are not `const`: clang would try to fold each, in time exponential in their depth."""
    if isinstance(item, Repeat):
        return _loop(item)
    op, target, operands = item
    declared = "double " if isinstance(target, Local) else ""
    return declared + assignment(op, operand(target), [operand(value) for value in operands])


def _loop(loop: Repeat) -> str:
    tables: dict[tuple[str, ...], str] = {}

    def spelt(value: Operand | Series) -> str:
        if not isinstance(value, Series):
            return operand(value)
        if len(set(map(repr, value.values))) == 1:
            return operand(value.values[0])
        slots = [v for v in value.values if isinstance(v, int)]
        if slots and len({b - a for a, b in pairwise(slots)}) == 1:
            return f"w[{slots[0]} + {slots[1] - slots[0]} * i]"
        entries = ("int", *map(str, slots)) if slots else ("double", *map(operand, value.values))
        name = tables.setdefault(entries, f"table{len(tables)}")
        return f"w[{name}[i]]" if slots else f"{name}[i]"

    body = [
        ("double " if isinstance(target, Local) else "")
        + assignment(op, spelt(target), [spelt(value) for value in operands])
        for op, target, operands in loop.body
    ]
    lines = [array(f"{t[0]} {name}", t[1:], 24).rstrip() for t, name in tables.items()]
    lines += ["int i;", f"for (i = 0; i < {loop.count}; i++) {{", *(f"    {b}" for b in body), "}"]
    return "{\n        " + "\n        ".join(lines) + "\n    }"


def array(declaration: str, items: Sequence[str], per_line: int, empty: str = "") -> str:
    """A constant array. C allows none without an item, so `empty` stands in."""
    lines = (",".join(items[i : i + per_line]) for i in range(0, len(items), per_line))
    return f"static const {declaration}[] = {{\n" + (",\n".join(lines) or empty) + "\n};\n"
