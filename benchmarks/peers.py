"""The same equations under CasADi's integrators, with no Python in the loop.

Like an FMU, a peer starts afresh in each communication step, since inputs may have jumped. Its
events, stops and delays are compiled too, and act at the end of a communication step.
"""

from __future__ import annotations

import ctypes
import re
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import casadi as ca
import numpy as np
from casadi_c import compiled, generated, library

from ramair.compiler import (
    Dae,
    Delay,
    Kind,
    Var,
    column,
    evaluable,
    evaluate,
    key,
    residuals_of,
    scalars,
    substitute,
    symbols_of,
    tears_of,
)
from ramair.fmu_build.reference import ReferenceSolver

EVENT_ROUNDS = 3
_MARK = 1.23456789e-5  # stands for the tolerance in generated code

Run = Callable[[float, int], tuple[float, np.ndarray]]
"""From a tolerance and a number of steps to the CPU time, and the outputs after each step."""


class Peers:
    """Peers for the communication steps in `window`.

    The reference solver leads up to it from the step `outset`, until which the model must rest.
    """

    def __init__(
        self,
        dae: Dae,
        step: float,
        outset: int,
        window: range,
        inputs: Mapping[str, np.ndarray],
        outputs: list[str],
    ) -> None:
        self._dae, self._step = dae, step
        flat = dae.flat
        variables, named = flat.variables, {var.name: var for var in flat.variables}
        # Parameters are compiled in, which a rig's FMU cannot afford.
        constants = variables.of_kind(Kind.PARAMETER, Kind.CALCULATED)
        self._numbers = {key(var.symbol): ca.SX(var.value) for var in constants}
        for flag in (variables.initial, *variables.flags.values()):
            self._numbers[key(flag.symbol)] = ca.SX(0)
        self._tears = tears_of(dae.solution.loops)
        self._discrete = variables.of_kind(Kind.DISCRETE, Kind.DELAYED)
        self._inputs = variables.of_kind(Kind.INPUT)
        self._outputs = dae.values([named[name] for name in outputs])

        self._start = self._lead_up(outset, window.start, {named[k]: v for k, v in inputs.items()})
        times = step * np.arange(window.start, window.stop + 1)
        given = [
            inputs[v.name][window] if v.name in inputs else [v.value] * len(window)
            for v in self._inputs
        ]
        ticks = [
            np.diff(
                np.floor((times - dae.default(c.start)) / dae.default(c.period) + 1e-6).clip(-1)
            )
            for c in flat.clocks
        ]
        self._table = ca.DM(np.array([times[:-1], *given, *ticks]))
        self._scale = np.array([var.nominal for var in (*dae.states, *self._tears)])
        self._problem = self._scaled_problem()
        self._after = compiled(self._after_step())

    def _lead_up(self, outset: int, steps: int, inputs: Mapping[Var, np.ndarray]) -> np.ndarray:
        """The peer's state after so many steps. A delay holds what last went in, all along."""
        dae, solver = self._dae, ReferenceSolver(self._dae)
        changes = {
            k for values in inputs.values() for k in np.flatnonzero(np.diff(values[:steps])) + 1
        }
        assert min(changes, default=steps) >= outset, "an input changes before the outset"
        for k in sorted({outset, *changes}):
            if k > outset:
                solver.advance(k * self._step)
            for var, values in inputs.items():
                solver.set(var, values[k])
            if k == outset:
                solver.initialise(k * self._step)
        solver.advance(steps * self._step)
        known = [*dae.states, *self._tears, *self._discrete]
        everything = [*known, *self._inputs, dae.flat.variables.time]
        values = dict(zip(everything, solver.reader(everything)(), strict=True))
        lines = [
            value
            for delay in dae.flat.delays
            for value in dae.solution.resolve([delay.input]) * self._line_length(delay)
        ]
        more = self._fixed([*(trigger.condition for trigger in dae.events.triggers), *lines])
        found = evaluate(more, lambda symbol: values.get(dae.flat.variables[symbol], 0.0))
        return np.array([*(values[var] for var in known), *found.nonzeros()])

    def _line_length(self, delay: Delay) -> int:
        return max(1, round(self._dae.default(delay.duration) / self._step))

    def _fixed(self, expressions: Sequence[ca.SX]) -> ca.SX:
        return column(evaluable(substitute(expressions, self._numbers)))

    def _scaled_problem(self) -> dict[str, ca.SX]:
        dae, n, clock = self._dae, len(self._dae.states), self._dae.flat.variables.time.symbol
        rates, residuals = dae.solution.rates(dae.states), residuals_of(dae.solution.loops)
        t, y = ca.SX.sym("t"), symbols_of([*dae.states, *self._tears])
        both = ca.cse(self._fixed(rates + residuals))
        both = ca.substitute(both, ca.vertcat(y, clock), ca.vertcat(y * self._scale, clock + t))
        problem = {"t": t, "x": y[:n], "ode": both[:n] / self._scale[:n]}
        if self._tears:
            problem |= {"z": y[n:], "alg": both[n:]}
        return problem | {"p": ca.vertcat(clock, symbols_of(self._inputs + self._discrete))}

    def _after_step(self) -> ca.Function:
        """From the integrator's result to the next step's state, and the outputs."""
        dae, flat, triggers = self._dae, self._dae.flat, self._dae.events.triggers
        stored = [*dae.states, *self._tears, *self._discrete]
        y = ca.SX.sym("y", len(self._scale))
        held = ca.SX.sym("held", len(triggers))
        now = {key(v.symbol): e for v, e in zip(stored, scalars(y * self._scale), strict=False)}
        now[key(flat.variables.time.symbol)] = flat.variables.time.symbol + self._step

        def value(expressions: Sequence[ca.SX]) -> list[ca.SX]:
            return substitute(scalars(self._fixed(expressions)), now)

        def assign(values: Mapping[Var, ca.SX]) -> None:
            new = value(list(values.values()))
            now.update(zip((key(var.symbol) for var in values), new, strict=True))

        before = scalars(held)
        for _ in range(EVENT_ROUNDS if dae.events.updates else 0):
            conditions = value([trigger.condition for trigger in triggers])
            for trigger, condition, was in zip(triggers, conditions, before, strict=True):
                now[key(trigger.acts.symbol)] = ca.logic_and(condition, ca.logic_not(was))
            assign(dae.events.updates)
            before = conditions
            now.update({key(clock.tick.symbol): ca.SX(0) for clock in flat.clocks})
        assign({var: e for stop in dae.stops for var, e in stop.projection.items()})
        lines, shifted = [], []
        for delay in flat.delays:
            line = ca.SX.sym("line", self._line_length(delay))
            lines.append(line)
            shifted += [*scalars(line)[1:], *value(dae.solution.resolve([delay.input]))]
            now[key(delay.output.symbol)] = line[0]
        rest = ca.vertcat(symbols_of(self._discrete), held, *lines)
        scale = np.concatenate([self._scale, np.ones(len(self._discrete))])
        following = ca.vertcat(column(value([v.symbol for v in stored])) / scale, *before, *shifted)
        ticks = [clock.tick for clock in flat.clocks]
        row = symbols_of([flat.variables.time, *self._inputs, *ticks])
        results = ca.cse([ca.densify(following), column(value(self._outputs))])
        return ca.Function("after", [y, rest, row], results)

    def _run(self, integrator: ca.Function, steps: int) -> tuple[float, np.ndarray]:
        n, m, d = len(self._dae.states), len(self._scale), len(self._discrete)
        state, row = (
            ca.MX.sym("state", self._after.size1_out(0)),
            ca.MX.sym("row", self._table.size1()),
        )
        p = ca.vertcat(row[: 1 + len(self._inputs)], *([state[m : m + d]] if d else []))
        guess = {"z0": state[n:m]} if m > n else {}
        result = integrator(x0=state[:n], p=p, **guess)
        rest = state[m:] if state.numel() > m else ca.MX(0, 1)
        following = self._after(ca.vertcat(result["xf"], result["zf"]), rest, row)
        loop = ca.Function("step", [state, row], following).mapaccum("loop", steps)
        first = np.concatenate([self._start[:m] / self._scale, self._start[m:]])
        table = self._table[:, :steps]
        states, rows = ca.MX.sym("first", len(first)), ca.MX.sym("rows", *table.shape)
        whole = ca.Function("whole", [states, rows], [loop(states, rows)[1]])
        began = time.process_time()
        outputs = whole(first, table)
        return time.process_time() - began, outputs.full().T

    def sundials(self, method: str, settings: Mapping[str, Any]) -> Run:
        """IDAS or CVODES, with compiled callbacks."""
        plain = ca.integrator("peer", method, self._problem, 0, self._step, dict(settings))
        names = [name for name in plain.get_function() if name != "dae"]
        path = library(*(generated(plain.get_function(name)) for name in names))
        callbacks = {name: ca.external(name, str(path)) for name in names}

        def run(tolerance: float, steps: int) -> tuple[float, np.ndarray]:
            options = {
                "cache": callbacks,
                "reltol": tolerance,
                "abstol": tolerance,
                "max_num_steps": 2000,
                "disable_internal_warnings": True,
                "show_eval_warnings": False,
                **settings,
            }
            integrator = ca.integrator("peer", method, self._problem, 0, self._step, options)
            assert all(integrator.get_function(name).is_a("External") for name in names)
            return self._run(integrator, steps)

        return run

    def variants(self) -> dict[str, list[Callable[[], Run]]]:
        """For each peer, the settings worth trying. CVODES takes no algebraic loops."""
        newton = [{"linear_solver": "csparse"}, {"linear_solver": "qr"}]
        newton += [{"newton_scheme": "gmres", "use_preconditioner": False}]
        adams = {"linear_multistep_method": "adams", "nonlinear_solver_iteration": "functional"}
        cvodes = [] if self._tears else [*newton, adams]
        return {
            "IDAS": [
                partial(self.sundials, "idas", s | {"suppress_algebraic": True}) for s in newton
            ],
            "CVODES": [partial(self.sundials, "cvodes", settings) for settings in cvodes],
            "rosenbrock": [self.rosenbrock],
        }

    def rosenbrock(self) -> Run:
        """CasADi's own Rosenbrock method, all of it generated as C."""
        options = {"reltol": _MARK, "abstol": _MARK, "step0": self._step}
        plain = ca.integrator("peer", "rosenbrock", self._problem, 0, self._step, options)
        source = generated(plain, plain.get_function("jacF").n_instructions())
        # One compilation then serves every tolerance.
        source, count = re.subn(r"1\.2345678\d*e-05", "tolerance", source)
        assert count, "the tolerance was not found in the generated code"
        path = library(f'__attribute__((visibility("default"))) double tolerance;\n{source}')
        integrator, loaded = ca.external("peer", str(path)), ctypes.CDLL(str(path))

        def run(tolerance: float, steps: int) -> tuple[float, np.ndarray]:
            ctypes.c_double.in_dll(loaded, "tolerance").value = tolerance
            return self._run(integrator, steps)

        return run
