"""Check the dimensions of equations, where units are declared."""

from __future__ import annotations

import math

import casadi as ca

from ...modelling.arrays import is_of_an_array
from ...modelling.errors import Source
from ...modelling.units import dimension, dimension_text
from ..expressions import key, operator_name, walk
from ..flat import FlatModel
from ..text import expression_text

Dimension = tuple[float, ...]
PURE: Dimension = (0.0,) * 7
_PER_SECOND: Dimension = (0.0, 0.0, -1.0, 0.0, 0.0, 0.0, 0.0)
_PURE_FACTORS = [f * pi for f in (0.25, 0.5, 1, 2, 4) for pi in (1, math.pi)]

_ALIKE = {ca.OP_ADD, ca.OP_SUB, ca.OP_FMIN, ca.OP_FMAX, ca.OP_FMOD, ca.OP_REMAINDER, ca.OP_HYPOT}
_COMPARISONS = {ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, ca.OP_ATAN2}
_KEEPING = {ca.OP_NEG, ca.OP_TWICE, ca.OP_FABS, ca.OP_COPYSIGN, ca.OP_FLOOR, ca.OP_CEIL}
_LOGIC = {ca.OP_NOT, ca.OP_AND, ca.OP_OR, ca.OP_SIGN}
_POWERS = {ca.OP_SQRT: 0.5, ca.OP_SQ: 2.0, ca.OP_INV: -1.0}


class _Mismatch(Exception):
    pass


class DimensionCheck:
    """Infers dimensions. None stands for an unknown one, which fits any other.

    A term that owes its dimension to no declared unit is like a number, and fits any other too.
    CasADi drops a factor of 1, so `sin(w * time)` may well be a sine of 1 V, and `time` a ramp.
    """

    def __init__(self, flat: FlatModel) -> None:
        self._flat, self._variables = flat, flat.variables
        self._known: dict[int, Dimension | None] = {}
        self._declared: set[int] = set()  # the nodes whose dimension stems from a declared unit
        self._alive: list[ca.SX] = []
        self._warned: set[Source] = set()

    def equal(self, left: ca.SX, right: ca.SX, source: Source, owner: str) -> None:
        """Warn, once for each line, unless both sides are consistent and alike."""
        self._alive += [left, right]
        try:
            for side in (left, right):
                for node_key, node, operands in walk(side, self._known):
                    self._known[node_key] = self._infer(node, operands)
                    if self._is_declared(node, operands):
                        self._declared.add(node_key)
            self._alike(left, right)
        except _Mismatch as mismatch:
            if source not in self._warned:
                self._warned.add(source)
                self._flat.warn(source, f"in {owner}, the dimensions do not match: {mismatch}.")

    def _describe(self, node: ca.SX) -> str:
        unit = self._variables[node].attributes.unit if node.is_symbolic() else None
        unit = unit or dimension_text(self._known[key(node)] or PURE)
        return f"{expression_text(node, self._variables)} is in {unit}"

    def _is_declared(self, node: ca.SX, operands: list[ca.SX]) -> bool:
        if node.is_symbolic():
            var = self._variables[node]
            return var.declared and bool(var.attributes.unit)
        if node.op() in _ALIKE or node.op() in (ca.OP_MUL, ca.OP_DIV):
            sources = operands
        elif node.op() in (*_KEEPING, *_POWERS, ca.OP_POW, ca.OP_CONSTPOW):
            sources = operands[:1]
        elif node.is_op(ca.OP_IF_ELSE_ZERO):
            sources = operands[1:]
        else:
            sources = operands[:1] if operator_name(node) not in (None, "stuck") else []
        return self._known[key(node)] is not None and any(key(o) in self._declared for o in sources)

    def _alike(self, a: ca.SX, b: ca.SX) -> Dimension | None:
        x, y = self._known[key(a)], self._known[key(b)]
        if not (x and y and math.dist(x, y) > 1e-9):
            return x or y
        if key(a) in self._declared and key(b) in self._declared:
            raise _Mismatch(f"{self._describe(a)} but {self._describe(b)}")
        return x if key(a) in self._declared else y if key(b) in self._declared else None

    def _factor(self, node: ca.SX) -> Dimension | None:
        if node.is_constant():
            size = abs(float(node))
            return PURE if size in _PURE_FACTORS else None
        return self._known[key(node)]

    def _infer(self, node: ca.SX, operands: list[ca.SX]) -> Dimension | None:
        if not operands:
            if not node.is_symbolic():
                return None
            attributes = self._variables[node].attributes
            if attributes.unit:
                return dimension(attributes.unit)
            return PURE if attributes.dtype is bool else None
        first, op, name = self._known[key(operands[0])], node.op(), operator_name(node)
        if name is not None and is_of_an_array(name):
            return None
        if name == "stuck":
            return PURE
        if name is not None:
            return _product(first, _PER_SECOND, 1) if name == "der" else first
        if op in _ALIKE or op in _COMPARISONS:
            common = self._alike(*operands)
            return common if op in _ALIKE else PURE
        if op in (ca.OP_MUL, ca.OP_DIV):
            a, b = map(self._factor, operands)
            return _product(a, b, 1 if op == ca.OP_MUL else -1)
        if op in _POWERS:
            return _product(PURE, first, _POWERS[op])
        if op in (ca.OP_POW, ca.OP_CONSTPOW):
            if operands[1].is_constant():
                return _product(PURE, first, float(operands[1]))
            return PURE if first == PURE else None
        if op == ca.OP_IF_ELSE_ZERO:
            return self._known[key(operands[1])]
        if op in _KEEPING:
            return first
        if op in _LOGIC or first is None:
            return PURE if op in _LOGIC else None
        if math.dist(first, PURE) > 1e-9 and key(operands[0]) in self._declared:
            raise _Mismatch(f"a function needs a pure number, but {self._describe(operands[0])}")
        return PURE


def _product(a: Dimension | None, b: Dimension | None, power: float) -> Dimension | None:
    if a is None or b is None:
        return None
    return tuple(x + power * y for x, y in zip(a, b, strict=True))
