"""Recognise switching functions that are alike, so that their jumps share one switch."""

from __future__ import annotations

from collections.abc import Hashable

import casadi as ca

from ..expressions import key, split_linear, walk
from ..flat import Variables
from .staircases import Jump, Sign


class Shapes:
    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        self._shapes: dict[int, int] = {}
        self._shape_numbers: dict[Hashable, int] = {}
        self._alive: list[ca.SX] = []

    def number(self, expression: ca.SX) -> int:
        """The same for expressions that are built alike."""
        shapes = self._shapes
        self._alive.append(expression)
        for node_key, node, operands in walk(expression, shapes):
            leaf = float(node) if node.is_constant() else ("symbol", node_key)
            shape = (node.op(), *(shapes[key(o)] for o in operands)) if operands else leaf
            shapes[node_key] = self._shape_numbers.setdefault(shape, len(self._shape_numbers))
        return shapes[key(expression)]

    def of(self, jump: Jump) -> tuple[Hashable, bool]:
        """What jumps on one surface have in common, and whether this is the mirror image."""
        if not isinstance(jump.staircase, Sign):
            return (jump.staircase, self.number(jump.u)), False
        u = jump.u
        factors, others = split_linear(u)
        terms = {self.number(self._variables.by_key(k).symbol): c for k, c in factors.items()}
        for other, factor in others:
            number, size = (-1, float(other)) if other.is_constant() else (self.number(other), 1)
            terms[number] = terms.get(number, 0.0) + factor * size
        ordered = sorted((number, factor) for number, factor in terms.items() if factor) or [(0, 1)]
        return tuple((n, factor / ordered[-1][1]) for n, factor in ordered), ordered[-1][1] < 0
