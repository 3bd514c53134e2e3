"""Sliding and sticking on a switch, by Filippov's method.

Whatever the switch makes jump is computed for both of its sides, and weighted. While it slides,
the weight is the unknown that holds its switching function still. Otherwise both sides are the
present one.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

import casadi as ca

from ...modelling.errors import ModelError
from ...modelling.symbols import Attributes
from ..blocks import (
    Assignment,
    Block,
    Loop,
    Solution,
    dependencies,
    downstream,
    expressions_of,
    in_order,
    rewritten,
)
from ..expressions import ONE, ZERO, column, is_affine, key, scalars, substitute, total
from ..flat import FlatModel, Kind, Var, derivatives_of, equate, symbols_of
from ..graphs import strong_components
from .sticking import Sticking
from .switches import UNTRIED, Sliding, Switch

MOST_COPIES = 2000
"""Of blocks, for one switch. Switches that act on each other nonlinearly each double the work."""

COMPLIANCE = 1e-7
"""Shares the load among switches that hold the same thing, such as two brakes and a clutch."""


def add_sliding(
    flat: FlatModel,
    blocks: list[Block],
    states: list[Var],
    switches: list[Switch],
    jumping: Collection[Switch],
    contacts: Mapping[Var, Var],
) -> list[Block]:
    """Let each `jumping` switch slide that acts on the rate of its own switching function.

    `contacts` has each stop's flag, with the state that it holds.
    """
    variables, is_state = flat.variables, set(states)
    levels = {switch.level: switch for switch in switches if switch.level}
    behind = dependencies(blocks, variables)
    acting = dependencies(blocks, variables, {*levels, *contacts})
    support = {s: acting(variables.within(s.u)) & is_state for s in switches if s in jumping}
    sliders = [s for s in support if s.level in acting(derivatives_of(support[s]))]
    if not sliders:
        return blocks
    sliding_levels = {switch.level for switch in sliders}
    # The level of a switch that reads a sliding one must not wait for that one's weight.
    values = {
        level: switch.mode.symbol
        for level, switch in levels.items()
        if not sliding_levels.isdisjoint(behind(variables.within(switch.u)))
    }
    shares = {}
    for switch in sliders:
        assert switch.level is not None
        blocks, share = _weigh_sides(
            flat, blocks, states, switch, support[switch], {*levels, *contacts}
        )
        if share is not None:
            shares[switch] = share
            as_written = ca.logic_and(ca.logic_not(flat.frozen), switch.has_crossed)
            level = ca.if_else(as_written, switch.staircase.level(switch.u), switch.mode.symbol)
            values.setdefault(switch.level, level)
    sticking = Sticking(flat, list(shares))
    values.update(sticking.values)
    blocks = [
        replace(b, value=values[b.var]) if isinstance(b, Assignment) and b.var in values else b
        for b in blocks
    ]
    weights = _Weights(flat, blocks, states, shares, contacts)
    return in_order([*blocks, *weights.blocks(support, sticking)], variables)


def _weigh_sides(
    flat: FlatModel,
    blocks: list[Block],
    states: list[Var],
    switch: Switch,
    support: set[Var],
    ends: Collection[Var],
) -> tuple[list[Block], Var | None]:
    """Also returns the variable for the upper side's share; none if that would cost too much."""
    variables, level, source = flat.variables, switch.level, switch.mode.attributes.source
    assert level is not None
    reached = downstream(blocks, variables, ends)([level])
    jumping = {key(var.symbol) for block in reached for var in block.members}
    driving = dependencies(blocks, variables)(derivatives_of(states))

    def needs_both_sides(block: Block) -> bool:
        read = variables.within(*expressions_of(block))
        if level in read or any(
            v.attributes.dtype is bool and key(v.symbol) in jumping for v in read
        ):
            return True
        is_linear = not isinstance(block, Loop) or block.linear
        is_linear = is_linear and all(is_affine(e, jumping) for e in expressions_of(block))
        return not is_linear and not driving.isdisjoint(block.members)

    roots = [var for block in reached if needs_both_sides(block) for var in block.members]
    needed = dependencies(reached, variables)(roots)
    doubled = {id(block) for block in reached if not needed.isdisjoint(block.members)}
    if len(doubled) > MOST_COPIES:
        return blocks, None

    def new(what: str, kind: Kind = Kind.FLAG, start: float = 0.0) -> Var:
        var = variables.new(
            f"{what} of {switch.name}", kind, Attributes(source, start=ca.SX(start), nominal=1.0)
        )
        var.value = start
        return var

    experiment, own_steps = flat.experiment, [flat.rates[i].step or 0.0 for i in switch.rates]
    switch.sliding = slide = Sliding(
        new("the sliding", Kind.DISCRETE),
        new("the weight", start=0.5),
        new("the authority"),
        new("the margin", Kind.DISCRETE, UNTRIED),
        [state for state in states if state in support],
        max(experiment.solver_step or experiment.communication_step, *own_steps),
        # Another partition's crossings are seen only at the end of the solver's step.
        1e-6 if switch.rates == {0} else 2.0,
    )
    share, mode = new("the share"), switch.mode.symbol
    sides = [
        {key(level.symbol): ca.if_else(slide.is_on.symbol, side, level.symbol)}
        for side in (mode - switch.staircase.rise, mode)
    ]
    result: list[Block] = []
    for block in blocks:
        if id(block) not in doubled:
            result.append(block)
            continue
        for side in sides:
            copies = {var: variables.copy(var) for var in block.members}
            side.update({key(var.symbol): copy.symbol for var, copy in copies.items()})
            result.append(rewritten(block, lambda e, side=side: substitute([e], side)[0], copies))
        equation = block.equation if isinstance(block, Assignment) else block.equations[0]
        for var in block.members:
            lower, upper = (side[key(var.symbol)] for side in sides)
            result.append(Assignment(var, lower + share.symbol * (upper - lower), equation))
    return result, share


class _Weights:
    """The equations for the weights."""

    def __init__(
        self,
        flat: FlatModel,
        blocks: list[Block],
        states: list[Var],
        shares: Mapping[Switch, Var],
        contacts: Mapping[Var, Var],
    ) -> None:
        self._flat, self._shares, self._contacts = flat, shares, contacts
        self._solution, self._is_state = Solution(blocks, contacts), set(states)
        self._holding = Solution(blocks)
        self._keys = {key(share.symbol) for share in shares.values()}

    def blocks(self, support: Mapping[Switch, set[Var]], sticking: Sticking) -> list[Block]:
        flat, found, residuals = self._flat, [], []
        slides = {switch: switch.sliding for switch in self._shares if switch.sliding}
        weights = {key(self._shares[s].symbol): slide.weight.symbol for s, slide in slides.items()}
        for switch, slide in slides.items():
            share, weight = self._shares[switch], slide.weight.symbol
            (u,) = self._explicit(self._solution.resolve([switch.u]), switch)
            rate = self._rate(u, switch)
            # A body that rests on its stop is held whatever the friction, which so stays free.
            free = {key(flag.symbol): ZERO for flag in self._contacts}
            (unheld,) = substitute([rate], free)
            (slope,) = self._slopes(unheld, [share])
            others = [flag for flag, state in self._contacts.items() if support[switch] != {state}]
            held = self._explicit(self._holding.values(others), switch)
            free.update(zip((key(flag.symbol) for flag in others), held, strict=True))
            gap = u - switch.staircase.edges(switch.mode.symbol)[0]
            (drift,) = substitute(substitute([rate + gap / slide.settling_time], free), weights)
            is_held = ca.logic_and(slide.is_on.symbol, slide.authority.symbol > 0)
            wanted = drift / ca.if_else(is_held, slide.authority.symbol, 1)
            residuals.append((is_held, wanted, weight - (gap >= 0)))
            within = ca.if_else(flat.frozen, weight, ca.fmin(ca.fmax(weight, 0), 1))
            found += [self._assignment(slide.authority, -slope), self._assignment(share, within)]
            if slide.rest:
                acting = [v for v in flat.variables.within(unheld) if key(v.symbol) in self._keys]
                grip = total(map(ca.fabs, self._slopes(unheld, acting)))
                (rate,) = substitute(substitute([rate], free), weights)
                motion = sticking.motion(switch, rate, grip)
                found += map(self._assignment, motion, motion.values())
        unknowns = [slide.weight for slide in slides.values()]
        index = {var: i for i, var in enumerate(unknowns)}
        needs = [[index[v] for v in flat.variables.within(*r) if v in index] for r in residuals]
        switches = list(slides)
        for group in strong_components(needs):
            found.append(self._solved([unknowns[i] for i in group], [residuals[i] for i in group]))
            turns = sticking.turns([switches[i] for i in group])
            found += map(self._assignment, turns, turns.values())
        return found

    def _slopes(self, rate: ca.SX, shares: list[Var]) -> list[ca.SX]:
        slopes = scalars(ca.jacobian(rate, symbols_of(shares)).T)
        return substitute(slopes, dict.fromkeys(self._keys, ca.SX(0.5)))

    def _assignment(self, var: Var, value: ca.SX) -> Assignment:
        equation = equate(var.symbol, value, var.attributes.source, self._flat.variables)
        return Assignment(var, value, equation)

    def _solved(self, weights: list[Var], parts: list[tuple[ca.SX, ca.SX, ca.SX]]) -> Block:
        keys = {key(var.symbol) for var in weights}
        linear = all(is_affine(e, keys) for _, *both in parts for e in both)
        is_alone = linear and len(weights) == 1
        residuals = [
            ca.if_else(is_held, (0 if is_alone else COMPLIANCE) * (var.symbol - 0.5) - wanted, idle)
            for var, (is_held, wanted, idle) in zip(weights, parts, strict=True)
        ]
        equations = tuple(
            self._assignment(v, r).equation for v, r in zip(weights, residuals, strict=True)
        )
        loop = Loop(tuple(weights), (), tuple(residuals), equations, linear)
        if is_alone:
            return self._assignment(weights[0], ca.densify(loop.right_side() / loop.jacobian()))
        return loop

    def _rate(self, u: ca.SX, switch: Switch) -> ca.SX:
        """The time derivative of a resolved expression, with the states' rates written in."""
        variables, solution = self._flat.variables, self._solution
        read = [variables[symbol] for symbol in solution.symbols_for([u])]
        states = [var for var in read if var in self._is_state]
        symbols = [variables.time.symbol, *(state.symbol for state in states)]
        rates = [ONE, *self._explicit(solution.rates(states), switch)]
        for loop in solution.loops_for([u]):
            change = ca.jtimes(column(loop.residuals), column(symbols), column(rates))
            symbols += [var.symbol for var in loop.tears]
            rates += scalars(-ca.solve(loop.jacobian(), change))
        return self._explicit([ca.densify(ca.jtimes(u, column(symbols), column(rates)))], switch)[0]

    def _explicit(self, expressions: list[ca.SX], switch: Switch) -> list[ca.SX]:
        """Resolved expressions as they are in a step, without the loops that read a share."""
        known = {key(self._flat.frozen): ONE}
        for loop in self._solution.loops_for(expressions):
            loop = replace(loop, residuals=tuple(substitute(loop.residuals, known)))
            if self._keys.isdisjoint(map(key, ca.symvar(column(loop.residuals)))):
                continue
            if not loop.linear:
                raise ModelError(
                    f"{switch.name} may slide, but depends on the nonlinear loop of "
                    f"{loop.tears[0].name}, which reads another such switch. Put one of them in "
                    "no_event(), or a lag between them."
                )
            values = scalars(ca.solve(loop.jacobian(), loop.right_side()))
            known.update(zip(map(key, scalars(symbols_of(loop.tears))), values, strict=True))
        return substitute(expressions, known)
