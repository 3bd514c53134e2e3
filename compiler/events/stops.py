"""Hard stops: hold a state's derivative in contact, and project the state after a step."""

from __future__ import annotations

from dataclasses import dataclass, replace

import casadi as ca

from ...modelling.errors import ModelError
from ..blocks import Block, Solution
from ..flat import Assertion, FlatModel, Limits, Var
from ..structure.sorting import Sorted
from .contact import Contacts


@dataclass(frozen=True, eq=False)
class Stop:
    position: Var
    projection: dict[Var, ca.SX]  # states, moved back within the limits
    beyond: ca.SX  # how far the position has passed a limit


def apply_stops(
    flat: FlatModel, states: list[Var], result: Sorted
) -> tuple[list[Block], list[Stop], dict[Var, Var]]:
    """Returns the blocks with rates held in contact, the projections, and `Contacts.flags`."""
    contacts, is_state, stops = Contacts(flat, result, states), set(states), []
    for limits in _merged(flat):
        s, v, lower, upper = limits.position, limits.velocity, limits.lower, limits.upper
        for var in filter(None, (s, v)):
            if var not in is_state:
                raise ModelError(
                    f"{limits.source}: the stop needs {var.name} as a state, but constraints "
                    "determine it. Of rigidly joined parts, give just one a stop."
                )
        slack = 1e-12 * s.nominal
        low, high = ca.fabs(s.symbol - lower) <= slack, ca.fabs(s.symbol - upper) <= slack
        if v is not None:
            resting = ca.fabs(v.symbol) <= 1e-12 * v.nominal
            low, high = ca.logic_and(low, resting), ca.logic_and(high, resting)

        def held(free: ca.SX, low: ca.SX = low, high: ca.SX = high) -> ca.SX:
            return ca.logic_or(ca.logic_and(low, free < 0), ca.logic_and(high, free > 0))

        contacts.hold(flat.variables.derivative(v or s), held, limits)
        # Written with comparisons, since fmin and fmax would turn a NaN into the limit.
        below, above = s.symbol <= lower, s.symbol >= upper
        projection = {s: ca.if_else(below, lower, ca.if_else(above, upper, s.symbol))}
        if v is not None:
            into = ca.logic_or(ca.logic_and(below, v.symbol < 0), ca.logic_and(above, v.symbol > 0))
            projection[v] = ca.if_else(into, 0, v.symbol)
        beyond = ca.fmax(lower - s.symbol, s.symbol - upper) - 2 * slack
        stops.append(Stop(s, projection, beyond))
        message = f"{s.name} starts beyond its stop ({limits.source})"
        flat.initial_assertions.append(Assertion(beyond <= 0, message))
    return contacts.blocks(), stops, contacts.flags


def _merged(flat: FlatModel) -> list[Limits]:
    """The stops in terms of the aliases' stand-ins, one for each position."""
    merged: dict[Var, Limits] = {}
    for limits in flat.stops:
        s, sign = flat.stand_in(limits.position)
        v, v_sign = flat.stand_in(limits.velocity) if limits.velocity else (None, sign)
        if v_sign != sign:
            raise ModelError(
                f"{limits.source}: the stop's position and velocity are tied to others with "
                "opposite signs. Put the stop on those."
            )
        lower, upper = (limits.lower, limits.upper) if sign > 0 else (-limits.upper, -limits.lower)
        if s in merged:
            lower, upper = ca.fmax(lower, merged[s].lower), ca.fmin(upper, merged[s].upper)
            v = v or merged[s].velocity
        merged[s] = replace(limits, position=s, velocity=v, lower=lower, upper=upper)
    return list(merged.values())


def check_directions(flat: FlatModel, solution: Solution) -> None:
    """A stop's velocity must be positive where its position rises."""
    for limits in _merged(flat):
        s, v = limits.position, limits.velocity
        if v is not None:
            slope = ca.jacobian(solution.rates([s])[0], v.symbol)
            constant = all(var.is_constant for var in flat.variables.within(ca.densify(slope)))
            if constant and float(flat.variables.at_defaults(slope)) < 0:
                raise ModelError(
                    f"{limits.source}: the stop's velocity {v.name} is negative where {s.name} "
                    "rises. Give it the velocity that equals the position's derivative."
                )
