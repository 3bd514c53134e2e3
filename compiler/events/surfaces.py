"""Find the jumps in the sorted equations that bear on the solution, and group them by surface."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field

import casadi as ca

from ...modelling.errors import Source
from ..blocks import Assignment, Block, Loop, dependencies
from ..expressions import ZERO, key, operations
from ..flat import Equation, FlatModel, Var, derivatives_of
from .conditions import atoms
from .impulses import watched_under_der
from .motion import Motion, Motions
from .shapes import Shapes
from .staircases import JUMPING, TURNING, Jump, Sign, as_jump
from .watchers import Watcher, Watchers


@dataclass(eq=False)
class Surface:
    """The operations that jump where one switching function does."""

    jump: Jump
    motion: Motion
    source: Source
    shown: ca.SX
    mirrored: dict[int, bool] = field(default_factory=dict)  # by the key of each operation
    at_zero: set[float] = field(default_factory=set)
    users: dict[Var, None] = field(default_factory=dict)  # one member of each block with one
    rates: set[int] = field(default_factory=set)
    stuck: list[Var] = field(default_factory=list)  # each `stuck` of its switching function
    is_in_statement: bool = False  # so that nothing tells whether it jumps
    may_jump: bool = True


class Finder:
    def __init__(
        self, flat: FlatModel, blocks: list[Block], states: list[Var], contacts: Collection[Var]
    ) -> None:
        self._flat, self._blocks, self._contacts = flat, blocks, contacts
        self._motion, self._shapes = Motions(flat, states), Shapes(flat.variables)
        self._surfaces: dict[Hashable, Surface] = {}
        self._watchers = Watchers(flat, self._motion, self._shapes)
        self._statements = [
            *((branch.condition, branch.source) for branch in flat.branches),
            *((delay.input, delay.output.attributes.source) for delay in flat.delays),
            *((each.expression, each.source) for each in watched_under_der(flat, blocks, states)),
        ]
        self.sinks = [rate.symbol for rate in derivatives_of(states)]
        self.sinks += [expression for expression, _ in self._statements]
        behind = self._behind = dependencies(blocks, flat.variables)
        self._needed = {
            i: behind(derivatives_of(state for state in states if state.rate == i))
            for i in range(len(flat.rates))
        }
        self._needed[0] |= behind(flat.variables.within(*self.sinks[len(states) :]))

    def surfaces(self) -> list[Surface]:
        parts = [part for block in self._blocks for part in parts_of(block)]
        expressions = [e for e, _ in parts] + [e for e, _ in self._statements]
        if operations(expressions).isdisjoint(JUMPING | TURNING):
            return []
        for block in self._blocks:
            self._read_block(block)
        for i, (expression, source) in enumerate(self._statements):
            parts = atoms(expression) if i < len(self._flat.branches) else []
            comparisons = [a for a in parts if a.op() in (ca.OP_LT, ca.OP_LE)]
            for node in self._motion.nodes(expression):
                if not any(key(node) == key(atom) for atom in comparisons):
                    self._note(node, source, {0}, None)
            moving = [atom for atom in comparisons if self._argument(atom) >= Motion.TIME]
            for atom in moving:
                self._watchers.add_window(atom, source, {0})
                if len(moving) > 1:  # their window may be shorter than a step
                    self._watchers.add(self._jump(atom), atom, source, {0})
        for var, argument in self._flat.sticking.items():
            shape, _ = self._shapes.of(as_jump(ca.OP_SIGN, [argument]))
            if shape in self._surfaces:
                self._surfaces[shape].stuck.append(self._flat.stand_in(var)[0])
        return list(self._surfaces.values())

    def watchers(self) -> list[Watcher]:
        deciding = [surface.jump.u for surface in self._surfaces.values()]
        deciding += [branch.condition for branch in self._flat.branches]
        return self._watchers.all(deciding, self._behind)

    def _read_block(self, block: Block) -> None:
        members = block.members
        self._motion.add(block, is_stepwise=members[0] in self._contacts)
        if members[0] in self._contacts:
            return
        inner = {key(var.symbol) for var in members} if isinstance(block, Loop) else set()
        rates = {i for i, needed in self._needed.items() if not needed.isdisjoint(members)}
        for expression, equation in parts_of(block):
            for node in self._motion.nodes(expression):
                # What decides on a loop's own unknowns is left to Newton's method.
                argument = self._jump(node).u if inner and node.op() in JUMPING else ZERO
                if inner.isdisjoint(map(key, ca.symvar(argument))):
                    self._note(node, equation.source, rates, members[0])

    def _jump(self, node: ca.SX) -> Jump:
        return as_jump(node.op(), [node.dep(i) for i in range(node.n_dep())])

    def _argument(self, node: ca.SX) -> Motion:
        return self._motion(self._jump(node).u)

    def _note(self, node: ca.SX, source: Source, rates: set[int], user: Var | None) -> None:
        if node.op() in TURNING:
            if rates:
                self._watchers.add_turns(node, source, rates, user)
            return
        jump = self._jump(node)
        motion, is_sign = self._motion(jump.u), isinstance(jump.staircase, Sign)
        if motion < Motion.TIME:
            return
        shape, mirrored = self._shapes.of(jump)
        jump = jump.mirrored() if mirrored else jump
        surface = self._surfaces.setdefault(shape, Surface(jump, motion, source, node))
        surface.mirrored[key(node)] = mirrored
        surface.rates |= {0} if is_sign and motion is Motion.TIME else rates
        if isinstance(jump.staircase, Sign):
            surface.at_zero.add(jump.staircase.at_zero)
        if user is None:
            surface.is_in_statement = True
        else:
            surface.users[user] = None
        if rates:
            self._watchers.add_window(node, source, rates)


def parts_of(block: Block) -> list[tuple[ca.SX, Equation]]:
    if isinstance(block, Assignment):
        return [(block.value, block.equation)]
    inner = [(assignment.value, assignment.equation) for assignment in block.inner]
    return [*inner, *zip(block.residuals, block.equations, strict=True)]
