"""IDAS over one stretch of time in which no discrete variable changes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import casadi as ca
import numpy as np

from ...compiler import Dae, Var, column, key, residuals_of, substitute, symbols_of, tears_of
from .store import Store

POINTS = 16
"""At how many instants of a stretch the conditions of events are looked at."""


class Integrator:
    """Integrates some of the states.

    Args:
        steady: Time stands still and delays pass their input on, as in the search for a steady
            state.
    """

    def __init__(
        self, dae: Dae, store: Store, states: Sequence[Var], tolerance: float, steady: bool = False
    ) -> None:
        self._store, self._time = store, dae.flat.variables.time
        solution, delays = dae.solution, dae.flat.delays
        triggers = [t for t in dae.events.triggers if t.stop or not steady]
        conditions = [trigger.condition for trigger in triggers]
        rates = solution.rates(states)
        loops = solution.loops_for([*rates, *conditions])
        tears, residuals = tears_of(loops), residuals_of(loops)

        # One integrator serves stretches of any length, since its own time runs from 0 to 1.
        share, span = ca.SX.sym("share"), ca.SX.sym("span")
        slopes = [ca.SX.sym("slope") for _ in delays]
        moving = {key(self._time.symbol): self._time.symbol + (0 if steady else share * span)}
        for delay, slope in zip(delays, slopes, strict=True):
            at_once = solution.resolve([delay.input])[0]
            moving[key(delay.output.symbol)] = (
                at_once if steady else delay.output.symbol + share * slope
            )
        rates, residuals, conditions = (
            substitute(e, moving) for e in (rates, residuals, conditions)
        )

        unknown = {key(s) for s in (share, span, *slopes, *(v.symbol for v in (*states, *tears)))}
        symbols = ca.symvar(column([*rates, *residuals, *conditions]))
        known = [dae.flat.variables[s] for s in symbols if key(s) not in unknown]
        spare = [] if states else [ca.SX.sym("spare")]  # IDAS needs a state
        x, z = column([var.symbol for var in states] + spare), symbols_of(tears)
        p = column([span, *slopes, *(var.symbol for var in known)])
        problem = {
            "t": share,
            "x": x,
            "z": z,
            "p": p,
            "ode": span * column(rates + [ca.SX(0)] * len(spare)),
            "alg": column(residuals),
        }
        sizes = [var.nominal for var in states] + [1.0] * len(spare) + [v.nominal for v in tears]
        options: dict[str, Any] = {
            "reltol": tolerance,
            "abstolv": [1e-3 * tolerance * size for size in sizes],
            "max_num_steps": 100_000,
            "suppress_algebraic": True,
            "disable_internal_warnings": True,
            "show_eval_warnings": False,
            "linear_solver": "csparse",
        }
        if steady:
            options["max_num_steps"] = 5000
        elif dae.has_events_or_time_dependence:
            options["max_step_size"] = 1 / POINTS
        self.shares = np.linspace(0, 1, POINTS + 1)[1:] if conditions else np.ones(1)
        self._make = partial(ca.integrator, "idas", "idas", problem, 0.0, self.shares.tolist())
        self._options, self._idas, self._has_finite_slopes = options, self._make(options), False
        watch = ca.Function("watch", [share, x, z, p], [column(conditions)])
        self._watch = watch.map(len(self.shares))
        self._states, self._tears = store.places(states), store.places(tears)
        self._known, self._spare = store.places(known), len(spare)
        self.triggers = np.array([dae.events.triggers.index(t) for t in triggers], dtype=int)

    def __call__(
        self, span: float, delay_changes: Sequence[float]
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """From the stored values on: at each of `shares`, all values and the triggers' conditions.

        Returns None if IDAS fails. The store is not changed.
        """
        values = self._store.values
        p = np.concatenate([[span], delay_changes, values[self._known]])
        x0 = np.concatenate([values[self._states], np.zeros(self._spare)])
        try:
            result = self._idas(x0=x0, z0=values[self._tears], p=p)
        except RuntimeError:
            return self(span, delay_changes) if self._zero_infinite_slopes() else None
        conditions = self._watch.call([ca.DM(self.shares).T, result["xf"], result["zf"], p])[0]
        path = np.tile(values, (len(self.shares), 1))
        path[:, self._states] = result["xf"].full().T[:, : len(self._states)]
        path[:, self._tears] = result["zf"].full().T.reshape(len(path), len(self._tears))
        return path, conditions.full().T.reshape(len(path), len(self.triggers)) != 0

    def _zero_infinite_slopes(self) -> bool:
        """Once: count an infinite slope, as of a root at zero, as none."""
        if self._has_finite_slopes:
            return False
        exact = self._idas.get_function("jacF")
        inputs = exact.sx_in()
        slopes = [
            ca.SX(m.sparsity(), ca.if_else(ca.fabs(m.nz[:]) < ca.inf, m.nz[:], 0)) if m.nnz() else m
            for m in exact.call(inputs)
        ]
        mended = ca.Function("jacF", inputs, slopes, exact.name_in(), exact.name_out())
        self._idas, self._has_finite_slopes = (
            self._make(self._options | {"cache": {"jacF": mended}}),
            True,
        )
        return True
