"""The requirement that a result matches one that was stored."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError, listing
from ...modelling.units import parse_value
from ..comparing import compare
from ..comparing.overlay import amount
from ..comparing.tolerances import Tolerance
from ..tables import TableSource
from ..tables.columns import signal_in
from .band import spans_below
from .drawing import draw_difference
from .trace import column, seconds
from .verdict import Verdict


def matches(
    result: pd.DataFrame,
    stored: TableSource,
    names: str | Sequence[str] | None = None,
    *,
    tolerance: Tolerance = "1%",
    after: float | str | None = None,
    until: float | str | None = None,
) -> Verdict:
    """Require that a result agrees with a stored run, as `compare` judges it.

    The margin is the tolerance less the largest difference, in the variable that comes nearest.

    Args:
        stored: A file that `run` or `write_table` has written, any other table, or a result.
        names: The variables to compare; by default all that both have.
        tolerance: A share of a variable's range, "1%"; an amount, "0.5 K"; or "NAME=" and either.
        after, until: The times between which to compare; by default the stored run's ends.
    """
    given = [names] if isinstance(names, str) else names
    chosen = [signal_in(result, column(result, name)).name for name in given or ["time"]]
    table = pd.DataFrame(result[["time", *chosen]]) if given else result
    table.attrs = result.attrs
    traces = compare(table, stored, tolerance=tolerance, start=after, stop=until).traces
    label = os.fspath(stored) if isinstance(stored, str | os.PathLike) else "the stored run"
    compared = [trace.signal.name for trace in traces]
    if given and (missing := [name for name in chosen if name not in compared]):
        raise RamairError(f"{label} has no values of {listing(missing)} to compare with.")
    worst = traces[0]
    if (shown := signal_in(result, worst.signal.name)).unit == worst.signal.unit:
        worst = replace(worst, signal=shown)  # a file has no display units
    own, wanted = worst.found.times, worst.reference.times
    first = wanted[0] if after is None else parse_value("after", after, "s")
    last = wanted[-1] if until is None else parse_value("until", until, "s")
    resolution = float(max(np.diff(times).max(initial=0.0) for times in (own, wanted)))
    for what, times in (("the result", own), (label, wanted)):
        if max(times[0] - first, last - times[-1]) > 1e-6 * resolution + math.ulp(last):
            raise RamairError(
                f"The comparison is from {seconds(first)} to {seconds(last)}, but {what} is from "
                f"{seconds(times[0])} to {seconds(times[-1])}. Give `after` or `until`."
            )
    margin, name = worst.allowed - worst.peak, worst.signal.name
    finding = (
        f"{name} differs by {'at most ' * (margin >= 0)}{amount(worst.signal, worst.peak)} at "
        f"{seconds(worst.peak_time)}, where {amount(worst.signal, worst.allowed)} is allowed."
    )
    if others := [trace.signal.name for trace in traces[1:] if trace.peak > trace.allowed]:
        finding += f" Also past the tolerance: {listing(others)}."
    finding += f" They were compared only every {seconds(resolution)}, and not between those rows."
    times, differences = worst.difference
    breaches = spans_below(times, worst.allowed - np.abs(differences), 0.0)
    requirement = f"{listing(sorted(compared), 4)} must match {label}"
    draw = partial(draw_difference, worst, label, breaches)
    return Verdict(margin >= 0, margin, worst.peak_time, requirement, finding, resolution, draw)
