"""Switches: the jumps in equations, and the events that locate them.

While the solver takes a step it raises the flag `frozen`, and each jump keeps the level that its
`mode` holds. The equations are then smooth, and the step ends where a level would change. At all
other times a jump is evaluated as it was written.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import casadi as ca

from ...modelling.errors import Source
from ...modelling.symbols import Attributes
from ..expressions import ONE, ZERO
from ..flat import FlatModel, Kind, Var
from ..text import expression_text
from .staircases import Staircase

UNTRIED = -2.0
"""The margin of a switch that has not slid yet."""

ROUNDING = 1e-11
"""A `u` that is at rest even for a switch without any authority, such as an open clutch."""


@dataclass(eq=False)
class Switch:
    name: str
    staircase: Staircase
    u: ca.SX  # the switching function
    mode: Var
    level: Var | None  # what the equations read; none if the switch only keeps steps short
    rates: set[int]  # the rate groups whose steps must heed it
    is_timed: bool  # `u` depends on time and parameters alone
    urgent: ca.SX = field(default_factory=lambda: ONE)  # else a change may wait for the step's end
    sliding: Sliding | None = None
    stuck: list[Var] = field(default_factory=list)  # what must hold while `u` stays on the jump

    @property
    def has_crossed(self) -> ca.SX:
        crossed = self.staircase.level(self.u) != self.mode.symbol
        if self.sliding is None:
            return crossed
        distance = self.staircase.distance(self.u, self.mode.symbol)
        beyond = distance > self.sliding.margin.symbol
        starts_on_it = ca.logic_and(self.sliding.margin.symbol == UNTRIED, distance == 0)
        return ca.if_else(
            self.sliding.is_on.symbol, 0, ca.logic_or(ca.logic_and(crossed, beyond), starts_on_it)
        )

    def changes(self, frozen: ca.SX) -> list[Change]:
        """Its one change of level; or, if it may slide, the start and the end of that."""
        stairs, u, mode, slide = self.staircase, self.u, self.mode.symbol, self.sliding
        distance = stairs.distance(u, mode)
        if slide is None:
            return [Change(self.has_crossed, distance, {self.mode: stairs.level(u)})]
        # Each crossing slides for an instant, which is how it learns whether it may go on so.
        is_on, weight, reach = slide.is_on.symbol, slide.weight.symbol, slide.reach
        enter = Change(
            self.has_crossed,
            ca.if_else(is_on, -1, distance - ca.fmax(slide.margin.symbol, 0)),
            {self.mode: stairs.above_nearest_jump(u), slide.is_on: ONE},
        )
        allowed, is_weak = ZERO, reach <= 0
        if rest := slide.rest:  # without a load, it needs no authority
            allowed = rest.allowed + 4 * ROUNDING
            is_weak = ca.logic_and(is_weak, ca.fabs(rest.travel.symbol) > rest.still)
        is_near = ca.fabs(u - stairs.edges(mode)[0]) <= slide.band * reach + allowed
        excess = ca.fmax(weight - 1, -weight) - 1e-9
        is_lost = ca.logic_or(is_weak, ca.logic_not(ca.logic_or(frozen, is_near)))
        is_pulled_off = ca.logic_and(reach > 0, is_near)
        level = ca.if_else(is_pulled_off, mode - stairs.rise * (weight < 0.5), stairs.level(u))
        margin = ca.if_else(is_pulled_off, ca.fmax(stairs.distance(u, level), 0) + 1e-9 * reach, -1)
        leave = Change(
            ca.logic_and(is_on, ca.logic_or(excess > 0, is_lost)),
            ca.if_else(is_on, ca.if_else(is_lost, 1, excess), -1),
            {self.mode: level, slide.is_on: ZERO, slide.margin: margin},
        )
        return [enter, leave]


@dataclass(eq=False)
class Sliding:
    """Where both sides drive `u` towards its jump, it stays there (Filippov).

    The mode is then the level above the jump, and the equations give a weighted mean of both sides.
    """

    is_on: Var
    weight: Var  # of the upper side; it leaves 0 to 1 when the sliding has to end
    authority: Var  # by how much the upper side lowers the rate of `u`
    margin: Var  # how far outside its level `u` may be, having just slid off
    states: list[Var]  # that `u` depends on
    settling_time: float  # in which `u` returns to the jump, should it drift
    band: float  # off the jump by more than this share of a settling time's travel, it is free
    rest: Rest | None = None  # only if something reads `stuck`

    @property
    def reach(self) -> ca.SX:
        """How far its authority could move `u` in a settling time."""
        return self.settling_time * self.authority.symbol


@dataclass(eq=False)
class Rest:
    """What `sticking.py` needs to tell whether `u` is at rest, although it may not be sliding."""

    leeway: Var  # how far from the jump `u` is at rest; negative as it leaves, and then zero
    travel: Var  # of `u` in a settling time, at its present rate
    creep: Var  # how far from the jump the switches that slide may let `u` be
    any_leaves: Var  # of the switches that act on each other, one ends its sliding now
    any_changes: Var  # or one starts it

    @property
    def still(self) -> ca.SX:
        """A `u` or a travel that is none."""
        return self.creep.symbol + ROUNDING

    @property
    def allowed(self) -> ca.SX:
        """How far `u` may be from the jump, or travel, and yet be at rest."""
        return ca.fabs(self.leeway.symbol) + self.creep.symbol


@dataclass(frozen=True, eq=False)
class Change:
    """A switch's event. It acts whenever its condition holds."""

    condition: ca.SX
    distance: ca.SX
    assignments: dict[Var, ca.SX]
    may_wait: bool = False  # for the end of the step


def new_mode(flat: FlatModel, name: str, source: Source) -> Var:
    return flat.variables.new(f"the mode of {name}", Kind.DISCRETE, Attributes(source))


def switch_name(flat: FlatModel, node: ca.SX, source: Source) -> str:
    return f"{expression_text(node, flat.variables, 60)} ({source})"
