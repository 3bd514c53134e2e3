"""The reference solver's search for a steady state."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ...compiler import Dae
from .idas import Integrator
from .store import Store

TOLERANCE = 1e-7
"""For the way there, which hardly bears on where it ends."""

Steps = Sequence[Callable[[], None]]


def find_steady_state(dae: Dae, store: Store, corrections: Steps) -> None:
    """Find a steady state. The `corrections` apply the stops and the initial equations."""
    start = store.values.copy()
    restless = _integrate(dae, store, corrections)
    if restless is not None:
        store.values[:] = start
        if not _find_root(dae, store, corrections):
            raise store.failure(f"no steady state was found: {restless} does not settle")


def _integrate(dae: Dae, store: Store, corrections: Steps) -> str | None:
    """With time standing still, over ever longer stretches. Returns a state that keeps moving."""
    states = dae.initialisation.steady
    integrator = Integrator(dae, store, states, TOLERANCE, steady=True)
    places, scale = store.places(states), np.array([var.nominal for var in states])
    span, worst, failures, last = 1e-3, 0, 0, np.zeros(len(states))
    for _ in range(1000):
        before = store.values[places]
        result = integrator(span, [0.0] * len(dae.flat.delays))
        if result is None or np.abs(result[0][-1, places] / scale).max() > 1e15:
            span, failures = span / 8, failures + 1
            if failures > 6:
                break
            continue
        path, stopped, _ = result
        hits = np.flatnonzero(stopped.any(axis=1))
        store.values[:] = path[hits[0] if len(hits) else -1]
        for correct in corrections:
            correct()
        change = np.abs(store.values[places] - before) / (scale + np.abs(before))
        worst = int(change.argmax())
        # A very slow mode changes little too, but twice as much in each longer stretch. A speed
        # under a quadratic load dies out as 1/t: its change only halves, and takes very long.
        creeps = (change > 1e-14) & (np.abs(change - 2 * last) < 0.05 * change)
        fades = change[worst] <= min(0.1 * TOLERANCE, max(0.9 * last.max(), 1e-14))
        if span >= 1e3 and fades and not creeps.any():
            return None
        last = change
        span = span if len(hits) else min(2 * span, 1e20)
    return states[worst].name


def _find_root(dae: Dae, store: Store, corrections: Steps) -> bool:
    """For an equilibrium that is unstable or undamped."""
    from scipy.optimize import root  # slow to import

    states = dae.initialisation.steady
    places = store.places(states)
    rates = store.function(dae.solution.rates(states))

    def residual(x: np.ndarray) -> np.ndarray:
        store.values[places] = x
        for correct in corrections:
            correct()
        return rates()

    found = root(residual, store.values[places], tol=1e-12)
    return bool(np.all(np.abs(residual(found.x)) <= 1e-9 * np.array([s.nominal for s in states])))
