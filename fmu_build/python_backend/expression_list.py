"""Expressions as a list of plain operations, which no version of CasADi is needed to read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import casadi as ca

from ...compiler import LOOK_UP, key, walk

_NAMES = {getattr(ca, name): name[3:].lower() for name in dir(ca) if name.startswith("OP_")}
_NAMES[LOOK_UP] = "look_up"
_OPERATIONS = {name: op for op, name in _NAMES.items()}


class ExpressionList:
    """Each node is a number as text, or an operation's name and its operands' positions.

    Positions count the model's `symbols` first, and then the nodes.
    """

    def __init__(self, symbols: Sequence[ca.SX]) -> None:
        self.nodes: list[Any] = []
        self._positions = {key(symbol): i for i, symbol in enumerate(symbols)}

    def add(self, expression: ca.SX) -> int:
        positions = self._positions
        for node_key, node, operands in walk(expression, positions):
            operation = [_NAMES[node.op()], *(positions[key(o)] for o in operands)]
            self.nodes.append(operation if operands else repr(float(node)))
            positions[node_key] = len(positions)
        return positions[key(expression)]


def read_expressions(symbols: Sequence[ca.SX], nodes: Sequence[Any]) -> list[ca.SX]:
    """The expression at each position."""
    found = list(symbols)
    for node in nodes:
        if isinstance(node, str):
            found.append(ca.SX(float(node)))
        else:
            make = ca.SX.unary if len(node) == 2 else ca.SX.binary
            found.append(make(_OPERATIONS[node[0]], *(found[i] for i in node[1:])))
    return found
