"""From tables of measurements and an open model to a fit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError, did_you_mean
from ..simulators import Simulator
from .calibration import Calibration
from .free_parameters import Layout, Ranges, free_parameters
from .histories import Histories
from .predictions import OperatingPoints, Rig, Values
from .result import Fit
from .starts import missed_starts, own_parameters, start_values

Weights = Mapping[str, Any]
Frames = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Study:
    """How the tables are run. `is_stepped` says whether the user has chosen a step."""

    simulator: Simulator
    settings: Values
    step: float | str | None
    is_stepped: bool
    in_time: bool
    settle: float | None
    hold: bool

    def fit(
        self,
        fitted: Frames,
        predicted: Frames,
        parameters: Ranges,
        own: Ranges,
        weights: Weights | None,
        leave_one_out: bool,
        progress: Callable[[int, float], None] | None,
    ) -> Fit:
        """`own` are the parameters that each log or operating point has for itself."""
        is_alone = len(fitted) + len(predicted) == 1
        calibration, layout = self._prepared(fitted, parameters, own, weights, is_alone)
        if not layout.own:
            raise RamairError("Every measurement has the weight 0, so there is nothing to fit to.")
        if not (parameters or own):
            raise RamairError("Name at least one parameter to fit.")
        # Before the search, so that a mistake in them costs no time.
        others = (
            self._prepared(predicted, parameters, own, None, False, True) if predicted else None
        )
        calibration.progress = progress
        result = calibration.best(layout, leave_one_out)
        doubts = [*result.warnings, *self._missed_starts(calibration, layout, result)]
        if others is not None:
            judge, free = others
            comparison, warned = judge.predicted(
                Layout([], free.own), result.values, calibration.division
            )
            result, doubts = replace(result, predicted=comparison), doubts + warned
        return replace(result, warnings=tuple(dict.fromkeys(doubts)))

    def _prepared(
        self,
        tables: Frames,
        parameters: Ranges,
        own: Ranges,
        weights: Weights | None,
        is_alone: bool,
        names_logs: bool = False,
    ) -> tuple[Calibration, Layout]:
        simulator, settable = self.simulator, self.simulator.names("input", "parameter")
        first, *others = tables.values()
        data = pd.concat(tables, names=["log"]) if others or names_logs else first
        given = {label: table.filter(settable) for label, table in tables.items()}
        measured = data.drop(columns=settable, errors="ignore")
        rig = Rig(simulator, self.settings, list(measured.columns), self.step)
        for label, table in tables.items():
            if not table.filter(rig.measured).notna().any(axis=None):
                raise RamairError(
                    f"{'The table' if is_alone else label} has no measurements. Add a column that "
                    "is named after an output or another calculated variable of the model."
                )
        factors = _weights(weights, measured, rig)
        shared, asked = free_parameters(parameters, rig), free_parameters(own, rig)
        names = [p.name for p in (*shared, *asked)]
        for name in (name for name in names if names.count(name) > 1):
            each = "log" if self.in_time else "row"
            raise RamairError(
                f"{name!r} is fitted both for all {each}s and per {each}. Choose one."
            )
        for table in given.values() if self.in_time else [data.filter(settable)]:
            _check(names, table, measured, rig, self.in_time)
        counts = (measured.notna().to_numpy() & (factors > 0)).any(axis=1)
        if not self.in_time:
            points = OperatingPoints(rig, data.filter(settable), self.settle)
            layout = Layout(shared, dict.fromkeys(np.flatnonzero(counts).tolist(), asked))
            return Calibration(points, measured, factors, False), layout
        model = Histories(rig, given, self.hold)
        starts = start_values(rig, [p.name for p in shared]) if asked or not is_alone else {}
        per_log = {}
        for run in np.unique(model.runs[counts]).tolist():
            unset = {k: v for k, v in starts.items() if v not in given[model.labels[run]]}
            per_log[run] = own_parameters(
                rig, asked, unset, not is_alone, measured.loc[model.runs == run]
            )
        has_ramps = any(log.has_ramps for log in model.logs)
        is_free = simulator.has_fixed_step and not self.is_stepped
        may_refine = simulator.variable_step and (has_ramps or is_free)
        return Calibration(model, measured, factors, may_refine), Layout(shared, per_log)

    def _missed_starts(
        self, calibration: Calibration, layout: Layout, result: Fit
    ) -> Iterator[str]:
        model = calibration.model
        for run, own in layout.own.items() if self.in_time else ():
            rows, free = model.runs == run, {p.name for p in (*layout.shared, *own)}
            log = result.measured.loc[rows], result.computed.loc[rows]
            if not any(missed_starts(*log, ())):  # finding the setters takes a run for each
                continue
            setters = start_values(model.rig, ())
            fitted = [name for name, setter in setters.items() if setter in free]
            for name in missed_starts(*log, fitted):
                setter = None if name in fitted else setters.get(name)
                advice = f"Fit its start too, with --per-log {setter}."
                yield (
                    f"{model.labels[run]} starts with another {name} than the model, and the "
                    f"values may make up for that. {advice if setter else 'Check its start.'}"
                )


def _weights(weights: Weights | None, measured: pd.DataFrame, rig: Rig) -> np.ndarray:
    """By default 1; or where the columns' units differ, the inverse of each column's spread."""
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
    names: Sequence[str], given: pd.DataFrame, measured: pd.DataFrame, rig: Rig, in_time: bool
) -> None:
    for name in names:
        if name in given:
            raise RamairError(f"{name!r} is both fitted and set by the table. Ignore its column.")
    for name in given.columns:
        if name in rig.settings:
            raise RamairError(f"{name!r} is both set and a column of the table. Drop one of them.")
        empty = given[name].isna().to_numpy()
        if empty.all():
            raise RamairError(f"The column {name!r} is empty. Fill it, or ignore it.")
        lacking = [] if in_time else given.index[empty & measured.notna().to_numpy().any(axis=1)]
        if len(lacking):
            raise RamairError(
                f"Row {lacking[0]} has no {name!r}. Give it, drop the row, or fit it per row."
            )
