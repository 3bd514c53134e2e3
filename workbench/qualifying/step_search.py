"""The longest step that meets the tolerance.

A step that is recommended should have a margin. So the search asks more than the verdict does:
that the tolerance holds at every instant, and that the solver has no new warning.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .trials import Trial, Trials

_FACTORS = sorted(2**a * 5**b for a in range(21) for b in range(4) if 1 < 2**a * 5**b <= 1 << 20)
"""By which a round step stays round. From 16 on, neighbours differ by 28 % at most."""

_FEWEST_STEPS = 10  # in the scenario


@dataclass(frozen=True)
class Point:
    """A solver step that was tried, with its errors as multiples of the tolerance."""

    solver_step: float
    excess: float
    rms_excess: float
    peak_excess: float

    @classmethod
    def of(cls, trial: Trial) -> Point:
        return cls(trial.solver_step, trial.excess, trial.rms_excess, trial.peak_excess)


@dataclass(frozen=True)
class Search:
    """`step` and `solver_step` go together. They are None if no step was found.

    `blames_rates` says that the step would pass if the sub-models' Rates were shorter.
    """

    step: float | None
    solver_step: float | None
    points: list[Point]
    blames_rates: bool


def longest_step(trials: Trials, given: Trial, has_rates: bool) -> Search:
    blames_rates = has_rates and given.excess > 1
    blames_rates = blames_rates and trials.run(refinement=trials.refinement).excess <= 1
    points = {given.solver_step: Point.of(given)}

    def holds(trial: Trial) -> bool:
        points[trial.solver_step] = Point.of(trial)
        return trial.peak_excess <= 1 and len(trial.played.warnings) <= len(given.played.warnings)

    def found(step: float | None, solver_step: float | None) -> Search:
        return Search(step, solver_step, [points[key] for key in sorted(points)], blames_rates)

    if given.excess <= 1:
        factors = [factor for factor in _FACTORS if factor * _FEWEST_STEPS <= trials.count]
        place = _first(factors, lambda factor: not holds(trials.run(multiple=factor)))
        factor = factors[place - 1] if place else 1
        return found(given.step * factor, given.solver_step * factor)
    # If the Rates are to blame, a shorter step may never help. So it is not worth a long search.
    most = min(trials.refinement, 4 * trials.cheap_refinement if blames_rates else math.inf)
    factors = [factor for factor in _FACTORS if factor <= most]
    place = _first(factors, lambda factor: holds(trials.run(divisor=factor)))
    passing = [point.solver_step for point in points.values() if point.excess <= 1]
    for step in [given.solver_step / factor for factor in factors[place:][:3]] or sorted(passing)[
        -1:
    ]:
        if _passes_alone(trials, step):
            return found(step, step)
    return found(None, None)


def _first(factors: Sequence[int], is_past: Callable[[int], bool]) -> int:
    """The place of the first factor that `is_past`. Large ones are costly, so they come last."""
    low = high = 0
    while high < len(factors) and not is_past(factors[high]):
        low, high = high + 1, max(high + 1, min(high + 4, len(factors) - 1))
    return bisect_left(factors, True, low, min(high, len(factors)), key=is_past)


def _passes_alone(trials: Trials, step: float) -> bool:
    """A rig with a shorter step sees more instants, and takes its inputs more often."""
    finer = Trials(trials.setup, step, 1)
    finer.solve_tightly(trials.refinement * step / trials.solver_step / 2)
    return finer.run().excess <= 1
