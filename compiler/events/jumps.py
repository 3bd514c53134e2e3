"""Find the jumps in the sorted equations that bear on the solution, and make them switches."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field
from enum import IntEnum

import casadi as ca

from ...modelling.arrays import array
from ...modelling.errors import Source
from ...modelling.symbols import Attributes
from ..blocks import Assignment, Block, Loop, Solution, dependencies, downstream, rewritten
from ..expressions import ZERO, Rewriter, key, operations, split_linear, substitute, walk
from ..flat import Equation, FlatModel, Kind, Var, derivatives_of, equate
from ..hidden_nan import PARTIAL
from ..look_ups import LOOK_UP, array_of
from ..text import expression_text
from .conditions import atoms
from .continuity import is_continuous
from .impulses import watched_under_der
from .staircases import FAR, JUMPING, TURNING, Cells, Jump, Sign, as_jump, quarter_turns
from .switches import Switch

_STEPWISE = {*JUMPING, ca.OP_EQ, ca.OP_NE, LOOK_UP} - {ca.OP_FMOD, ca.OP_REMAINDER, ca.OP_COPYSIGN}


_NEAR_A_PEAK = 0.02  # of a quarter turn


class _Motion(IntEnum):
    """What makes a value change between events."""

    CONSTANT = 0
    STEPWISE = 1
    TIME = 2  # and parameters
    TIME_AND_STEPWISE = 3
    STATES = 4


def _joined(motions: Collection[_Motion]) -> _Motion:
    if _Motion.STEPWISE in motions and max(motions) is _Motion.TIME:
        return _Motion.TIME_AND_STEPWISE
    return max(motions, default=_Motion.CONSTANT)


@dataclass(eq=False)
class _Surface:
    """The operations that jump where one switching function does."""

    jump: Jump
    motion: _Motion
    source: Source
    shown: ca.SX
    mirrored: dict[int, bool] = field(default_factory=dict)  # by the key of each operation
    at_zero: set[float] = field(default_factory=set)
    users: dict[Var, None] = field(default_factory=dict)  # one member of each block with one
    rates: set[int] = field(default_factory=set)
    is_in_statement: bool = False  # so that nothing tells whether it jumps
    may_jump: bool = True


def make_switches(
    flat: FlatModel, blocks: list[Block], states: list[Var], contacts: Collection[Var]
) -> tuple[list[Block], list[Switch], set[Switch]]:
    """Returns the blocks on the switches' levels, the switches, and those that may slide.

    `contacts` are the flags of the stops, which have events of their own.
    """
    found = _Finder(flat, blocks, states, contacts)
    surfaces = found.surfaces()
    if any(surface.motion is _Motion.STATES for surface in surfaces):
        surfaces = _without_kinks(flat, blocks, surfaces, found.sinks)
    writer = _Writer(flat, surfaces)
    blocks = writer.blocks(blocks)
    flat.map_statements(writer.rewrite)
    switches = writer.switches()
    made = [*switches.values(), *(watcher(flat, writer.rewrite) for watcher in found.watchers())]
    sliding = {s for f, s in switches.items() if f.motion is _Motion.STATES and f.may_jump}
    return blocks, made, sliding


def _new_mode(flat: FlatModel, name: str, source: Source) -> Var:
    return flat.variables.new(f"the mode of {name}", Kind.DISCRETE, Attributes(source))


def _name(flat: FlatModel, node: ca.SX, source: Source) -> str:
    return f"{expression_text(node, flat.variables, 60)} ({source})"


@dataclass(eq=False)
class _Watcher:
    """A switch that no equation reads. It keeps a step from passing over a peak or a window."""

    jump: Jump
    node: ca.SX
    source: Source
    is_timed: bool
    rates: set[int]
    users: set[Var | None] = field(default_factory=set)
    decides: bool = False  # a jump or a condition reads it

    def __call__(self, flat: FlatModel, rewrite: Rewriter) -> Switch:
        name, stairs, u = (
            _name(flat, self.node, self.source),
            self.jump.staircase,
            rewrite(self.jump.u),
        )
        switch = Switch(
            name, stairs, u, _new_mode(flat, name, self.source), None, self.rates, False
        )
        mode = switch.mode.symbol
        if self.node.op() in (ca.OP_SIN, ca.OP_COS):
            switch.urgent = ca.fabs(stairs.level(u) - mode) > 1
            if (
                self.decides
            ):  # a peak may hide a window, unless the steps are short enough to show it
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


class _Finder:
    def __init__(
        self, flat: FlatModel, blocks: list[Block], states: list[Var], contacts: Collection[Var]
    ) -> None:
        self._flat, self._blocks, self._contacts = flat, blocks, contacts
        self._motions: dict[int, _Motion] = {key(s.symbol): _Motion.STATES for s in states}
        self._within: dict[int, dict[int, ca.SX]] = {}
        self._shapes: dict[int, int] = {}
        self._shape_numbers: dict[Hashable, int] = {}
        self._alive: list[ca.SX] = []
        self._surfaces: dict[Hashable, _Surface] = {}
        self._watchers: dict[Hashable, _Watcher] = {}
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

    def surfaces(self) -> list[_Surface]:
        parts = [part for block in self._blocks for part in _parts(block)]
        expressions = [e for e, _ in parts] + [e for e, _ in self._statements]
        if operations(expressions).isdisjoint(JUMPING | TURNING):
            return []
        for block in self._blocks:
            self._read_block(block)
        for i, (expression, source) in enumerate(self._statements):
            parts = atoms(expression) if i < len(self._flat.branches) else []
            comparisons = [a for a in parts if a.op() in (ca.OP_LT, ca.OP_LE)]
            for node in self._nodes(expression):
                if not any(key(node) == key(atom) for atom in comparisons):
                    self._note(node, source, {0}, None)
            moving = [atom for atom in comparisons if self._argument(atom) >= _Motion.TIME]
            for atom in moving:
                self._watch_window(atom, source, {0})
                if len(moving) > 1:  # their window may be shorter than a step
                    self._watch(as_jump(atom.op(), [atom.dep(0), atom.dep(1)]), atom, source, {0})
        return list(self._surfaces.values())

    def watchers(self) -> list[_Watcher]:
        deciding = [surface.jump.u for surface in self._surfaces.values()]
        deciding += [branch.condition for branch in self._flat.branches]
        behind = self._behind(self._flat.variables.within(*deciding))
        within = {self._number(node) for e in deciding for node in self._nodes(e)}
        for each in self._watchers.values():
            each.decides = self._number(each.node) in within or not behind.isdisjoint(each.users)
        return list(self._watchers.values())

    def _read_block(self, block: Block) -> None:
        members, inner = block.members, set()
        if isinstance(block, Loop):
            inner = {key(var.symbol) for var in members}
            read = self._flat.variables.within(*(e for e, _ in _parts(block)))
            motion = _joined([self._motion(v.symbol) for v in read if key(v.symbol) not in inner])
            self._motions.update(dict.fromkeys(inner, motion))
        else:
            self._motions[key(block.var.symbol)] = self._motion(block.value)
        if members[0] in self._contacts:
            self._motions[key(members[0].symbol)] = _Motion.STEPWISE
            return
        rates = {i for i, needed in self._needed.items() if not needed.isdisjoint(members)}
        for expression, equation in _parts(block):
            for node in self._nodes(expression):
                # What decides on a loop's own unknowns is left to Newton's method.
                argument = self._jump(node).u if inner and node.op() in JUMPING else ZERO
                if inner.isdisjoint(map(key, ca.symvar(argument))):
                    self._note(node, equation.source, rates, members[0])

    def _nodes(self, expression: ca.SX) -> Iterable[ca.SX]:
        """The operations in it that may jump or turn."""
        self._motion(expression)
        return self._within.get(key(expression), {}).values()

    def _motion(self, expression: ca.SX) -> _Motion:
        motions = self._motions
        self._alive.append(expression)
        for node_key, node, operands in walk(expression, motions):
            if operands:
                keys, op = [key(operand) for operand in operands], node.op()
                motion = _joined([motions[k] for k in keys])
                below = [self._within[k] for k in keys if k in self._within]
                if (
                    (op in JUMPING or op in TURNING)
                    and motion >= _Motion.TIME
                    and not any(map(self._flat.is_exempt, operands))
                ):
                    below.append({node_key: node})
                if below:
                    self._within[node_key] = (
                        below[0] if len(below) == 1 else dict(ChainMap(*below[::-1]))
                    )
                if op in _STEPWISE:  # what follows from time alone is as good as planned
                    motion = (
                        _Motion.CONSTANT
                        if motion is _Motion.TIME
                        else min(motion, _Motion.STEPWISE)
                    )
            elif node.is_constant() or (var := self._flat.variables[node]).is_constant:
                motion = _Motion.CONSTANT
            else:
                kinds = {Kind.TIME: _Motion.TIME, Kind.DELAYED: _Motion.STATES}
                motion = kinds.get(var.kind, _Motion.STEPWISE)
            motions[node_key] = motion
        return motions[key(expression)]

    def _jump(self, node: ca.SX) -> Jump:
        return as_jump(node.op(), [node.dep(i) for i in range(node.n_dep())])

    def _argument(self, node: ca.SX) -> _Motion:
        return self._motion(self._jump(node).u)

    def _note(self, node: ca.SX, source: Source, rates: set[int], user: Var | None) -> None:
        if node.op() in TURNING:
            if rates:
                self._watch_turns(node, source, rates, user)
            return
        jump = self._jump(node)
        motion, is_sign = self._motion(jump.u), isinstance(jump.staircase, Sign)
        if motion < _Motion.TIME:
            return
        shape, mirrored = self._shape(jump)
        jump = jump.mirrored() if mirrored else jump
        surface = self._surfaces.setdefault(shape, _Surface(jump, motion, source, node))
        surface.mirrored[key(node)] = mirrored
        surface.rates |= {0} if is_sign and motion is _Motion.TIME else rates
        if isinstance(jump.staircase, Sign):
            surface.at_zero.add(jump.staircase.at_zero)
        if user is None:
            surface.is_in_statement = True
        else:
            surface.users[user] = None
        if rates:
            self._watch_window(node, source, rates)

    def _watch_window(self, node: ca.SX, source: Source, rates: set[int]) -> None:
        if window := _window(node):
            self._watch(Jump(Sign(1), window[0], lambda level: level), node, source, rates)

    def _watch_turns(self, node: ca.SX, source: Source, rates: set[int], user: Var | None) -> None:
        axis = array_of(node)
        if axis is None:
            self._watch(quarter_turns(node.dep(0)), node, source, rates, user)
        elif axis.corners and (not axis.is_monotonic or self._motion(node.dep(1)) < _Motion.STATES):
            points = [-FAR, *axis.corners, FAR]
            cells = Cells(
                *map(self._flat.variables.table, (array(points, is_axis=True), array(points)))
            )
            self._watch(Jump(cells, node.dep(1), lambda level: level), node, source, rates)

    def _watch(
        self, jump: Jump, node: ca.SX, source: Source, rates: set[int], user: Var | None = None
    ) -> None:
        motion = self._motion(jump.u)
        if motion >= _Motion.TIME:
            watcher = _Watcher(jump, node, source, motion < _Motion.STATES, set())
            shape = (jump.staircase, self._number(jump.u), node.is_op(ca.OP_COS))
            watcher = self._watchers.setdefault(shape, watcher)
            watcher.rates |= rates
            watcher.users.add(user)

    def _number(self, expression: ca.SX) -> int:
        """The same for expressions that are built alike."""
        shapes = self._shapes
        self._alive.append(expression)
        for node_key, node, operands in walk(expression, shapes):
            leaf = float(node) if node.is_constant() else ("symbol", node_key)
            shape = (node.op(), *(shapes[key(o)] for o in operands)) if operands else leaf
            shapes[node_key] = self._shape_numbers.setdefault(shape, len(self._shape_numbers))
        return shapes[key(expression)]

    def _shape(self, jump: Jump) -> tuple[Hashable, bool]:
        """What jumps on one surface have in common, and whether this is the mirror image."""
        if not isinstance(jump.staircase, Sign):
            return (jump.staircase, self._number(jump.u)), False
        u = jump.u
        factors, others = split_linear(u)
        terms = {self._number(self._flat.variables.by_key(k).symbol): c for k, c in factors.items()}
        for other, factor in others:
            number, size = (-1, float(other)) if other.is_constant() else (self._number(other), 1)
            terms[number] = terms.get(number, 0.0) + factor * size
        ordered = sorted((number, factor) for number, factor in terms.items() if factor) or [(0, 1)]
        return tuple((n, factor / ordered[-1][1]) for n, factor in ordered), ordered[-1][1] < 0


def _parts(block: Block) -> list[tuple[ca.SX, Equation]]:
    if isinstance(block, Assignment):
        return [(block.value, block.equation)]
    inner = [(assignment.value, assignment.equation) for assignment in block.inner]
    return [*inner, *zip(block.residuals, block.equations, strict=True)]


class _Writer:
    """Writes expressions on the levels of these surfaces."""

    def __init__(self, flat: FlatModel, surfaces: list[_Surface], as_written: bool = False) -> None:
        self._flat, self._as_written = flat, as_written
        self._surface_of = {k: s for s in surfaces if s.rates for k in s.mirrored}
        self._made: dict[_Surface, Switch] = {}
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

    def switches(self) -> dict[_Surface, Switch]:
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
                surface.motion is _Motion.TIME, ca.logic_not(self._flat.frozen)
            )
            value = ca.if_else(ca.logic_and(wrong, is_rounding), 0, value)
        return value

    def _branch(self, written: ca.SX, frozen: ca.SX, value: ca.SX) -> ca.SX:
        """A step may hold a branch a little past the condition that guards its root."""
        if not operations([value]).isdisjoint(PARTIAL):
            frozen = ca.logic_and(frozen, ca.logic_or(written, value <= ca.inf))
        return ca.SX.binary(ca.OP_IF_ELSE_ZERO, frozen, value)

    def _switch(self, surface: _Surface, jump: Jump) -> Switch:
        flat, stairs = self._flat, jump.staircase
        if len(surface.at_zero) > 1:
            stairs = Sign(0)
        name = _name(flat, surface.shown, surface.source)
        level = flat.variables.new(name, Kind.FLAG, Attributes(surface.source, dtype=int))
        mode = level if self._as_written else _new_mode(flat, name, surface.source)
        switch = Switch(
            name, stairs, jump.u, mode, level, surface.rates, surface.motion is _Motion.TIME
        )
        value = stairs.level(jump.u)
        if switch.is_timed and not self._as_written:
            value = ca.if_else(flat.variables.initial.symbol, value, mode.symbol)
        elif not self._as_written:
            value = ca.if_else(flat.frozen, mode.symbol, value)
        equation = equate(level.symbol, value, surface.source, flat.variables)
        self._pending.append(Assignment(level, value, equation))
        return switch


def _without_kinks(
    flat: FlatModel, blocks: list[Block], surfaces: list[_Surface], sinks: list[ca.SX]
) -> list[_Surface]:
    """Tries each surface in its own equations first, and then in all that follows from them."""
    writer = _Writer(flat, surfaces, as_written=True)
    blocks = writer.blocks(blocks)
    block_of = {block.members[0]: block for block in blocks}
    readers: dict[Var, list[int]] = {}
    for i, sink in enumerate(sinks):
        for var in flat.variables.within(sink):
            readers.setdefault(var, []).append(i)
    after, solution, kept = downstream(blocks, flat.variables), None, []
    for surface, switch in writer.switches().items():
        assert switch.level is not None
        if surface.motion is not _Motion.STATES or surface.is_in_statement:
            continue
        level, stairs = switch.level.symbol, switch.staircase
        own = [e for user in surface.users for e, _ in _parts(block_of[user])]
        if is_continuous(flat, own, level, stairs, switch.u):
            surface.may_jump = False
            continue
        solution = solution or Solution(blocks)
        reached = after([switch.level])
        following, stand_in = Solution(reached), flat.variables.flag("a level").symbol
        members = [switch.level, *(var for block in reached for var in block.members)]
        values = following.resolve(
            [sinks[i] for i in sorted({i for v in members for i in readers.get(v, ())})]
        )
        values += [residual for loop in following.loops for residual in loop.residuals]
        values = solution.resolve(substitute(values, {key(level): stand_in}))
        surface.may_jump = not is_continuous(
            flat, values, stand_in, stairs, solution.resolve([switch.u])[0]
        )
    for surface in surfaces:
        # The steps of `floor` are located anyway, since a step could pass over a whole period.
        if surface.may_jump or not isinstance(surface.jump.staircase, Sign):
            kept.append(surface)
    return kept
