"""From a setup to its result."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError
from ..plotting import time_series
from ..running.inputs import input_points
from ..running.recording import Recorder, check_output
from ..running.stepping import Grid, driven_inputs, recorded_names
from ..simulators import Defaults, Signal, open_simulator
from ..simulators.fmu import FmuSimulator
from ..tables.reading import Renames, check_matched
from . import master
from .participant import Participant, blaming
from .setup import Member, Setup, read_setup
from .wiring import check_wire


def cosim(
    setup: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    *,
    set: Mapping[str, object] | None = None,
    columns: Renames | None = None,
    sample_time: float | str | None = None,
    record: Sequence[str] = (),
    stop: float | str | None = None,
    step: float | str | None = None,
    plot: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Run FMUs that are wired together, through FMPy, each at its own step.

    Args:
        setup: A TOML file, or a mapping of the same shape, in which a target may be a model too.
        output: A file for the result: .csv, .parquet, .mat or .mf4.
        set: Values by "model.variable", over those of the setup.
        columns, sample_time: As for `run`, for all the models' input tables. A name is
            "model.variable", or that of a variable of any model whose table has the header.
        record: Names to record besides all outputs and inputs and the setup's own list.
        stop, step: The end, and the time between rows, in place of the setup's.
        plot: A PNG, SVG or PDF file to plot the result in.
        progress: Called with the numbers of rows done and of all rows.

    Returns:
        `time`, and a column "model.variable" for each variable, as `run` gives them.

    Raises:
        RunError: If a step fails. It has the rows until then.
    """
    plan = _amended(read_setup(setup), set or {}, [record] if isinstance(record, str) else record)
    path = None if output is None else Path(output)
    if path is not None:
        check_output(path, *(member.input for member in plan.models.values()))
    if plot is not None:
        time_series.check_image(plot)
    with ExitStack() as stack:
        opened = {name: _open(stack, name, member) for name, member in plan.models.items()}
        fmus = {name: fmu for name, (fmu, _) in opened.items()}
        signals = {f"{m}.{n}": s for m, fmu in fmus.items() for n, s in fmu.signals.items()}
        for sink, source in plan.wires.items():
            check_wire(sink, source, signals)
        bus = [n for m in fmus for n in sorted({*plan.wires.values()}) if plan.split(n)[0] == m]
        steps = {name: _step(plan, name, fmu) for name, fmu in fmus.items()}
        grid = _grid(plan, fmus, steps, stop, step)
        given = _inputs(plan, fmus, grid, columns or {}, sample_time)
        models = [_participant(plan, n, *opened[n], steps[n], given[n], bus) for n in fmus]
        names = [f"{model.name}.{name}" for model in models for name in model.recorded]
        recorder, values = Recorder(signals, names, grid.count, path), [0.0] * len(bus)
        for model in models:
            model.warn_of_short_pulses(grid.start, grid.stop)
        master.initialise(models, values, grid.start, _held(plan, signals))
        try:
            result = recorder.record(master.blocks(models, values, grid, progress))
        finally:
            for name, fmu in fmus.items():
                fmu.report_warnings(f"{name}: ")
    if plot is not None:  # a wired input would only hide its source
        time_series.plot(result, plot, columns=[name for name in names if name not in plan.wires])
    return result


def _amended(plan: Setup, settings: Mapping[str, object], record: Sequence[str]) -> Setup:
    """With the caller's additions. Models' names are checked here, before anything is built."""
    plan = replace(plan, record=[*plan.record, *record])
    for name in (*plan.record, *plan.wires, *plan.wires.values()):
        plan.split(name)
    for name, value in settings.items():
        model, variable = plan.split(name)
        plan.models[model].set[variable] = value
    return plan


def _open(stack: ExitStack, name: str, member: Member) -> tuple[FmuSimulator, dict[str, object]]:
    with blaming(name):
        fmu, settings = stack.enter_context(
            open_simulator(
                member.target, member.set, member.solver, member.solver_step, member.steady
            )
        )
        if not isinstance(fmu, FmuSimulator):
            raise RamairError("The reference solver makes no FMU. Use realtime or adaptive.")
        fmu.set(settings)
    return fmu, settings


def _step(plan: Setup, name: str, fmu: FmuSimulator) -> float:
    step = plan.models[name].step or fmu.defaults.step or plan.step
    if step is None:
        raise RamairError(f"{name}: The FMU suggests no step. Give it a `step` in the setup.")
    return step


def _inputs(
    plan: Setup,
    fmus: Mapping[str, FmuSimulator],
    grid: Grid,
    columns: Renames,
    sample_time: float | str | None,
) -> dict[str, dict[str, np.ndarray]]:
    """Each model's points. The caller's options override those of the setup."""
    found, matched = {}, set[str]()
    for name, fmu in fmus.items():
        member, own = plan.models[name], set[str]()
        others = tuple(f"{other}." for other in fmus if other != name)
        added = {
            header: meant and meant.removeprefix(f"{name}.")
            for header, meant in columns.items()
            if not (meant or "").startswith(others)
        }
        interval = member.sample_time if sample_time is None else sample_time
        with blaming(name):
            rename, span = member.columns | added, (grid.start, grid.stop)
            found[name] = input_points(fmu, member.input, rename, interval, span, own)
            check_matched(member.columns, own)
        matched |= own
    check_matched(columns, matched)
    return found


def _participant(
    plan: Setup,
    name: str,
    fmu: FmuSimulator,
    settings: Mapping[str, object],
    step: float,
    given: Mapping[str, np.ndarray],
    bus: Sequence[str],
) -> Participant:
    def own(names: Sequence[str]) -> list[str]:
        return [variable for model, variable in map(plan.split, names) if model == name]

    outputs = own(bus)
    wired = {n: bus.index(plan.wires[f"{name}.{n}"]) for n in own(list(plan.wires))}
    with blaming(name):
        for variable in wired:
            if variable in settings or variable in given:
                other = "set" if variable in settings else "in the input table"
                raise RamairError(f"{variable} is both wired and {other}. Drop one of the two.")
        points = driven_inputs(fmu, {**settings, **dict.fromkeys(wired)}, given)
        first = bus.index(f"{name}.{outputs[0]}") if outputs else 0
        recorded = recorded_names(fmu, own(plan.record))
        return Participant(name, fmu, step, points, outputs, first, wired, recorded)


def _grid(
    plan: Setup,
    fmus: Mapping[str, FmuSimulator],
    steps: Mapping[str, float],
    stop: float | str | None,
    step: float | str | None,
) -> Grid:
    stops = [fmu.defaults.stop for fmu in fmus.values() if fmu.defaults.stop is not None]
    last = plan.stop if stop is None else stop
    if last is None and not stops:
        raise RamairError("No model suggests an end. Give a `stop` in the setup.")
    usual = Defaults(plan.start, max(stops, default=None), plan.step or min(steps.values()))
    grid = Grid.of(usual, stop=last, step=step)
    for name, own in steps.items():
        if own > (grid.stop - grid.start) * (1 + 1e-9):
            raise RamairError(
                f"{name}: Its step of {own:g} s is longer than the run, so it would "
                "never move. Give a shorter step or a later stop."
            )
    return grid


def _held(plan: Setup, signals: Mapping[str, Signal]) -> dict[str, float]:
    held = {}
    for model, member in plan.models.items():
        for variable, value in member.initial.items():
            name = f"{model}.{variable}"
            if name not in plan.wires:
                raise RamairError(f"{name} is in `initial`, but is not a wired input. Use `set`.")
            held[name] = replace(signals[name], name=name).parse(value)
    return held
