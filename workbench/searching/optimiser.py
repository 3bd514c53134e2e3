"""A global search of the unit cube within a budget of evaluations.

It samples the corners and the inside, evolves the best of those, and refines the best point.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from contextlib import suppress

import numpy as np

_SAMPLED, _EVOLVED = 0.35, 0.7  # the share of the budget that is spent by the end of each stage
_LEAST_POPULATION = 5  # of scipy's differential evolution
_REACH = 0.1  # of the first steps of a refinement
_CANDIDATES = 20  # times the budget: a space of whole numbers may have fewer points than it


class SpentError(Exception):
    """The budget allows no further run."""


def minimise(
    evaluate: Callable[[np.ndarray], np.ndarray],
    size: int,
    budget: int,
    seed: int,
) -> None:
    """`evaluate` takes rows of `size` numbers, gives inf for a failure, and raises `SpentError`."""
    from scipy import optimize  # slow to import
    from scipy.stats import qmc

    random, bounds = np.random.default_rng(seed), [(0.0, 1.0)] * size
    halton = qmc.Halton(size, seed=random)  # pyright: ignore[reportCallIssue]
    points, values = np.empty((0, size)), np.empty(0)

    def noted(rows: np.ndarray) -> np.ndarray:
        nonlocal points, values
        found = evaluate(rows := np.clip(rows, 0.0, 1.0))
        points, values = np.vstack([points, rows]), np.append(values, found)
        finite = values[np.isfinite(values)]
        return np.minimum(found, finite.max() + np.ptp(finite) + 1 if len(finite) else 0.0)

    with suppress(SpentError):
        count = max(round(_SAMPLED * budget), 1)
        corners = _corners(size, count // 2, random)
        noted(np.vstack([corners, halton.random(count - len(corners))]))
        population = min(count, max(4 * size, 10))
        generations = round((_EVOLVED - _SAMPLED) * budget / population)
        if population >= _LEAST_POPULATION and generations:
            optimize.differential_evolution(
                lambda columns: noted(columns.T),
                bounds,
                strategy="randtobest1bin",
                maxiter=generations,
                tol=0,
                seed=random,  # pyright: ignore[reportCallIssue]
                polish=False,
                init=points[np.argsort(values, kind="stable")[:population]],
                updating="deferred",
                vectorized=True,
            )
        # A model of the margin finds a smooth minimum in few runs, and a simplex one with an edge.
        starts: list[np.ndarray] = []
        while len(points) < _CANDIDATES * budget:
            start = _next_start(points, values, starts)
            found = optimize.minimize(
                lambda x: noted(x[None])[0],
                start,
                method="COBYQA",
                bounds=bounds,
                options={"initial_tr_radius": _REACH, "final_tr_radius": 1e-4, "maxfev": 12 * size},
            ).x
            steps = np.diag(np.where(found > 0.5, -0.2, 0.2) * _REACH)
            found = optimize.minimize(
                lambda x: noted(x[None])[0],
                found,
                method="Nelder-Mead",
                bounds=bounds,
                options={
                    "initial_simplex": [found, *(found + steps)],
                    "fatol": np.inf,
                    "xatol": 1e-4,
                },
            ).x
            starts += [start, found]
            noted(halton.random(size))


def _corners(size: int, most: int, random: np.random.Generator) -> np.ndarray:
    if 2**size <= most:
        return np.array(list(itertools.product((0.0, 1.0), repeat=size)))
    return random.integers(2, size=(most, size)).astype(float)


def _next_start(points: np.ndarray, values: np.ndarray, refined: list[np.ndarray]) -> np.ndarray:
    """The best point that is not near one which has been refined."""
    ranked = points[np.argsort(values, kind="stable")]
    far = (p for p in ranked if all(np.abs(p - other).max() > 2 * _REACH for other in refined))
    return next(far, points[-1])
