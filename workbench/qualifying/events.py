"""The events and samples that a step does not resolve."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from ...modelling.errors import listing
from .quantities import step_text
from .trials import Trial, Trials


def unresolved_events(trials: Trials, given: Trial, discrete: Collection[str]) -> Iterator[str]:
    """By the variables that events assign: changes that are missed, or that fall within a step."""
    if given.played.failure or trials.stride > 1:
        return
    for place, signal in enumerate(trials.setup.signals):
        if signal.name not in discrete and signal.dtype is float:
            continue
        columns = (
            trials.finely.rows[:, place],
            trials.tight[:, place],
            given.played.rows[:, place],
        )
        least = 1e-6 * np.abs(columns[0]).max() if signal.dtype is float else 0.0
        every, visible, seen = (int((np.abs(np.diff(c)) > least).sum()) for c in columns)
        # A sampled Real that settles stops changing at no definite time.
        if seen != visible and (signal.dtype is not float or abs(seen - visible) > visible / 2):
            yield f"{signal.name} changes {every} times, but {seen} times at this step."
        elif every > visible:
            yield f"{signal.name} changes {every} times, of which a rig would see {visible}."


def unresolved_samples(periods: Mapping[str, float], solver_step: float) -> Iterator[str]:
    for period in sorted(set(periods.values())):
        steps, names = period / solver_step, [name for name in periods if periods[name] == period]
        if abs(steps - round(steps)) > 1e-6 * steps:
            yield (
                f"{listing(names, 2)}: a period of {step_text(period)}, which is no multiple of "
                "the solver's step. It splits steps, and those take longer."
            )
