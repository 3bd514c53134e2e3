"""Write each jump on the level of its surface's switch, which a step holds constant."""

from __future__ import annotations

import casadi as ca

from ...modelling.symbols import Attributes
from ..blocks import Assignment, Block, rewritten
from ..expressions import Rewriter, key, operations
from ..flat import FlatModel, Kind, equate
from ..hidden_nan import PARTIAL
from .motion import Motion
from .staircases import Jump, Sign, as_jump
from .surfaces import Surface
from .switches import Switch, new_mode, switch_name


class LevelWriter:
    """Writes expressions on the levels of these surfaces."""

    def __init__(self, flat: FlatModel, surfaces: list[Surface], as_written: bool = False) -> None:
        self._flat, self._as_written = flat, as_written
        self._surface_of = {k: s for s in surfaces if s.rates for k in s.mirrored}
        self._made: dict[Surface, Switch] = {}
        self._pending: list[Block] = []
        self.rewrite = Rewriter(self._rule)

    def blocks(self, blocks: list[Block]) -> list[Block]:
        users = {user for surface in self._surface_of.values() for user in surface.users}
        result: list[Block] = []
        for block in blocks:
            new = rewritten(block, self.rewrite) if block.members[0] in users else block
            result += [*self._pending, new]
            self._pending.clear()
        self._result = result
        return result

    def switches(self) -> dict[Surface, Switch]:
        """Adds the levels that only statements read to the list that `blocks` has returned."""
        self._result += self._pending
        return self._made

    def _rule(self, node: ca.SX, operands: list[ca.SX]) -> ca.SX | None:
        if node.is_op(ca.OP_IF_ELSE_ZERO) and key(operands[0]) != key(node.dep(0)):
            return self._branch(node.dep(0), *operands)
        surface = self._surface_of.get(key(node))
        if surface is None:
            return None
        jump = as_jump(node.op(), operands)
        jump = jump.mirrored() if surface.mirrored[key(node)] else jump
        if surface not in self._made:
            self._made[surface] = self._switch(surface, jump)
        level = self._made[surface].level
        assert level is not None
        value = jump.value(level.symbol)
        if node.is_op(ca.OP_FMOD):  # which rounding must not take past zero
            wrong = value * operands[0] < 0
            is_rounding = ca.logic_or(
                surface.motion is Motion.TIME, ca.logic_not(self._flat.frozen)
            )
            value = ca.if_else(ca.logic_and(wrong, is_rounding), 0, value)
        return value

    def _branch(self, written: ca.SX, frozen: ca.SX, value: ca.SX) -> ca.SX:
        """A step may hold a branch a little past the condition that guards its root."""
        if not operations([value]).isdisjoint(PARTIAL):
            frozen = ca.logic_and(frozen, ca.logic_or(written, value <= ca.inf))
        return ca.SX.binary(ca.OP_IF_ELSE_ZERO, frozen, value)

    def _switch(self, surface: Surface, jump: Jump) -> Switch:
        flat, stairs = self._flat, jump.staircase
        if len(surface.at_zero) > 1:
            stairs = Sign(0)
        name = switch_name(flat, surface.shown, surface.source)
        level = flat.variables.new(name, Kind.FLAG, Attributes(surface.source, dtype=int))
        mode = level if self._as_written else new_mode(flat, name, surface.source)
        switch = Switch(
            name, stairs, jump.u, mode, level, surface.rates, surface.motion is Motion.TIME
        )
        switch.stuck = surface.stuck
        value = stairs.level(jump.u)
        if switch.is_timed and not self._as_written:
            value = ca.if_else(flat.variables.initial.symbol, value, mode.symbol)
        elif not self._as_written:
            value = ca.if_else(flat.frozen, mode.symbol, value)
        equation = equate(level.symbol, value, surface.source, flat.variables)
        self._pending.append(Assignment(level, value, equation))
        return switch
