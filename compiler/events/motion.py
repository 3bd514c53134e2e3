"""What makes each expression change between events, and the operations in it that may jump."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Collection, Iterable
from enum import IntEnum

import casadi as ca

from ..blocks import Assignment, Block, expressions_of
from ..expressions import key, walk
from ..flat import FlatModel, Kind, Var
from ..look_ups import LOOK_UP
from .staircases import JUMPING, TURNING

_STEPWISE = {*JUMPING, ca.OP_EQ, ca.OP_NE, LOOK_UP} - {ca.OP_FMOD, ca.OP_REMAINDER, ca.OP_COPYSIGN}


class Motion(IntEnum):
    """What makes a value change between events."""

    CONSTANT = 0
    STEPWISE = 1
    TIME = 2  # and parameters
    TIME_AND_STEPWISE = 3
    STATES = 4


def _joined(motions: Collection[Motion]) -> Motion:
    if Motion.STEPWISE in motions and max(motions) is Motion.TIME:
        return Motion.TIME_AND_STEPWISE
    return max(motions, default=Motion.CONSTANT)


class Motions:
    """Call it on an expression, once it has been told of the blocks which that reads."""

    def __init__(self, flat: FlatModel, states: Iterable[Var]) -> None:
        self._flat = flat
        self._motions: dict[int, Motion] = {key(s.symbol): Motion.STATES for s in states}
        self._within: dict[int, dict[int, ca.SX]] = {}
        self._alive: list[ca.SX] = []

    def add(self, block: Block, is_stepwise: bool) -> None:
        own = {key(var.symbol) for var in block.members}
        if is_stepwise:
            motion = Motion.STEPWISE
        elif isinstance(block, Assignment):
            motion = self(block.value)
        else:
            read = self._flat.variables.within(*expressions_of(block))
            motion = _joined([self(var.symbol) for var in read if key(var.symbol) not in own])
        self._motions.update(dict.fromkeys(own, motion))

    def nodes(self, expression: ca.SX) -> Iterable[ca.SX]:
        """The operations in it that may jump or turn."""
        self(expression)
        return self._within.get(key(expression), {}).values()

    def __call__(self, expression: ca.SX) -> Motion:
        motions = self._motions
        self._alive.append(expression)
        for node_key, node, operands in walk(expression, motions):
            if operands:
                keys, op = [key(operand) for operand in operands], node.op()
                motion = _joined([motions[k] for k in keys])
                below = [self._within[k] for k in keys if k in self._within]
                if (
                    (op in JUMPING or op in TURNING)
                    and motion >= Motion.TIME
                    and not any(map(self._flat.is_exempt, operands))
                ):
                    below.append({node_key: node})
                if below:
                    self._within[node_key] = (
                        below[0] if len(below) == 1 else dict(ChainMap(*below[::-1]))
                    )
                if op in _STEPWISE:  # what follows from time alone is as good as planned
                    motion = (
                        Motion.CONSTANT if motion is Motion.TIME else min(motion, Motion.STEPWISE)
                    )
            elif node.is_constant() or (var := self._flat.variables[node]).is_constant:
                motion = Motion.CONSTANT
            else:
                kinds = {Kind.TIME: Motion.TIME, Kind.DELAYED: Motion.STATES}
                motion = kinds.get(var.kind, Motion.STEPWISE)
            motions[node_key] = motion
        return motions[key(expression)]
