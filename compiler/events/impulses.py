"""Guard against an event that would need an impulse."""

from __future__ import annotations

import casadi as ca

from ..blocks import Block, Solution, dependencies
from ..expressions import ONE, key, substitute
from ..flat import Assertion, Differentiated, FlatModel, Kind, Var, derivatives_of


def watched_under_der(
    flat: FlatModel, blocks: list[Block], states: list[Var]
) -> list[Differentiated]:
    """What must not jump: expressions under `der`, and variables under it that are no states."""
    is_state = set(states)
    displaced = [
        var
        for var in flat.variables.of_kind(Kind.CONTINUOUS)
        if var.under_der and var not in is_state and var not in flat.aliases
    ]
    driving = dependencies(blocks, flat.variables)(derivatives_of(states)) if displaced else ()
    return flat.switched + [
        Differentiated(v.symbol, v.name, v.attributes.source, v.nominal)
        for v in displaced
        if v.derivative in driving
    ]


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
    discrete = {key(var.symbol): e for var, e in updates.items() if var.kind is Kind.DISCRETE}
    watched = watched_under_der(flat, blocks, states) if discrete else []
    everything = {key(var.symbol): e for var, e in updates.items()}
    found = []
    for each in watched:
        (before,) = substitute(solution.resolve([each.expression]), {key(flat.frozen): ONE})
        (after,), (reset,) = substitute([before], discrete), substitute([before], everything)
        if key(after) != key(before):
            gap = ca.fmin(ca.fabs(after - before), ca.fabs(reset - before))
            message = (
                f"an event makes {each.text} jump, although it stands under der ({each.source}). "
                "Smooth the change, make what is conserved a state, or reset the states in a "
                "when clause"
            )
            found.append(Assertion(gap <= 1e-6 * (ca.fabs(before) + each.nominal) + 1e-12, message))
    return found
