"""Search for the best match of a model to measurements, and judge what was found."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError, SimulationError, listing
from ..tables.columns import described
from .free_parameters import Layout
from .histories import Histories
from .least_squares import Problem, Uncertainty, uncertainty
from .predictions import OperatingPoints, Values
from .result import Comparison, Fit

_DIVISIONS = (4, 16, 64)  # of every step, in turn
_NEGLIGIBLE = 0.1  # of a standard error
_PRECISION = 1e-4  # of a value, where the data are more exact than that


@dataclass(frozen=True)
class _Optimum:
    values: np.ndarray
    found: Uncertainty
    doubts: list[str]


@dataclass
class Calibration:
    """`may_refine` says whether logs may be run at shorter steps than the model's own."""

    model: Histories | OperatingPoints
    measured: pd.DataFrame
    weights: np.ndarray
    may_refine: bool
    progress: Callable[[int, float], None] | None = None
    division: int = field(default=1, init=False)
    _correction: np.ndarray | float = field(default=0.0, init=False)
    _latest: tuple[object, np.ndarray, list[str]] | None = field(default=None, init=False)
    _trials: int = field(default=0, init=False)
    _least: float = field(default=math.inf, init=False)

    def _problem(self, layout: Layout, held: Values) -> Problem:
        measured = self.measured.to_numpy(dtype=float)
        used = ~np.isnan(measured) & (self.weights > 0)
        used &= np.isin(self.model.runs, list(layout.own))[:, None]
        if used.sum() < len(layout.places):
            raise RamairError(
                f"{used.sum()} measured values cannot determine {len(layout.places)} unknowns. "
                "Fit fewer parameters, or add measurements."
            )

        def residuals(values: np.ndarray) -> np.ndarray:
            shared, own = layout.split(values)
            computed = self.model({**held, **shared}, own) + self._correction
            found = (computed - measured) * self.weights
            if not np.isfinite(found[used]).all():
                raise SimulationError("The model gave a value that is not finite.")
            self._trials += 1
            self._least = min(self._least, math.sqrt(np.mean(found[used] ** 2)))
            if self.progress:
                self.progress(self._trials, self._least)
            return found

        return Problem(residuals, used, self.model.runs, layout.unknowns)

    def _search(self, problem: Problem, start: np.ndarray) -> _Optimum:
        try:
            values, converged = problem.solve(start)
        except SimulationError as error:
            if self._trials:
                raise
            raise SimulationError(f"The model fails with the first guess. {error}") from None
        size = np.linalg.norm((self.measured.to_numpy() * self.weights)[problem.used])
        doubts = ["The search stopped before it converged. Try a better first guess."]
        return _Optimum(values, uncertainty(problem, values, float(size)), doubts * (not converged))

    def _optimum(self, layout: Layout, held: Values) -> _Optimum:
        """By defect correction, which is nearly as cheap as a search at the model's own step.

        The parameters would make up for the error of the steps. So the difference to a run at
        shorter steps is added to every trial, until shorter ones no longer move the parameters.
        """
        problem = self._problem(layout, held)
        best = self._search(problem, problem.unknowns.start)
        for division in _DIVISIONS if self.may_refine else ():
            try:
                defect = self._defect(layout, held, best.values, division)
            except SimulationError as error:
                best.doubts.append(f"At a shorter step, the fitted model fails. {error}")
                break
            change = ((defect - self._correction) * self.weights)[problem.used]
            shift, self.division = abs(best.found.response @ change), division
            floor = _PRECISION * np.maximum(abs(best.values), 1e-2 * problem.unknowns.scale)
            if not (shift > np.fmax(_NEGLIGIBLE * best.found.error, floor)).any():
                break
            self._correction = defect
            best = self._search(problem, best.values)
            # Each division by four leaves a quarter of the error, or less.
            if (
                division == _DIVISIONS[-1]
                and (shift / 3 > np.fmax(best.found.error, 10 * floor)).any()
            ):
                best.doubts.append(
                    f"The values still depend on the step at 1/{division} of it. Shorten --step, "
                    "and fit again."
                )
        return best

    def _defect(
        self, layout: Layout, held: Values, values: np.ndarray, division: int
    ) -> np.ndarray:
        shared, own = layout.split(values)
        fine, _ = self._computed({**held, **shared}, own, division)
        return fine - self.model({**held, **shared}, own)

    def _computed(
        self, shared: Values, own: Mapping[int, Values], division: int
    ) -> tuple[np.ndarray, list[str]]:
        """And what the solver warns of. Its warnings during the search say nothing of this."""
        model, simulator, asked = self.model, self.model.rig.simulator, (shared, own, division)
        if self._latest is None or self._latest[0] != asked:
            simulator.take_warnings()
            found = model(*asked) if isinstance(model, Histories) else model(shared, own)
            self._latest = asked, found, simulator.take_warnings()
        return self._latest[1:]

    def _frame(self, values: np.ndarray) -> pd.DataFrame:
        frame = pd.DataFrame(values, index=self.measured.index, columns=self.measured.columns)
        frame.attrs = described({name: self.model.rig.simulator.signals[name] for name in frame})
        return frame

    def best(self, layout: Layout, leave_one_out: bool) -> Fit:
        best, rig = self._optimum(layout, {}), self.model.rig
        values, found, signals = best.values, best.found, rig.simulator.signals
        labels = {-1: ""} | {run: f" ({self.model.labels[run]})" for run in layout.own}
        parameters = pd.DataFrame(
            {
                "value": values,
                "unit": [signals[p.name].unit or "" for p, _ in layout.places],
                "error": found.error,
                "low": values - found.half_width,
                "high": values + found.half_width,
            },
            index=[p.name + labels[run] for p, run in layout.places],
        ).rename_axis("parameter")
        doubts = [*best.doubts, *_doubts(parameters, found, layout.unknowns.scale)]
        shared, own = layout.split(values)
        row_values = self._row_values(own, layout.names[len(layout.shared) :])
        if not row_values.columns.size:  # rows of weight 0 are then predictions
            own = {int(r): {} for r in self.model.runs[self.measured.notna().any(axis=1)]}
        computed, warned = self._computed(shared, own, self.division)
        doubts += warned
        if rig.simulator.has_fixed_step and self.division == 1:
            step = rig.settings.get("solver.step", signals["solver.step"].start or 0.0)
            doubts += self._coarseness({**shared, "solver.step": step / 4}, own, computed)
        measured = self.measured.to_numpy()
        left_out = self._frame(self._left_out(layout, values) - measured) if leave_one_out else None
        frames = self._frame(measured), self._frame(computed)
        return Fit(shared, row_values, parameters, *frames, left_out, tuple(doubts))

    def predicted(
        self, layout: Layout, held: Values, division: int
    ) -> tuple[Comparison, list[str]]:
        """Under the `held` values of a fit to other data. `layout` has nothing that is shared."""
        own: Mapping[int, Values] = {run: {} for run in layout.own}
        if layout.places:
            start = layout.unknowns.start
            self._correction = self._defect(layout, held, start, division)
            own = layout.split(self._problem(layout, held).solve(start)[0])[1]
        computed, warned = self._computed(held, own, division)
        return Comparison(self._frame(self.measured.to_numpy()), self._frame(computed)), warned

    def _row_values(self, own: Mapping[int, Values], names: list[str]) -> pd.DataFrame:
        model, index = self.model, self.measured.index
        if isinstance(model, Histories) and (names or len(model.labels) > 1):
            index = pd.Index(model.labels, name="log")
        frame = pd.DataFrame(list(own.values()), index=list(own), columns=names)
        frame = frame.reindex(range(len(index))).set_axis(index)
        frame.attrs = described({name: model.rig.simulator.signals[name] for name in names})
        return frame

    def _coarseness(self, finer: Values, own: Mapping[int, Values], found: np.ndarray) -> list[str]:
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
        """Each run under the shared values of the other runs; its own values are fitted anew."""
        predicted, run_of = np.full(self.measured.shape, np.nan), layout.unknowns.run
        for run, parameters in layout.own.items():
            others = Layout(layout.shared, {r: p for r, p in layout.own.items() if r != run})
            shared, _ = others.split(self._problem(others, {}).solve(values[run_of != run])[0])
            own: dict[int, dict[str, float]] = {run: {}}
            if parameters:
                alone = Layout([], {run: parameters})
                own = alone.split(self._problem(alone, shared).solve(values[run_of == run])[0])[1]
            rows = self.model.runs == run
            predicted[rows] = (self.model(shared, own) + self._correction)[rows]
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
