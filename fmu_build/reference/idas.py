"""IDAS over one stretch of time in which no discrete variable changes."""

from __future__ import annotations

import io
from collections.abc import Sequence
from contextlib import redirect_stderr
from functools import cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from ...compiler import (
    Buffered,
    Dae,
    Var,
    column,
    evaluable,
    key,
    residuals_of,
    substitute,
    symbols_of,
    tears_of,
)
from .store import Store

POINTS = 16
"""At how many instants of a stretch the conditions of events are looked at."""

_ATTEMPTS = ((1.0, 1e-5), (1.0, 1e-3), (1.0, 1.0), (1e3, 0.1))
"""A factor on the tolerance, and the share of 1 below which a state without a nominal value counts
as zero. Such a state may be tiny; but a steep law's rounding errors may exceed any tolerance."""


class Path(NamedTuple):
    """A row for each of `Integrator.shares`."""

    values: np.ndarray
    holds: np.ndarray  # for each trigger
    repeats: np.ndarray


class Integrator:
    """Integrates some of the states.

    Args:
        steady: Time stands still and delays pass their input on, as in the search for a steady
            state.
    """

    def __init__(
        self, dae: Dae, store: Store, states: Sequence[Var], tolerance: float, steady: bool = False
    ) -> None:
        self._store, time = store, dae.flat.variables.time.symbol
        solution, delays = dae.solution, dae.flat.delays
        triggers = [t for t in dae.events.triggers if t.stop or not steady]
        conditions = [ca.logic_and(trigger.condition, trigger.urgent) for trigger in triggers]
        conditions += [trigger.repeats for trigger in triggers]
        rates = solution.rates(states)
        loops = solution.loops_for([*rates, *conditions])
        tears, residuals = tears_of(loops), residuals_of(loops)

        # One integrator serves stretches of any length, since its own time runs from 0 to 1.
        share, span = ca.SX.sym("share"), ca.SX.sym("span")
        slopes = [ca.SX.sym("slope") for _ in delays]
        moving = {key(time): time + (0 if steady else share * span)}
        for delay, slope in zip(delays, slopes, strict=True):
            at_once = solution.resolve([delay.input])[0]
            moving[key(delay.output.symbol)] = (
                at_once if steady else delay.output.symbol + share * slope
            )
        rates, residuals, conditions = (
            evaluable(substitute(e, moving)) for e in (rates, residuals, conditions)
        )

        unknown = {key(s) for s in (share, span, *slopes, *(v.symbol for v in (*states, *tears)))}
        symbols = ca.symvar(column([*rates, *residuals, *conditions]))
        known = [dae.flat.variables[s] for s in symbols if key(s) not in unknown]
        spare = [] if states else [ca.SX.sym("spare")]  # IDAS needs a state
        x, z = column([var.symbol for var in states] + spare), symbols_of(tears)
        p = column([span, *slopes, *(var.symbol for var in known)])
        ode = span * column(rates + [ca.SX(0)] * len(spare))
        self._problem = {"t": share, "x": x, "z": z, "p": p, "ode": ode, "alg": column(residuals)}
        self._nominals = [var.attributes.nominal or abs(var.value) for var in states]
        self._nominals += [1.0] * len(spare)
        self._tear_nominals = [var.nominal for var in tears]
        self._tolerance, self._most_steps = tolerance, 5000 if steady else 10_000
        self._may_miss = dae.has_events_or_time_dependence and not steady
        self.shares = np.linspace(0, 1, POINTS + 1)[1:] if conditions else np.ones(1)
        watch = ca.Function("watch", [share, x, z, p], [column(conditions)])
        self._watch = Buffered(watch.map(len(self.shares), [False, False, False, True]))
        self._states, self._tears = store.places(states), store.places(tears)
        self._known, self._spare, self._triggers = store.places(known), len(spare), len(triggers)
        self._idas = cache(self._make)
        self._wary = self._first = 0  # for so many more stretches, begin with that attempt

    def __call__(
        self, span: float, delay_changes: Sequence[float], is_long: bool = False
    ) -> Path | None:
        """From the stored values on, which are not changed. Returns None if IDAS fails.

        In a stretch that `is_long`, IDAS's steps stay short enough to notice a pulse.
        """
        values, count = self._store.values, len(self.shares)
        p = np.concatenate([[span], delay_changes, values[self._known]])
        x0 = np.concatenate([values[self._states], np.zeros(self._spare)])
        found = self._solve(x0, values[self._tears], p, is_long and self._may_miss)
        if found is None:
            return None
        path = np.empty((count, len(values)))
        path[:] = values
        path[:, self._states] = found[0].reshape(count, -1)[:, : len(self._states)]
        path[:, self._tears] = found[1].reshape(count, len(self._tears))
        flags = self._watch(self.shares, *found, p)[0].reshape(count, 2, self._triggers) != 0
        return Path(path, flags[:, 0], flags[:, 1])

    def _solve(
        self, x0: np.ndarray, z0: np.ndarray, p: np.ndarray, is_limited: bool
    ) -> list[np.ndarray] | None:
        if self._spare and not len(z0):
            return [np.zeros(len(self.shares)), z0]
        self._wary = max(self._wary - 1, 0)
        for attempt in range(self._first if self._wary else 0, len(_ATTEMPTS)):
            try:
                with redirect_stderr(io.StringIO()):  # IDAS prints, whatever it is told
                    return self._idas(is_limited, attempt)(x0, z0, p)[:2]
            except RuntimeError:
                self._wary, self._first = 200, min(attempt + 1, len(_ATTEMPTS) - 2)
        return None

    def _make(self, is_limited: bool, attempt: int) -> Buffered:
        factor, share = _ATTEMPTS[attempt]
        tolerance = factor * self._tolerance
        sizes = [max(share, 1e-3) * nominal or share for nominal in self._nominals]
        # These are not in the error test, but must converge despite rounding.
        sizes += [nominal * max(1, 1e-6 / self._tolerance) for nominal in self._tear_nominals]
        options: dict[str, Any] = {
            "reltol": tolerance,
            "abstolv": [tolerance * size for size in sizes],
            "max_num_steps": self._most_steps,
            "max_step_size": 1 / POINTS if is_limited else 0,
            "suppress_algebraic": True,
            "disable_internal_warnings": True,
            "show_eval_warnings": False,
            "linear_solver": "csparse",
        }
        if attempt:
            exact = self._idas(is_limited, 0).function.get_function("jacF")
            options["cache"] = {"jacF": _with_finite_slopes(exact)}
        return Buffered(
            ca.integrator("idas", "idas", self._problem, 0.0, self.shares.tolist(), options)
        )


def _with_finite_slopes(jacobian: ca.Function) -> ca.Function:
    """An infinite slope, as of a root at zero, counts as none."""
    inputs = jacobian.sx_in()
    slopes = [
        ca.SX(m.sparsity(), ca.if_else(ca.fabs(m.nz[:]) < ca.inf, m.nz[:], 0)) if m.nnz() else m
        for m in jacobian.call(inputs)
    ]
    return ca.Function("jacF", inputs, slopes, jacobian.name_in(), jacobian.name_out())
