"""Switches that no equation reads. They keep a step from passing over a peak or a window."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field

import casadi as ca

from ...modelling.arrays import array
from ...modelling.errors import Source
from ..expressions import Rewriter, key
from ..flat import FlatModel, Var
from ..look_ups import array_of
from .motion import Motion, Motions
from .shapes import Shapes
from .staircases import FAR, Cells, Jump, Sign, quarter_turns
from .switches import Switch, new_mode, switch_name

_NEAR_A_PEAK = 0.02  # of a quarter turn


@dataclass(eq=False)
class Watcher:
    jump: Jump
    node: ca.SX
    source: Source
    is_timed: bool
    rates: set[int]
    users: set[Var | None] = field(default_factory=set)
    decides: bool = False  # a jump or a condition reads it

    def switch(self, flat: FlatModel, rewrite: Rewriter) -> Switch:
        name = switch_name(flat, self.node, self.source)
        stairs, u = self.jump.staircase, rewrite(self.jump.u)
        switch = Switch(name, stairs, u, new_mode(flat, name, self.source), None, self.rates, False)
        mode = switch.mode.symbol
        if self.node.op() in (ca.OP_SIN, ca.OP_COS):
            switch.urgent = ca.fabs(stairs.level(u) - mode) > 1
            # A peak may hide a window, unless the steps are short enough to show it.
            if self.decides:
                edge = ca.fmax(mode, stairs.level(u)) + self.node.is_op(ca.OP_SIN)
                is_past = ca.logic_and(
                    ca.fmod(edge, 2) == 0, stairs.distance(u, mode) > _NEAR_A_PEAK
                )
                switch.urgent = ca.logic_or(switch.urgent, is_past)
        elif isinstance(stairs, Cells) and not self.is_timed:
            low, high = stairs.edges(mode)
            skips = ca.fabs(stairs.level(u) - mode) > 1
            switch.urgent = ca.logic_or(skips, stairs.distance(u, mode) > high - low)
        elif (window := _window(self.node)) and key(window[0]) == key(self.jump.u):
            switch.urgent = rewrite(window[1])
        return switch


def _window(node: ca.SX) -> tuple[ca.SX, ca.SX] | None:
    """Of a comparison with |x| or x²: x, and the condition that it is outside the window."""
    if node.op() in (ca.OP_LT, ca.OP_LE):
        for side, other in ((node.dep(0), node.dep(1)), (node.dep(1), node.dep(0))):
            if side.op() in (ca.OP_FABS, ca.OP_SQ):
                return side.dep(0), ca.logic_and(side > other, other > 0)
    return None


class Watchers:
    """Collects them, one for all operations that are alike."""

    def __init__(self, flat: FlatModel, motion: Motions, shapes: Shapes) -> None:
        self._flat, self._motion, self._shapes = flat, motion, shapes
        self._watchers: dict[Hashable, Watcher] = {}

    def add_window(self, node: ca.SX, source: Source, rates: set[int]) -> None:
        if window := _window(node):
            self.add(Jump(Sign(1), window[0], lambda level: level), node, source, rates)

    def add_turns(self, node: ca.SX, source: Source, rates: set[int], user: Var | None) -> None:
        axis = array_of(node)
        if axis is None:
            self.add(quarter_turns(node.dep(0)), node, source, rates, user)
        elif axis.corners and (not axis.is_monotonic or self._motion(node.dep(1)) < Motion.STATES):
            points = [-FAR, *axis.corners, FAR]
            cells = Cells(
                *map(self._flat.variables.table, (array(points, is_axis=True), array(points)))
            )
            self.add(Jump(cells, node.dep(1), lambda level: level), node, source, rates)

    def add(
        self, jump: Jump, node: ca.SX, source: Source, rates: set[int], user: Var | None = None
    ) -> None:
        motion = self._motion(jump.u)
        if motion >= Motion.TIME:
            watcher = Watcher(jump, node, source, motion < Motion.STATES, set())
            shape = (jump.staircase, self._shapes.number(jump.u), node.is_op(ca.OP_COS))
            watcher = self._watchers.setdefault(shape, watcher)
            watcher.rates |= rates
            watcher.users.add(user)

    def all(
        self, deciding: list[ca.SX], behind: Callable[[Iterable[Var]], set[Var]]
    ) -> list[Watcher]:
        """`deciding` are the switching functions and the conditions."""
        read, number = behind(self._flat.variables.within(*deciding)), self._shapes.number
        within = {number(node) for e in deciding for node in self._motion.nodes(e)}
        for each in self._watchers.values():
            each.decides = number(each.node) in within or not read.isdisjoint(each.users)
        return list(self._watchers.values())
