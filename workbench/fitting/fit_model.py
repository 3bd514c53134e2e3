"""Fit a model's parameters to a table."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping

from ...modelling.errors import RamairError
from ...modelling.loading import Target
from ...modelling.units import parse_value
from ..simulators import is_fmu, open_simulator
from ..tables.reading import Renames
from .free_parameters import Ranges
from .measurements import Tables, are_logs, labelled, read_measurements
from .result import Fit, FitWarning
from .study import Study, Weights


def fit(
    target: Target,
    table: Tables,
    parameters: Ranges = (),
    *,
    per_row: Ranges = (),
    per_log: Ranges = (),
    predict: Tables = (),
    columns: Renames | None = None,
    sample_time: float | str | None = None,
    hold: bool = False,
    weights: Weights | None = None,
    set: Mapping[str, object] | None = None,
    steady: bool | None = None,
    settle: float | str | None = None,
    step: float | str | None = None,
    solver: str = "realtime",
    solver_step: float | None = None,
    leave_one_out: bool = False,
    progress: Callable[[int, float], None] | None = None,
) -> Fit:
    """Find the parameters with which the model best matches a table, by bounded least squares.

    Columns that name inputs or parameters set them, and the others are measured. With times,
    a table is a log of one run. Without, each row is an operating point.

    Args:
        target: A built-in system's name, "file.py:Class", a model, its class, or an FMU's path.
        table: A DataFrame or a file, or a list of them. Gaps in measured columns are left out.
        parameters: The names to fit, each with `(low, high)` or `(low, high, first guess)` if
            wanted. None stands for the model's own limit or value. Text may carry a unit.
        per_row: The same, for parameters with a value of their own at each operating point.
        per_log: The same, for each log. With several logs, the start of a measured state is among
            them unless it is set or shared.
        predict: Tables to compare the fitted model with. Only their own values are fitted to them.
        columns: For a header, "NAME" or "NAME [unit]"; or None to skip the column.
        sample_time: The time between the rows of a log that has no times.
        hold: Whether a log's inputs keep a row's value until the next row, and do not ramp.
        weights: For a measured variable, the factor on its residuals: one, or one for each row.
        set: Other parameters, constant inputs and constructor arguments.
        steady: Whether runs start from steady state. Operating points do, unless `settle` is given.
        settle: Read each operating point this long after its start.
        step: The communication step; by default the experiment's, or less if a log needs it.
        leave_one_out: Also predict each operating point or log from a fit to all the others.
        progress: Called after each trial with their count and the least weighted RMS so far.
    """
    settle = None if settle is None else parse_value("settle", settle, "s")
    if settle is not None and settle <= 0:
        raise RamairError(f"settle must be a positive time, not {settle:g} s.")
    fitted, predicted = labelled(table, predict)

    def attempt(in_time: bool) -> Fit:
        """The kind of table decides how the model is built, but the model may rename a column."""
        needs_steady = not in_time and settle is None and steady is None
        start = True if needs_steady and not is_fmu(target) else steady
        with open_simulator(target, set or {}, solver, solver_step, start) as (simulator, rest):
            signals = simulator.signals
            if in_time and not are_logs(fitted, signals, columns, sample_time):
                return attempt(False)
            _check_options(in_time, len(fitted), per_row, per_log, settle, hold, leave_one_out)
            if needs_steady and is_fmu(target) and "solver.steady" not in signals:
                raise RamairError(
                    f"{target} does not start from steady state. Build it with --steady, or give "
                    "a time for each row to settle."
                )
            settings = simulator.set(rest)
            data = read_measurements(fitted | predicted, signals, in_time, columns, sample_time)
            is_stepped = step is not None or solver_step is not None or "solver.step" in settings
            study = Study(simulator, settings, step, is_stepped, in_time, settle, hold)
            own = per_log if in_time else per_row
            return study.fit(
                {label: data[label] for label in fitted},
                {label: data[label] for label in predicted},
                parameters,
                own,
                weights,
                leave_one_out,
                progress,
            )

    result = attempt(are_logs(fitted, {}, columns, sample_time))
    for text in result.warnings:
        warnings.warn(text, FitWarning, stacklevel=2)
    return result


def _check_options(
    in_time: bool,
    count: int,
    per_row: Ranges,
    per_log: Ranges,
    settle: float | None,
    hold: bool,
    leave_one_out: bool,
) -> None:
    if in_time and (per_row or settle):
        option = "per_row" if per_row else "settle"
        raise RamairError(f"{option} is for operating points, but the table has a time column.")
    if in_time and leave_one_out and count == 1:
        raise RamairError("leave_one_out is for operating points, or for several logs.")
    if not in_time and (per_log or hold):
        raise RamairError(
            f"{'per_log' if per_log else 'hold'} is for logs, but the table has no times. Name its "
            'time column with --column "HEADER=time", or give --sample-time.'
        )
