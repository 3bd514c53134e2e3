"""From a setup to its result."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..plotting import time_series
from ..running.between_rows import Sampling
from ..running.input_pulses import warn_of_short_pulses
from ..running.recording import Recorder, check_output
from ..running.stepping import Grid, recorded
from ..tables.reading import Renames
from .opening import amended, open_master, recorded_in, row_grid
from .setup import read_setup


def cosim(
    setup: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    *,
    set: Mapping[str, object] | None = None,
    columns: Renames | None = None,
    sample_time: float | str | None = None,
    record: Sequence[str] = (),
    stop: float | str | None = None,
    step: float | str | None = None,
    resolution: float | str | None = None,
    plot: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Run FMUs that are wired together, through FMPy, each at its own step.

    Args:
        setup: A TOML file, or a mapping of the same shape, in which a target may be a model too.
        output: A file for the result: .csv, .parquet, .mat or .mf4.
        set: Values by "model.variable", over those of the setup.
        columns, sample_time: As for `run`, for all the models' input tables. A name is
            "model.variable", or that of a variable of any model whose table has the header.
        record: Names to record besides all outputs and inputs and the setup's own list.
        stop, step: The end, and the time between rows, in place of the setup's.
        resolution: The time between the samples that plots and requirements see between rows; by
            default the shortest step of a model.
        plot: A PNG, SVG or PDF file to plot the result in.
        progress: Called with the numbers of rows done and of all rows.

    Returns:
        `time`, and a column "model.variable" for each variable, as `run` gives them.

    Raises:
        RunError: If a step fails. It has the rows until then.
    """
    plan = amended(read_setup(setup), set or {}, record)
    path = None if output is None else Path(output)
    if path is not None:
        check_output(path, *(member.input for member in plan.models.values()))
    if plot is not None:
        time_series.check_image(plot)
    with open_master(plan, columns, sample_time, stop) as master:
        grid, names = row_grid(master, stop, step), recorded_in(master, plan)
        recorder = Recorder(master.signals, names, grid.count, path)
        for model in master.models:
            own = Grid(grid.start, grid.stop, model.step)
            warn_of_short_pulses(model.fmu, model.points, own.times, f"{model.name}: ")

        def times(first: int, last: int) -> np.ndarray:
            if progress is not None and first:
                progress(first, grid.count)
            return grid.times(first, last)

        sampling = Sampling.of(master, grid.step, resolution, is_fine=True)
        try:
            result = recorded(master, recorder, {}, times, sampling, size=grid.count // 200 + 1)
        finally:
            master.report_warnings()
    if "ended" in result.attrs:
        warnings.warn(f"{result.attrs['ended']} So the co-simulation ends there.", stacklevel=2)
    if plot is not None:  # a wired input would only hide its source
        time_series.plot(result.drop(columns=list(plan.wires)), plot)
    return result
