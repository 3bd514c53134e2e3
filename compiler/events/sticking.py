"""`stuck(u)`, which lets a law hold more at rest than in motion.

It holds while the switch of `u` slides, and after that until `u` really moves. Of two brakes on one
shaft, one reaches its limit first, and must stay at its static torque while the other holds the
rest. Which of several such switches hold is a complementarity problem. The rounds of an event solve
it by pivoting: those beyond their limits leave, and then those that are driven back return. Only
when none does either, those that move are no longer stuck.
"""

from __future__ import annotations

from dataclasses import replace
from functools import reduce

import casadi as ca

from ...modelling.errors import ModelError
from ...modelling.symbols import Attributes
from ..blocks import Loop
from ..expressions import ZERO
from ..flat import FlatModel, Kind, Var
from ..text import expression_text
from .staircases import FAR
from .switches import ROUNDING, Change, Rest, Switch

AT_REST = 1e-6
"""Of a switch's reach. It is well above what the compliance of switches lets `u` creep."""


def refuse_sticking_in_loops(flat: FlatModel, loops: list[Loop]) -> None:
    """Only what a state carries can stick. Newton's method would find no solution on the jump."""
    solved = {var for loop in loops for var in loop.members}
    for var, argument in flat.sticking.items():
        if flat.stand_in(var)[0] in solved:
            raise ModelError(
                f"{var.attributes.source}: {expression_text(argument, flat.variables)} cannot "
                "stick, since it follows at once from the force that should hold it. Join an "
                "inertia or a mass to each side of the friction that is free to move."
            )


class Sticking:
    """Gives a `Rest` to each of these sliding switches whose `stuck` is read."""

    def __init__(self, flat: FlatModel, switches: list[Switch]) -> None:
        self._flat = flat
        self.values: dict[Var, ca.SX] = {}  # of each `stuck`
        for switch in switches:
            if switch.stuck and (slide := switch.sliding):
                leeway = self._new(switch, "the leeway", Kind.DISCRETE)
                names = "the travel", "the creep", "a leaving", "a change"
                slide.rest = Rest(leeway, *(self._new(switch, name) for name in names))
                holds = ca.logic_or(slide.is_on.symbol, leeway.symbol > 0)
                self.values.update(dict.fromkeys(switch.stuck, holds))

    def _new(self, switch: Switch, what: str, kind: Kind = Kind.FLAG) -> Var:
        attributes = Attributes(switch.mode.attributes.source, start=ZERO, nominal=1.0)
        return self._flat.variables.new(f"{what} of {switch.name}", kind, attributes)

    def motion(self, switch: Switch, rate: ca.SX, grip: ca.SX) -> dict[Var, ca.SX]:
        """`grip` is the authority over its `u` of all the switches that slide."""
        assert switch.sliding and switch.sliding.rest
        time, rest = switch.sliding.settling_time, switch.sliding.rest
        return {rest.travel: time * rate, rest.creep: AT_REST * time * grip}

    def turns(self, group: list[Switch]) -> dict[Var, ca.SX]:
        """For switches that act on each other, what tells each whether it must wait."""
        rests = {s: s.sliding.rest for s in group if s.sliding and s.sliding.rest}
        leaves = reduce(
            ca.logic_or, (s.changes(self._flat.frozen)[1].condition for s in rests), ZERO
        )
        changes = reduce(ca.logic_or, (_entry(switch)[0] for switch in rests), leaves)
        found = {rest.any_leaves: leaves for rest in rests.values()}
        return found | {rest.any_changes: changes for rest in rests.values()}


def _entry(switch: Switch) -> tuple[ca.SX, ca.SX]:
    """Whether it starts to slide without a crossing, and a distance that is positive then."""
    assert switch.sliding and switch.sliding.rest
    u, mode, rest = switch.u, switch.mode.symbol, switch.sliding.rest
    leeway, travel = rest.leeway.symbol, rest.travel.symbol
    inward = ca.if_else(mode == 0, ca.fabs(u + travel), -mode * (u + travel))
    returns = ca.fmin(inward - 1e-3 * leeway - ROUNDING, rest.allowed - ca.fabs(u))
    # Others may stop it just short of its own jump.
    is_caught = rest.creep.symbol - ca.fmax(ca.fabs(u), ca.fabs(travel))
    distance = ca.if_else(leeway > 0, returns, ca.if_else(leeway == 0, is_caught, -1))
    distance = ca.if_else(switch.sliding.is_on.symbol, -1, distance)
    return distance > 0, distance


def changes_of(switch: Switch, frozen: ca.SX) -> list[Change]:
    """The switch's own changes, and those of its rest if it has one."""
    if switch.sliding is None or switch.sliding.rest is None:
        return switch.changes(frozen)
    (enter, leave), slide, rest = switch.changes(frozen), switch.sliding, switch.sliding.rest
    u, mode, leeway = switch.u, switch.mode.symbol, rest.leeway.symbol
    travel, allowed = rest.travel.symbol, rest.allowed

    is_due, distance = _entry(switch)
    waits = ca.logic_and(leeway > 0, rest.any_leaves.symbol)
    is_due = ca.logic_and(is_due, ca.logic_not(waits))
    enter = replace(
        enter,
        condition=ca.logic_or(enter.condition, is_due),
        distance=ca.fmax(enter.distance, ca.if_else(leeway > 0, distance, -FAR)),
    )

    # Without authority, as in an open clutch, it rests on the side to which `u` is going; or it
    # has just crossed, and then it does not rest.
    is_open, still = slide.reach <= 0, rest.still
    is_idle = ca.logic_and(is_open, ca.fabs(u) <= still)
    kept = ca.fmax(
        ca.if_else(is_open, 4 * still, AT_REST * slide.reach + 4 * ROUNDING), ca.fabs(leeway)
    )
    margin = ca.fmax(leave.assignments[slide.margin], 0) + ROUNDING
    leave.assignments.update(
        {
            switch.mode: ca.if_else(is_idle, ca.sign(u + travel), leave.assignments[switch.mode]),
            slide.margin: ca.if_else(is_idle, 2 * still, margin),
            rest.leeway: ca.if_else(ca.logic_and(is_open, ca.fabs(u) > still), -kept, kept),
        }
    )

    is_resting = ca.logic_and(ca.logic_not(slide.is_on.symbol), leeway > 0)
    excess = ca.if_else(is_resting, ca.fmax(ca.fabs(u), mode * travel) - allowed, -1)
    moves = ca.logic_and(excess > 0, ca.logic_not(rest.any_changes.symbol))
    is_away = ca.logic_and(leeway < 0, ca.fabs(u) > 100 * allowed)  # so it may be caught anew
    return [
        enter,
        Change(moves, excess, {rest.leeway: -leeway}),
        Change(is_away, ca.SX(-1), {rest.leeway: ZERO}, may_wait=True),
        leave,
    ]
