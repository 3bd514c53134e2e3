"""The compiler and both solvers of the FMU against exact solutions."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ...modelling import Rate
from ...workbench import AccuracyWarning, run
from ..problems.constraints import Geared, Pendulum, TwoBodies
from ..problems.events import Ball, SampledLoop, Slider, Thermostat
from ..problems.loops import Bridge, DiodeLoop, Robertson
from ..problems.streams import Junction, flat, nested
from ..rows import Row, case

SOLVERS = ("realtime", "adaptive")

_PROBLEMS: dict[str, tuple[Any, float, float]] = {
    "two bodies": (TwoBodies, 10, 0.5),
    "gear": (Geared, 2, 0.1),
    "pendulum": (Pendulum, 100, 0.05),
    "bridge": (Bridge, 10, 0.5),
    "diode": (DiodeLoop, 4, 0.0625),
    "Robertson": (Robertson, 40, 0.2),
    "ball": (Ball, 5, 0.02),
    "thermostat": (Thermostat, 60, 0.5),
    "stop": (Slider, 5, 0.05),
    "sampled": (SampledLoop, 4.2, 0.05),
    "flat": (partial(Junction, 3, flat), 2, 0.0625),
    "nested": (partial(Junction, 3, nested), 2, 0.0625),
}
"""The model, the stop time and the communication step."""


@cache
def solved(problem: str, solver: str = "realtime") -> tuple[pd.DataFrame, pd.DataFrame]:
    """The FMU's result and the exact one, with the same columns and `time` as their index."""
    make, stop, step = _PROBLEMS[problem]
    model = make()
    names = list(model.exact(np.array([stop], dtype=float)))
    ours = run(model, record=names, stop=stop, step=step, solver=solver).set_index("time")
    return ours.loc[:, names], pd.DataFrame(model.exact(ours.index.to_numpy()), index=ours.index)


def _errors(problem: str, name: str, unit: str, tolerance: float) -> Iterator[Row]:
    for solver in SOLVERS:
        ours, exact = (table[name].to_numpy() for table in solved(problem, solver))
        quantity = f"{problem}, {solver}: largest error of {name} [{unit}]"
        yield Row(quantity, 0, abs(ours - exact).max(), tolerance, "verified")


@case("exact/constraints", against="exact")
def constraints() -> Iterator[Row]:
    """Joined heat capacitors, a rigid gear, and a Cartesian pendulum over 100 s."""
    yield from _errors("two bodies", "b.T", "K", 1e-8)
    yield from _errors("two bodies", "a.port.Q", "W", 1e-8)
    yield from _errors("gear", "motor.w", "rad/s", 1e-8)
    yield from _errors("gear", "load.phi", "rad", 1e-6)
    yield from _errors("pendulum", "x", "m", 2e-4)
    for solver in SOLVERS:
        drift = abs(np.linalg.norm(solved("pendulum", solver)[0], axis=1) - 1).max()
        yield Row(f"pendulum, {solver}: largest error of length [m]", 0, drift, 1e-6, "verified")


@case("exact/loops", against="exact")
def loops() -> Iterator[Row]:
    """A resistor bridge, a diode on a supply that jumps, and Robertson's stiff reactions."""
    yield from _errors("bridge", "meter.i", "A", 1e-12)
    yield from _errors("diode", "v", "V", 1e-9)
    for solver, tolerance in zip(SOLVERS, (1e-4, 1e-6), strict=True):
        ours, exact = (table.to_numpy()[1:] for table in solved("Robertson", solver))
        quantity = f"Robertson, {solver}: largest relative error of a, b and c [1]"
        yield Row(quantity, 0, abs(ours / exact - 1).max(), tolerance, "verified")


@case("exact/events", against="exact")
def events() -> Iterator[Row]:
    """A bouncing ball, a thermostat, a mass between stops, and a sampled controller."""
    yield from _errors("ball", "h", "m", 1e-6)
    yield from _errors("ball", "bounces", "1", 0)
    yield from _errors("thermostat", "switched", "s", 1e-5)
    yield from _errors("stop", "s", "m", 1e-7)
    yield from _errors("sampled", "x", "1", 1e-6)


@case("exact/streams", against="exact")
def streams() -> Iterator[Row]:
    """Three streams mix through zero flow and reversal, connected flat and three levels deep."""
    for problem in ("flat", "nested"):
        ours, exact = (table.to_numpy() for table in solved(problem))
        quantity = f"{problem}: largest relative error of the enthalpy at any port [1]"
        yield Row(quantity, 0, abs(ours / exact - 1).max(), 1e-12, "verified")


METHODS = {
    "realtime, implicit": ("realtime", Rate(method="implicit"), 2, 0.016),
    "realtime, explicit": ("realtime", Rate(method="explicit"), 2, 0.016),
    "adaptive": ("adaptive", Rate(), 4, 0.064),
}
"""The solver, the model's rate, the order, and the longest of four steps."""


@cache
def convergence(name: str) -> pd.Series:
    """The pendulum's largest error over a period, by step. Error control is out of action."""
    solver, rate, _, longest = METHODS[name]
    model: Any = Pendulum()
    model.rate = rate
    loose = {"solver.tolerance": 0.1} if solver == "adaptive" else {}
    errors = {}
    for h in longest / 2 ** np.arange(4):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # the steps are coarse on purpose
            ours = run(
                model, set=loose, record=["x"], stop=2.048, step=0.128, solver=solver, solver_step=h
            )
        errors[h] = abs(ours["x"] - Pendulum.exact(ours["time"].to_numpy())["x"]).max()
    return pd.Series(errors)


@case("exact/order", against="exact")
def order() -> Iterator[Row]:
    """The order of convergence on the pendulum, from the two finest of four steps."""
    for name, (_, _, expected, _) in METHODS.items():
        coarse, fine = convergence(name).to_numpy()[-2:]
        yield Row(f"{name}: order [1]", expected, np.log2(coarse / fine), 0.15, "verified")
