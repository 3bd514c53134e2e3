"""How much more work than usual the real-time solver's limits allow in one of its steps.

The limits are those of "Work in one solver step" in docs/solvers.md. All are taken to be reached
at once, and costs are the rough ones of `Piece`.
"""

from __future__ import annotations

import math

from .plan import Plan
from .program import Record
from .runtime_files import constant

_REJECTIONS = 6
_ATTEMPTS = 1 + 4 * _REJECTIONS  # after a rejection, up to three accepted ones make up for it
_CALLS_IN_AN_ATTEMPT = {"rates": 5, "limit": 1, "jacobian": 1, "factor": 3, "solve": 4}
_USUAL_CALLS = {"rates": 2, "solve": 2}
_COST_OF_A_STATE = 20  # in the method's own vector operations
_LOOP_LIMITS = (
    "DAMPED_EVALUATIONS",
    "UNDAMPED_ITERATIONS",
    "PERTURBATIONS",
    "SEARCHES",
    "HALVINGS",
)
_USUAL_EVALUATIONS = 2  # of a nonlinear loop, as its `Piece` counts them


def work_bound(plan: Plan, solver_step: float) -> float:
    """The most work of a solver step, as a multiple of the least."""
    iterations = sum(map(constant, _LOOP_LIMITS)) / _USUAL_EVALUATIONS

    def cost(record: Record, calls: dict[str, int], at_most: bool) -> float:
        total = 0.0
        for name, count in calls.items():
            routine = record.get(name, [])
            assert isinstance(routine, list)
            for piece in routine:
                iterates = piece.loop is not None and "residual" in plan.program.loops[piece.loop]
                total += count * piece.cost * (iterations if at_most and iterates else 1)
        return total

    least, most = float(_COST_OF_A_STATE), 0.0
    for part in plan.tables["partitions"]:
        step, size, substeps = (_number(part[name]) for name in ("step", "size", "max_substeps"))
        steps = solver_step / step if step else 1.0
        least += steps * (cost(part, _USUAL_CALLS, False) + _COST_OF_A_STATE * size)
        attempts = substeps if part.get("limit") else math.ceil(steps)
        attempts += 0 if part["is_explicit"] else _ATTEMPTS
        once = cost(part, _CALLS_IN_AN_ATTEMPT, True) + 2 * _COST_OF_A_STATE * size
        most += attempts * once + cost(part, {"prepare": 1, "results": 1}, True)
    around = {"monitor": 1, "compute_outputs": 1, "watch": 1}
    least += cost(plan.model, around, False)
    most += _COST_OF_A_STATE + cost(plan.model, around, True)
    if plan.model["trigger_count"]:  # each event that is located restarts the step
        looks, rounds = constant("LOCATING_ITERATIONS") + 2, constant("EVENT_ROUNDS")
        most += cost(plan.model, {"watch": looks + rounds, "measure": looks, "act": rounds}, True)
        most *= 1 + constant("LOCATED_EVENTS")
    return most / least


def _number(value: object) -> float:
    assert isinstance(value, int | float)
    return value
