"""Bounded least squares on a table of residuals, and what the data say of the answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...modelling.errors import SimulationError

CONFIDENCE = 0.95
_STEP = 1e-4  # of a difference quotient, relative: well above the noise of a solver's iterations
_SINGULAR = 1e-5  # below this, columns of unit length count as dependent


@dataclass(frozen=True)
class Unknowns:
    """The numbers to find. `run` is the one run on which each acts, or -1 for all runs.

    Those of one `group` act on different runs, so one evaluation gives all their derivatives.
    """

    start: np.ndarray
    low: np.ndarray
    high: np.ndarray
    size: np.ndarray
    run: np.ndarray
    group: np.ndarray

    @property
    def scale(self) -> np.ndarray:
        span = np.where(np.isfinite(self.high - self.low), self.high - self.low, 1.0)
        size = np.maximum(abs(self.start), self.size)
        return np.where(size > 0, size, span)


@dataclass(frozen=True)
class Problem:
    """`residuals` gives the weighted residuals as rows by columns, of which `used` count.

    `runs` has the run to which each row belongs.
    """

    residuals: Callable[[np.ndarray], np.ndarray]
    used: np.ndarray
    runs: np.ndarray
    unknowns: Unknowns

    def _tried(self, values: np.ndarray) -> np.ndarray:
        """Where the model fails the residuals are NaN, from which the search backs away."""
        try:
            return self.residuals(values)[self.used]
        except SimulationError:
            return np.full(self.used.sum(), np.nan)

    def jacobian(self, values: np.ndarray, here: np.ndarray, central: bool = False) -> np.ndarray:
        """By differences that stay inside the bounds, and on a side where the model runs."""
        u, runs = self.unknowns, self.runs[np.nonzero(self.used)[0]]
        step = _STEP * np.maximum(abs(values), 1e-2 * u.scale)
        above, below = np.minimum(step, u.high - values), -np.minimum(step, values - u.low)
        sides = np.where(above >= -below, [above, below], [below, above])
        result = np.zeros((len(runs), len(values)))
        for group in np.unique(u.group):
            members = u.group == group
            ends = []
            for side in sides:
                shifted = self._tried(np.clip(values + side * members, u.low, u.high))
                if np.isfinite(shifted).all():
                    ends.append((side, shifted))
                    if not central:
                        break
            (a, at_a), (b, at_b) = [*ends, *[(0 * step, here)] * 2][:2]
            if (a == b)[members].any():
                raise SimulationError(
                    "The model fails on both sides of a trial point. Narrow the bounds."
                )
            for k in np.flatnonzero(members):
                result[:, k] = (at_a - at_b) / (a[k] - b[k]) * ((u.run[k] < 0) | (runs == u.run[k]))
        return result

    def solve(self, start: np.ndarray) -> tuple[np.ndarray, bool]:
        """The best values, and whether the search converged."""
        from scipy.optimize import least_squares  # slow to import

        u, scale = self.unknowns, self.unknowns.scale
        # The search starts at x = 1 with residuals of length 1, so its tolerances are relative.
        latest = self.residuals(start)[self.used]
        size = float(np.linalg.norm(latest)) or 1.0

        def values(x: np.ndarray) -> np.ndarray:
            return np.clip(start + (x - 1) * scale, u.low, u.high)

        def residuals(x: np.ndarray) -> np.ndarray:
            nonlocal latest
            latest = self._tried(values(x))
            return latest / size

        def jacobian(x: np.ndarray) -> np.ndarray:  # asked for where the residuals last were
            return self.jacobian(values(x), latest) * scale / size

        found = least_squares(
            residuals,
            np.ones(len(start)),
            jacobian,  # pyright: ignore[reportArgumentType]
            bounds=(1 + (u.low - start) / scale, 1 + (u.high - start) / scale),
            ftol=1e-9,
            xtol=1e-8,
            gtol=1e-15,
            max_nfev=200,
        )
        return values(found.x), bool(found.success)


@dataclass(frozen=True)
class Uncertainty:
    """For each unknown. `error` is infinite where undetermined, and NaN without spare data."""

    error: np.ndarray
    half_width: np.ndarray
    undetermined: np.ndarray
    on_bound: np.ndarray  # -1, 0 or 1
    response: np.ndarray  # how the unknowns move when the weighted data do


def uncertainty(problem: Problem, values: np.ndarray, data_size: float) -> Uncertainty:
    """Linearised standard errors, for independent weighted errors of equal variance.

    `data_size` is the length of the weighted data: an effect far below it is rounding.
    """
    from scipy.special import stdtrit  # slow to import

    u, here = problem.unknowns, problem.residuals(values)[problem.used]
    jacobian = problem.jacobian(values, here, central=True)
    lengths, sizes = np.linalg.norm(jacobian, axis=0), np.maximum(abs(values), u.scale)
    lengths[lengths * sizes <= 1e-9 * data_size] = np.inf
    patterns, singular, directions = np.linalg.svd(jacobian / lengths, full_matrices=False)
    seen = singular > _SINGULAR
    undetermined = 1 - (directions[seen] ** 2).sum(axis=0) > 1e-4
    spare = len(here) - seen.sum()
    scatter = np.sqrt(here @ here / spare) if spare else np.nan
    spread = np.linalg.norm(directions[seen] / singular[seen, None], axis=0) / lengths
    error = np.where(undetermined, np.inf, scatter * spread)
    # The search nears a bound without touching it, so ask also where a free step would lead.
    free = values - (here @ jacobian) / lengths**2
    low, high = (
        (abs(values - bound) <= 1e-3 * sizes) & (sign * (free - bound) >= -1e-8 * sizes)
        for sign, bound in ((-1, u.low), (1, u.high))
    )
    factor = stdtrit(max(spare, 1), (1 + CONFIDENCE) / 2)
    response = (directions[seen] / singular[seen, None] / lengths).T @ patterns[:, seen].T
    return Uncertainty(error, factor * error, undetermined, high.astype(int) - low, response)
