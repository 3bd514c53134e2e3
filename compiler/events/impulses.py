"""Guard against an event that would need an impulse."""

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
