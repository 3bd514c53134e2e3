"""Functions that are constant between jumps. Comparisons, `sign`, `floor` and `fmod` are such."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import casadi as ca

from ...modelling.arrays import Array
from ..expressions import ONE, ZERO
from ..look_ups import LOOK_UP, look_up

FAR = 1e100
"""A distance that no switching function reaches."""

JUMPING = {ca.OP_LT, ca.OP_LE, ca.OP_SIGN, ca.OP_COPYSIGN}
JUMPING |= {ca.OP_FLOOR, ca.OP_CEIL, ca.OP_FMOD, ca.OP_REMAINDER}
TURNING = {ca.OP_SIN, ca.OP_COS, LOOK_UP}
"""Operations that may turn back, so that the ends of a step do not show what lay between."""


class Staircase(ABC):
    """A function of the switching function `u`, whose values are whole numbers: its levels."""

    rise = 1.0
    """From the level below a jump to that above it."""

    @abstractmethod
    def level(self, u: ca.SX) -> ca.SX: ...

    @abstractmethod
    def edges(self, level: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Where a level begins and ends."""

    def above_nearest_jump(self, u: ca.SX) -> ca.SX:
        return ca.floor(u + 0.5)

    def distance(self, u: ca.SX, level: ca.SX) -> ca.SX:
        """How far `u` is outside a level."""
        low, high = self.edges(level)
        return ca.fmax(low - u, u - high)


@dataclass(frozen=True)
class Sign(Staircase):
    at_zero: float
    rise = 2.0

    def level(self, u: ca.SX) -> ca.SX:
        if self.at_zero == 0:
            return ca.sign(u)
        return 2 * (u >= 0 if self.at_zero > 0 else u > 0) - 1

    def edges(self, level: ca.SX) -> tuple[ca.SX, ca.SX]:
        return ca.if_else(level < 0, -FAR, 0), ca.if_else(level > 0, FAR, 0)

    def above_nearest_jump(self, u: ca.SX) -> ca.SX:
        return ONE


@dataclass(frozen=True)
class Floor(Staircase):
    def level(self, u: ca.SX) -> ca.SX:
        return ca.floor(u)

    def edges(self, level: ca.SX) -> tuple[ca.SX, ca.SX]:
        return level, level + 1


@dataclass(frozen=True)
class Truncation(Staircase):
    """Rounds towards zero."""

    def level(self, u: ca.SX) -> ca.SX:
        return ca.if_else(u < 0, ca.ceil(u), ca.floor(u))

    def edges(self, level: ca.SX) -> tuple[ca.SX, ca.SX]:
        return level - (level <= 0), level + (level >= 0)

    def above_nearest_jump(self, u: ca.SX) -> ca.SX:
        return ca.floor(u + 0.5) + (u < 0.5)


@dataclass(frozen=True)
class Cells(Staircase):
    """Counts the points of an axis that `u` has passed. The first and the last are `FAR`."""

    axis: Array
    points: Array

    def level(self, u: ca.SX) -> ca.SX:
        return look_up(self.axis, u)

    def edges(self, level: ca.SX) -> tuple[ca.SX, ca.SX]:
        return look_up(self.points, level), look_up(self.points, level + 1)


@dataclass(frozen=True, eq=False)
class Jump:
    """An operation, written as `value` of a staircase's level at `u`."""

    staircase: Staircase
    u: ca.SX
    value: Callable[[ca.SX], ca.SX]

    def mirrored(self) -> Jump:
        """A `Sign`'s jump, as one of −u."""
        assert isinstance(self.staircase, Sign)
        return Jump(Sign(-self.staircase.at_zero), -self.u, lambda level: self.value(-level))


def as_jump(op: int, operands: Sequence[ca.SX]) -> Jump:
    """One of the `JUMPING` operations."""
    a, b = operands[0], operands[-1]
    if op == ca.OP_LT:
        return Jump(Sign(-1), b - a, lambda level: level > 0)
    if op == ca.OP_LE:
        return Jump(Sign(1), b - a, lambda level: level >= 0)
    if op == ca.OP_SIGN:
        return Jump(Sign(0), a, lambda level: level)
    if op == ca.OP_COPYSIGN:
        return Jump(Sign(1), b, lambda level: ca.fabs(a) * (2 * (level >= 0) - 1))
    if op == ca.OP_FLOOR:
        return Jump(Floor(), a, lambda level: level)
    if op == ca.OP_CEIL:
        return Jump(Floor(), -a, lambda level: ZERO - level)
    if op == ca.OP_FMOD:
        return Jump(Truncation(), a / b, lambda level: a - b * level)
    return Jump(Floor(), a / b + 0.5, lambda level: a - b * level)


def quarter_turns(angle: ca.SX) -> Jump:
    """Between two of these a sine or a cosine is monotonic."""
    return Jump(Floor(), angle * (2 / math.pi), lambda level: level)
