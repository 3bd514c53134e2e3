"""From a model, an FMU or a co-simulation's setup to what a simulation steps."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ...fmu_build.package.base_units import base_unit
from ...modelling.errors import RamairError
from ...modelling.loading import Target
from ...modelling.units import parse_value
from ..cosimulation.opening import amended, open_master, recorded_in
from ..cosimulation.setup import Setup, read_setup
from ..running.stepping import recorded_names
from ..simulators import Signal, Simulator, open_simulator
from ..tables.reading import Renames

Subject: TypeAlias = "Target | Mapping[str, Any]"
"""What `run` or `cosim` takes."""


@dataclass(frozen=True)
class Opened:
    """`settings` have been given to the simulator. `names` are the variables to record."""

    simulator: Simulator
    settings: Mapping[str, object]
    names: list[str]


def is_setup(target: Subject | Setup) -> bool:
    is_file = isinstance(target, str | os.PathLike) and os.fspath(target).lower().endswith(".toml")
    return is_file or isinstance(target, Mapping | Setup)


@contextmanager
def opened(
    target: Any,
    settings: Mapping[str, object],
    record: Sequence[str],
    *,
    start: float | None = None,
    experiment: bool = True,
    solver: str = "realtime",
    solver_step: float | str | None = None,
    steady: bool | None = None,
    columns: Renames | None = None,
    sample_time: float | str | None = None,
) -> Iterator[Opened]:
    """`columns` and `sample_time` are for the tables of a setup."""
    if is_setup(target):
        if (solver, solver_step, steady) != ("realtime", None, None):
            raise RamairError("Give solver, solver_step and steady in the setup, for each model.")
        plan = amended(
            target if isinstance(target, Setup) else read_setup(target), settings, record
        )
        plan = plan if start is None else replace(plan, start=start)
        with open_master(plan, columns, sample_time, experiment=experiment) as master:
            yield Opened(master, {}, recorded_in(master, plan))
        return
    longest = None if solver_step is None else parse_value("solver_step", solver_step, "s")
    with open_simulator(target, settings, solver, longest, steady) as (simulator, rest):
        simulator.set(rest)
        if not experiment:
            simulator.defaults = replace(simulator.defaults, inputs={})
        yield Opened(simulator, rest, recorded_names(simulator, record))


def extra_signals(simulator: Simulator, starts: Mapping[str, object]) -> dict[str, Signal]:
    """Each has the type of its start value. Text with a unit gives one in SI, shown in that."""
    signals = {}
    for name, start in starts.items():
        if name == "time" or name in simulator.signals:
            raise RamairError(
                f"{simulator.name} has a variable {name!r}. Name the signal otherwise."
            )
        shown = start.strip().partition(" ")[2].strip() or None if isinstance(start, str) else None
        unit = base_unit(shown).coherent if shown else None
        dtype = bool if isinstance(start, bool | np.bool_) else int if type(start) is int else float
        value = parse_value(name, start, unit)
        signals[name] = Signal(
            name, "input", dtype, unit, shown, start=value, variability="discrete"
        )
    return signals
