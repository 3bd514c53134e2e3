"""The requirements that a variable keeps within limits, and that it gets there in time."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError
from ...modelling.units import parse_value
from .band import Band, least_lasting, spans_below
from .drawing import draw_limits
from .trace import Trace, seconds, unseen
from .verdict import Verdict


def stays(
    result: pd.DataFrame,
    name: str,
    *,
    above: float | str | None = None,
    below: float | str | None = None,
    equals: bool | int | None = None,
    after: float | str | None = None,
    until: float | str | None = None,
    grace: float | str = 0.0,
) -> Verdict:
    """Require that a variable keeps within limits. To touch one is allowed.

    Args:
        result: As `run`, `cosim` or a `Simulation` gives it, or any table with a column `time`.
        above, below: The limits, in SI or as text with a unit.
        equals: In their place, the value of a Boolean or a whole number.
        after, until: The times between which it holds; by default the result's ends.
        grace: How long each breach may last.

    Warns:
        AccuracyWarning: If it passes, but the result does not show all of the solver's steps.
    """
    trace = Trace.of(result, name, after, until)
    trace.check_complete()
    band, allowed = Band.of(trace, above, below, equals), parse_value("grace", grace, "s")
    times, distances = band.distances(trace)
    if allowed and not 0 < allowed * (1 + 1e-6) < times[-1] - times[0]:
        raise RamairError(
            f"The grace must be positive and shorter than the {seconds(times[-1] - times[0])} that "
            f"are judged, but is {seconds(allowed)}."
        )
    nearest = int(distances.argmin())
    margin, time = float(distances[nearest]), float(times[nearest])
    extreme = (
        f"{trace.text(trace.values[np.argmin(band.distance(trace.values))])} at {seconds(time)}"
    )
    if allowed:
        margin, time = least_lasting(times, distances, allowed)
    breaches = spans_below(times, distances, 0.0)
    lengths = breaches[:, 1] - breaches[:, 0]
    if margin < 0:
        (first, last), *later = breaches[lengths > allowed * (1 + 1e-9)]
        ending = f"{'the end, ' if last == times[-1] else ''}{seconds(last)}"
        finding = f"it does not from {seconds(first)} to {ending}"
        finding += f" and {len(later)} more time{'s' * (len(later) > 1)}" if later else ""
        finding += "." if equals is not None else f", and reaches {extreme}."
    elif len(breaches):
        finding = f"it does. Its longest breach lasts {seconds(lengths.max())}."
        finding += " One has not ended when the run does." if distances[-1] < 0 else ""
    else:
        finding = "it does." if equals is not None else f"it does. It is nearest with {extreme}."
    if equals is None:
        finding += f" The margin is {trace.amount(margin)}."
    requirement = f"{trace.signal.name} must stay {band.words}"
    requirement += "" if after is None else f" from {seconds(times[0])}"
    requirement += "" if until is None else f" until {seconds(times[-1])}"
    requirement += f" with a grace of {seconds(allowed)}" if allowed else ""
    resolution = trace.whole.resolution
    finding += unseen(result, trace.signal.name, resolution, warn=margin >= 0)
    draw = partial(draw_limits, trace, band, time, breaches, allowed)
    return Verdict(margin >= 0, margin, time, requirement, finding, resolution, draw)


def reaches(
    result: pd.DataFrame,
    name: str,
    *,
    above: float | str | None = None,
    below: float | str | None = None,
    equals: bool | int | None = None,
    after: float | str | None = None,
    by: float | str | None = None,
) -> Verdict:
    """Require that a variable is within limits at some time between `after` and `by`.

    The margin is how far within them it comes. The other arguments are those of `stays`.

    Warns:
        AccuracyWarning: If it fails, but the result does not show all of the solver's steps.
    """
    trace = Trace.of(result, name, after, by)
    band = Band.of(trace, above, below, equals)
    times, distances = band.distances(trace)
    best = int(distances.argmax())
    margin, time = float(distances[best]), float(times[best])
    if margin >= 0:
        first = times[0] if distances[0] >= 0 else spans_below(times, distances, 0.0)[0, 1]
        finding, breaches = f"it does at {seconds(first)}.", np.empty((0, 2))
    else:
        trace.check_complete()
        value = trace.text(trace.values[np.argmax(band.distance(trace.values))])
        finding = f"it comes no nearer than {value}, at {seconds(time)}."
        finding, breaches = (
            "it never does." if equals is not None else finding,
            times[None, [0, -1]],
        )
    if equals is None:
        finding += f" The margin is {trace.amount(margin)}."
    requirement = f"{trace.signal.name} must {'get' if equals is None else 'become'} {band.words}"
    requirement += "" if after is None else f" after {seconds(times[0])}"
    requirement += "" if by is None else f" by {seconds(trace.asked_end)}"
    resolution = trace.whole.resolution
    finding += unseen(result, trace.signal.name, resolution, warn=margin < 0)
    draw = partial(draw_limits, trace, band, time, breaches, 0.0)
    return Verdict(margin >= 0, margin, time, requirement, finding, resolution, draw)
