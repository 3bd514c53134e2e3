"""How long a step takes on this machine, measured from C."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .trials import Trials

_LEAST_RUNS, _MOST_RUNS = 3, 15
_ENOUGH = 0.5  # s of steps


@dataclass(frozen=True)
class StepTime:
    """In seconds, for setting the inputs, the step, and getting the outputs.

    Args:
        mean, worst: Over the scenario.
        bound: The mean, times the most work that the solver's limits allow over the least.
        each: Of every step.
    """

    mean: float
    worst: float
    bound: float
    each: np.ndarray = field(repr=False, compare=False)


def time_steps(trials: Trials, outputs: list[str], work_bound: float) -> StepTime | None:
    """Runs are the same to the bit, so a step's least time leaves out what interrupted it."""
    setup, least, spent = trials.setup, np.full(trials.count, np.inf), 0.0
    for runs in range(1, _MOST_RUNS + 1):
        settings = {"solver.step": trials.solver_step}
        played = setup.player.run(
            trials.step, trials.count, setup.points, outputs, settings=settings, timed=True
        )
        assert played.durations is not None
        least = np.minimum(least, played.durations)
        spent += np.nansum(played.durations)
        if runs >= _LEAST_RUNS and spent > _ENOUGH:
            break
    each = least[~np.isnan(least)]  # a failure ends the run
    if not len(each):
        return None
    mean, worst = float(each.mean()), float(each.max())
    return StepTime(mean, worst, max(worst, mean * work_bound), each)
