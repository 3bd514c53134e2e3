"""Guard against results that would depend on which variables became the states."""

from __future__ import annotations

import casadi as ca

from ..blocks import Block, Solution, dependencies
from ..expressions import key, substitute
from ..flat import Assertion, FlatModel, Kind, Var, derivatives_of
from ..text import expression_text


def continuity_assertions(
    flat: FlatModel,
    blocks: list[Block],
    solution: Solution,
    states: list[Var],
    updates: dict[Var, ca.SX],
) -> list[Assertion]:
    """That no event makes something jump whose derivative drives a state.

    The impulse would be lost, and with it the momentum or charge that it should have moved.
    """
    variables, is_state = flat.variables, set(states)
    discrete = {key(var.symbol): e for var, e in updates.items() if var.kind is Kind.DISCRETE}
    displaced = [
        var
        for var in variables.of_kind(Kind.CONTINUOUS)
        if var.under_der and var not in is_state and var not in flat.aliases
    ]
    if not discrete or not (displaced or flat.switched):
        return []
    driving = dependencies(blocks, variables)(derivatives_of(states))
    watched = [(v.symbol, v.nominal) for v in displaced if v.derivative in driving]
    watched += [(expression, 0.0) for expression in flat.switched]
    everything = {key(var.symbol): e for var, e in updates.items()}
    found = []
    for expression, nominal in watched:
        (before,) = solution.resolve([expression])
        (after,), (reset,) = substitute([before], discrete), substitute([before], everything)
        if key(after) != key(before):
            gap = ca.fmin(ca.fabs(after - before), ca.fabs(reset - before))
            message = (
                f"an event makes {expression_text(expression, variables)} jump, although it "
                "stands under der. Smooth the change, or reset the states in the when clause"
            )
            found.append(Assertion(gap <= 1e-6 * (ca.fabs(before) + nominal) + 1e-12, message))
    return found


def warn_of_displaced_starts(flat: FlatModel, solution: Solution, states: list[Var]) -> None:
    """Where a constraint ties start values of equal rank that disagree, one wins by its name."""
    ordinary = {var for var in states if var.attributes.start is not None}
    for var in flat.variables.of_kind(Kind.CONTINUOUS):
        if not var.under_der or var.attributes.start is None or var in flat.aliases:
            continue
        (value,) = solution.values([var])
        varying = (
            []
            if var in ordinary
            else [v for v in flat.variables.within(value) if not v.is_constant]
        )
        equal = all(
            (v.attributes.fixed, v.attributes.prefer) == (False, var.attributes.prefer)
            for v in varying
        )
        if varying and varying != [var] and ordinary.issuperset(varying) and equal:
            implied = float(flat.variables.at_defaults(value))
            if abs(implied - var.value) > 1e-6 * (abs(implied) + abs(var.value)):
                flat.warn(
                    var.attributes.source,
                    f"{var.name} starts at {implied:g}, not at {var.value:g}, since a constraint "
                    f"ties it to {varying[0].name}. Give only one of them a start value.",
                )
