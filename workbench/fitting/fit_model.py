"""Fit a model's parameters to a table."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError, did_you_mean
from ...modelling.loading import Target
from ...modelling.units import parse_value
from ..simulators import TIME, is_fmu, open_simulator
from ..tables import TableSource, read_table
from .calibration import Calibration
from .free_parameters import Layout, Ranges, free_parameters
from .predictions import History, OperatingPoints, Rig
from .result import Fit, FitWarning

Weights = Mapping[str, Any]


def fit(
    target: Target,
    table: TableSource,
    parameters: Ranges = (),
    *,
    per_row: Ranges = (),
    columns: Mapping[str, str | None] | None = None,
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

    Columns that name inputs or parameters set them, and the others are measured. With a `time`
    column the table is one run. Without, each row is an operating point.

    Args:
        target: A built-in system's name, "file.py:Class", a model, its class, or an FMU's path.
        table: A DataFrame or a file. Empty cells of measured columns are left out.
        parameters: The names to fit, each with `(low, high)` or `(low, high, first guess)` if
            wanted. None stands for the model's own limit or value. Text may carry a unit.
        per_row: The same, for parameters with a value of their own at each operating point.
        columns: The model's name for a column, or None to ignore the column.
        weights: For a measured variable, the factor on its residuals: one, or one for each row.
        set: Other parameters, constant inputs and constructor arguments.
        steady: Whether runs start from steady state. Operating points do, unless `settle` is given.
        settle: Read each operating point this long after its start.
        step: The communication step; by default as the model's experiment says.
        leave_one_out: Also predict each operating point from a fit to all the others.
        progress: Called after each trial with their count and the least weighted RMS so far.
    """
    settle = None if settle is None else parse_value("settle", settle, "s")
    if settle is not None and settle <= 0:
        raise RamairError(f"settle must be a positive time, not {settle:g} s.")
    columns = columns or {}
    in_time = _has_time(table, columns)
    if in_time and (per_row or leave_one_out or settle):
        option = "per_row" if per_row else "leave_one_out" if leave_one_out else "settle"
        raise RamairError(f"{option} is for operating points, but the table has a time column.")
    needs_steady = not in_time and settle is None and steady is None
    if needs_steady and not is_fmu(target):
        steady = True
    with open_simulator(target, set or {}, solver, solver_step, steady) as (simulator, rest):
        signals = simulator.signals
        if needs_steady and is_fmu(target) and "solver.steady" not in signals:
            raise RamairError(
                f"{target} does not start from steady state. Build it with --steady, or give a "
                "time for each row to settle."
            )
        settings = simulator.set(rest)
        data = read_table(table, signals, timed=in_time, gaps=True, rename=columns)
        if in_time:
            data = data.set_index("time")
        elif isinstance(table, pd.DataFrame):
            data.index = table.index[data.index.to_numpy() - 2]  # the header was row 1
        data.attrs = {}
        given = data.filter(simulator.names("input", "parameter"))
        measured = data.drop(columns=given.columns)
        rig = Rig(simulator, settings, list(measured.columns), step)
        factors = _weights(weights, measured, rig)
        rows = np.flatnonzero((measured.notna().to_numpy() & (factors > 0)).any(axis=1)).tolist()
        layout = Layout(free_parameters(parameters, rig), free_parameters(per_row, rig), rows)
        _check(layout, given, measured, rig, in_time)
        model = History(rig, given) if in_time else OperatingPoints(rig, given, settle)
        result = Calibration(model, measured, factors, progress).best(
            layout, signals, leave_one_out
        )
    for text in result.warnings:
        warnings.warn(text, FitWarning, stacklevel=2)
    return result


def _has_time(table: TableSource, columns: Mapping[str, str | None]) -> bool:
    """This decides how the model is built, so the table is read once without knowing the model."""
    rename = {title: name if name == "time" else None for title, name in columns.items()}
    found = read_table(
        table, {"time": TIME}, timed=False, gaps=True, others="ignore", rename=rename
    )
    return "time" in found


def _weights(weights: Weights | None, measured: pd.DataFrame, rig: Rig) -> np.ndarray:
    """By default 1; or where the columns' units differ, the inverse of each column's spread."""
    if not measured.notna().any(axis=None):
        raise RamairError(
            "The table has no measurements. Add a column that is named after an output or "
            "another calculated variable of the model."
        )
    factors = np.ones(measured.shape)
    if weights is None and len({rig.simulator.signals[name].unit for name in rig.measured}) > 1:
        spread, size = measured.std().to_numpy(), measured.abs().max().to_numpy()
        factors /= np.where(spread > 1e-9 * size, spread, np.where(size > 0, size, 1.0))
    for name, weight in (weights or {}).items():
        if name not in rig.measured:
            raise RamairError(
                f"There is a weight for {name!r}, which is not a measured column."
                + did_you_mean(name, rig.measured)
            )
        column = factors[:, rig.measured.index(name)]
        try:
            column[:] = weight
        except (TypeError, ValueError):
            column[:] = np.nan
        if not (np.isfinite(column) & (column >= 0)).all():
            raise RamairError(
                f"The weight of {name!r} must be a number that is not negative, or one such "
                f"number for each of the {len(measured)} rows."
            )
    return factors


def _check(
    layout: Layout, given: pd.DataFrame, measured: pd.DataFrame, rig: Rig, in_time: bool
) -> None:
    names = [p.name for p in (*layout.shared, *layout.per_row)]
    if not names:
        raise RamairError("Name at least one parameter to fit.")
    if not layout.rows:
        raise RamairError("Every measurement has the weight 0, so there is nothing to fit to.")
    for name in names:
        if names.count(name) > 1:
            raise RamairError(f"{name!r} is fitted both for all rows and per row. Choose one.")
        if name in given:
            raise RamairError(f"{name!r} is both fitted and set by the table. Ignore its column.")
    for name in given.columns:
        if name in rig.settings:
            raise RamairError(f"{name!r} is both set and a column of the table. Drop one of them.")
        empty = given[name].isna().to_numpy()
        if empty.all():
            raise RamairError(f"The column {name!r} is empty. Fill it, or ignore it.")
        lacking = given.index[empty & measured.notna().to_numpy().any(axis=1)]
        if len(lacking) and not in_time:
            raise RamairError(
                f"Row {lacking[0]} has no {name!r}. Give it, drop the row, or fit it per row."
            )
