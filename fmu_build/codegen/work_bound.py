"""How much more work than usual the real-time solver's limits allow in one of its steps.

The limits are those of "Work in one solver step" in docs/solvers.md. All are taken to be reached
at once, and costs are the rough ones of `Piece`.
"""

from __future__ import annotations

import math

from .plan import Plan
from .program import Record
from .runtime_files import constant

_CALLS_IN_A_UNIT = {
    "rates": 1,
    "jacobian": 1,
    "factor": 1,
    "solve": 3,
    "limit": 1,
}  # of the runtime's `spend`
_AROUND_EULER = 11  # the units of an attempt beside its ROS2 step and its Newton iteration
_USUAL_CALLS = {"rates": 2, "solve": 2}
_AROUND_A_STEP = {"prepare": 1, "limit": 1, "compute_holds": 1, "checks": 1}
_COUPLING_CALLS = {"prepare": 2, "rates": 6, "solve": 2, "compute_holds": 1}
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

    # Each event ends a step early; so does each probe for a change that the step's end hides.
    events = 2 * constant("LOCATED_EVENTS") + constant("PLANNED_EVENTS")
    events += 2 * constant("RETAKEN_STEPS")
    pieces = 1 + (events if plan.model["trigger_count"] else 0)
    attempt = constant("ATTEMPT_WORK") + constant("EULER_WORK") + _AROUND_EULER
    least, most = float(_COST_OF_A_STATE), 0.0
    for part in plan.tables["partitions"]:
        step, size, substeps = (_number(part[name]) for name in ("step", "size", "max_substeps"))
        steps = solver_step / step if step else 1.0
        least += steps * (cost(part, _USUAL_CALLS, False) + _COST_OF_A_STATE * size)
        attempts = pieces * (substeps if "longest_step" in part else math.ceil(steps))
        if part["is_explicit"]:
            units = attempts * constant("ATTEMPT_WORK")
        else:  # a failed attempt is followed by a short one
            units = constant("STEP_WORK") + (attempts + 2 * constant("MOST_FAILURES")) * attempt
        most += units * (cost(part, _CALLS_IN_A_UNIT, True) + _COST_OF_A_STATE * size)
        most += attempts * cost(part, _AROUND_A_STEP, True)
        if "coupling" in part:
            most += attempts * cost(part, _COUPLING_CALLS, True)
    around = {"monitor": 1, "compute_outputs": 1, "watch": 1}
    least += cost(plan.model, around, False)
    most += pieces * (_COST_OF_A_STATE + cost(plan.model, around, True))
    if plan.model["trigger_count"]:
        looks, rounds = constant("LOCATING_ITERATIONS") + 6, constant("EVENT_ROUNDS")
        located = constant("LOCATED_EVENTS") + constant("RETAKEN_STEPS")
        most += located * cost(plan.model, {"watch": looks}, True)
        most += pieces * cost(plan.model, {"watch": rounds, "act": rounds}, True)
    return most / least


def _number(value: object) -> float:
    assert isinstance(value, int | float)
    return value
