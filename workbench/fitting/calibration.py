"""Search for the best match of a model to measurements, and judge what was found."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError, SimulationError, listing
from ..simulators import Signal
from ..tables.columns import described
from .free_parameters import Layout
from .least_squares import Problem, Uncertainty, uncertainty
from .predictions import History, OperatingPoints
from .result import Fit


@dataclass
class Calibration:
    model: History | OperatingPoints
    measured: pd.DataFrame
    weights: np.ndarray
    progress: Callable[[int, float], None] | None
    _trials: int = field(default=0, init=False)
    _least: float = field(default=math.inf, init=False)

    def _problem(self, layout: Layout, held: Mapping[str, float] | None = None) -> Problem:
        measured = self.measured.to_numpy(dtype=float)
        used = ~np.isnan(measured) & (self.weights > 0)
        used &= np.isin(np.arange(len(used)), layout.rows)[:, None]
        if used.sum() < len(layout.places):
            raise RamairError(
                f"{used.sum()} measured values cannot determine {len(layout.places)} unknowns. "
                "Fit fewer parameters, or add measurements."
            )

        def residuals(values: np.ndarray) -> np.ndarray:
            shared, own = layout.split(values)
            found = (self.model({**(held or {}), **shared}, own) - measured) * self.weights
            if not np.isfinite(found[used]).all():
                raise SimulationError("The model gave a value that is not finite.")
            self._trials += 1
            self._least = min(self._least, math.sqrt(np.mean(found[used] ** 2)))
            if self.progress:
                self.progress(self._trials, self._least)
            return found

        return Problem(residuals, used, layout.unknowns)

    def best(self, layout: Layout, signals: Mapping[str, Signal], leave_one_out: bool) -> Fit:
        problem, index = self._problem(layout), self.measured.index
        try:
            values, converged = problem.solve(problem.unknowns.start)
        except SimulationError as error:
            if self._trials:
                raise
            raise SimulationError(f"The model fails with the first guess. {error}") from None
        size = np.linalg.norm((self.measured.to_numpy() * self.weights)[problem.used])
        found = uncertainty(problem, values, float(size))
        parameters = pd.DataFrame(
            {
                "value": values,
                "unit": [signals[p.name].unit or "" for p, _ in layout.places],
                "error": found.error,
                "low": values - found.half_width,
                "high": values + found.half_width,
            },
            index=[p.name + (f" (row {index[r]})" if r >= 0 else "") for p, r in layout.places],
        ).rename_axis("parameter")
        doubts = list(_doubts(parameters, found, problem.unknowns.scale))
        if not converged:
            doubts.insert(0, "The search stopped before it converged. Try a better first guess.")
        shared, own = layout.split(values)
        names = [p.name for p in layout.per_row]
        row_values = pd.DataFrame(list(own.values()), index=list(own), columns=names)
        row_values = row_values.reindex(range(len(index))).set_axis(index)
        if not layout.per_row:  # rows of weight 0 are then predictions
            own = {int(r): {} for r in np.flatnonzero(self.measured.notna().any(axis=1))}
        self.model.rig.simulator.take_warnings()  # those of the search say nothing of its result
        tables = [self.measured.to_numpy(), self.model(shared, own)]
        doubts += self.model.rig.simulator.take_warnings()
        if self.model.rig.simulator.has_fixed_step:
            step = self.model.rig.settings.get("solver.step", signals["solver.step"].start or 0.0)
            doubts += self._coarseness({**shared, "solver.step": step / 4}, own, tables[1])
        if leave_one_out:
            tables.append(self._left_out(layout, values) - tables[0])
        frames = [pd.DataFrame(t, index=index, columns=self.measured.columns) for t in tables]
        for frame in (row_values, *frames):
            frame.attrs = described({name: signals[name] for name in frame.columns})
        left_out = frames[2] if leave_one_out else None
        return Fit(shared, row_values, parameters, frames[0], frames[1], left_out, tuple(doubts))

    def _coarseness(
        self, finer: Mapping[str, float], own: Mapping[int, Mapping[str, float]], found: np.ndarray
    ) -> list[str]:
        """The parameters make up for the solver's error, so that the residuals do not show it."""
        try:
            change = pd.DataFrame(abs(self.model(finer, own) - found)).max().to_numpy()
        except SimulationError as error:
            return [f"With a quarter of the solver's step, the fitted model fails. {error}"]
        spread = (self.measured.max() - self.measured.min()).to_numpy()
        coarse = change > 0.02 * np.where(spread > 0, spread, self.measured.abs().max() + 1e-9)
        if not coarse.any():
            return []
        return [
            f"A quarter of the solver's step changes {listing(self.measured.columns[coarse])} by "
            "more than 2 % of the measured range. Shorten --solver-step, and fit again."
        ]

    def _left_out(self, layout: Layout, values: np.ndarray) -> np.ndarray:
        """Each row under the shared values of the other rows; its own values are fitted anew."""
        predicted, row_of = np.full(self.measured.shape, np.nan), layout.unknowns.row
        for row in layout.rows:
            others = replace(layout, rows=[r for r in layout.rows if r != row])
            shared, _ = others.split(self._problem(others).solve(values[row_of != row])[0])
            own: dict[int, dict[str, float]] = {row: {}}
            if layout.per_row:
                alone = Layout([], layout.per_row, [row])
                problem = self._problem(alone, shared)
                own = alone.split(problem.solve(values[row_of == row])[0])[1]
            predicted[row] = self.model(shared, own)[row]
        return predicted


def _doubts(parameters: pd.DataFrame, found: Uncertainty, scale: np.ndarray) -> Iterator[str]:
    names, values = parameters.index, parameters["value"].to_numpy()
    if found.undetermined.any():
        yield (
            f"The data do not determine {listing(names[found.undetermined])}: other values fit "
            "as well. Fit fewer parameters, or add measurements that tell them apart."
        )
    vague = (found.half_width > np.maximum(abs(values), scale)) & ~found.undetermined
    if vague.any():
        yield (
            f"The data barely determine {listing(names[vague])}: the uncertainty is larger than "
            "the value."
        )
    for side, word in ((-1, "lower"), (1, "upper")):
        if (found.on_bound == side).any():
            yield (
                f"{listing(names[found.on_bound == side])} ended on the {word} bound, where the "
                "confidence intervals do not hold. Widen the bound, or check the model."
            )
    if np.isnan(found.error).any():
        yield "There are no more measurements than unknowns, so nothing tests the fit."
