"""Run one model."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ...modelling.errors import ModelError, RamairError, SimulationError, listing
from ...modelling.loading import Target
from ..plotting import time_series
from ..simulators import Simulator, open_simulator
from ..tables.reading import Renames
from .between_rows import Sampling
from .inputs import Inputs, input_points
from .pacing import Pacer, RunStatus
from .recording import Recorder, RunError, check_output
from .stepper import Stepper
from .stepping import Grid, audited, driven_inputs, recorded_names

_PACED_ROWS = 16  # in a block, so that writing one takes less than a step


def run(
    target: Target,
    output: str | os.PathLike[str] | None = None,
    *,
    set: Mapping[str, object] | None = None,
    input: Inputs | None = None,
    columns: Renames | None = None,
    sample_time: float | str | None = None,
    record: Sequence[str] = (),
    start: float | str | None = None,
    stop: float | str | None = None,
    step: float | str | None = None,
    resolution: float | str | None = None,
    solver: str = "realtime",
    solver_step: float | None = None,
    steady: bool | None = None,
    plot: str | os.PathLike[str] | None = None,
    realtime: bool = False,
    progress: Callable[[RunStatus], None] | None = None,
) -> pd.DataFrame:
    """Build the target if need be, and run it.

    Args:
        target: A built-in system's name, "file.py:Class", a model, its class, or an FMU's path.
        output: A file for the result: .csv, .parquet, .mat or .mf4.
        set: Parameters, constant inputs and constructor arguments. Text may carry a unit.
        input: In place of the experiment's inputs: a table (a file or a DataFrame), or for each
            input its `(time, value)` points.
        columns: For a header in the table, "NAME" or "NAME [unit]"; or None to skip the column.
        sample_time: The time between the table's rows, if it has no times.
        record: Names to record besides the outputs and inputs. `*` and `?` are wildcards.
        start, stop, step: The times of the run; by default as the model's experiment says.
        resolution: Also sample this often between rows, for plots and requirements to see.
        solver: "realtime", "adaptive" or "reference".
        solver_step: The solver's longest step; by default as the experiment says.
        steady: Whether to start from steady state; by default as the experiment says.
        plot: A PNG, SVG or PDF file to plot the result in.
        realtime: Keep pace with the clock. `attrs["overruns"]` counts the steps that ended late.
        progress: Is called five times a second.

    Returns:
        A row for each communication point, in SI. `attrs["units"]` has each column's unit.

    Warns:
        AccuracyWarning: If the real-time solver's step is too coarse for this run.
        TableWarning: If the table may not be read as it was meant, or misses the run.

    Raises:
        RunError: If a step fails. It has the rows until then.
        ModelError: If the model starts without the values in `set`, but not with them.
    """
    path = None if output is None else Path(output)
    if path is not None:
        check_output(path, input)
    if plot is not None:
        time_series.check_image(plot)
    with open_simulator(target, set or {}, solver, solver_step, steady) as (simulator, settings):
        simulator.set(settings)
        names = recorded_names(simulator, record)
        if plot is not None and not names:
            raise RamairError(f"{simulator.name} has no outputs to plot. Record a variable.")
        grid = Grid.of(simulator.defaults, start, stop, step).suited_to(simulator)
        given = input_points(simulator, input, columns, sample_time, (grid.start, grid.stop))
        points = driven_inputs(simulator, settings, given)
        recorder = Recorder(simulator.signals, names, grid.count, path)
        pacer = Pacer(grid, [simulator.signals[name] for name in names], realtime, progress)
        watch = pacer if realtime or progress else None
        size = _PACED_ROWS if realtime else None
        sampling = Sampling.of(simulator, grid.step, resolution, is_fine=False)
        try:
            result = audited(simulator, recorder, points, grid.times, sampling, watch, size)
        except RunError as failure:
            if failure.partial.empty:
                _blame_settings(simulator, settings, points, grid, failure)
            raise
    if realtime:
        result.attrs["overruns"] = pacer.overruns
    if plot is not None:
        time_series.plot(result, plot, title=simulator.name)
    return result


def _blame_settings(
    simulator: Simulator,
    settings: Mapping[str, object],
    points: Mapping[str, np.ndarray],
    grid: Grid,
    failure: RunError,
) -> None:
    """A model that fails to start, but starts without the settings, was given wrong values."""
    given = [name for name in settings if not name.startswith("solver.")]
    if not given:
        return
    simulator.reset()
    simulator.set({name: value for name, value in settings.items() if name not in given})
    try:
        Stepper(simulator, points, []).start(grid.start)
    except SimulationError:
        return
    cause = re.sub(r"^Initialisation failed at t = \S+ s: ", "", str(failure))
    raise ModelError(
        f"{simulator.name} cannot start with {listing(given)} as set: {cause}"
    ) from None
