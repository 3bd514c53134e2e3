"""From a setup to its simulator."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import numpy as np

from ...modelling.errors import RamairError
from ..running.inputs import input_points
from ..running.stepping import Grid, driven_inputs, recorded_names
from ..simulators import Defaults, Signal, open_simulator
from ..simulators.fmu import FmuSimulator
from ..tables.reading import Renames, check_matched
from .master import Master
from .participant import Participant, blaming
from .setup import Member, Setup
from .wiring import check_wire, full_name


def amended(plan: Setup, settings: Mapping[str, object], record: Sequence[str]) -> Setup:
    """With the caller's additions. Models' names are checked here, before anything is built."""
    record = [*plan.record, *([record] if isinstance(record, str) else record)]
    models = {name: replace(member, set={**member.set}) for name, member in plan.models.items()}
    plan = replace(plan, record=record, models=models, set={**plan.set})
    for name in (*plan.record, *plan.wires, *plan.wires.values()):
        plan.split(name)
    for name, value in settings.items():
        model, _, variable = name.partition(".")
        if variable and model in models:
            models[model].set[variable] = value
        else:
            plan.set[name] = value
    return plan


@contextmanager
def open_master(
    plan: Setup,
    columns: Renames | None = None,
    sample_time: float | str | None = None,
    stop: float | str | None = None,
    experiment: bool = True,
) -> Iterator[Master]:
    """Without `experiment`, no input follows its model's own."""
    with ExitStack() as stack:
        opened = {name: _open(stack, name, member) for name, member in plan.models.items()}
        fmus = {name: fmu for name, (fmu, _) in opened.items()}
        for fmu in () if experiment else fmus.values():
            fmu.defaults = replace(fmu.defaults, inputs={})
        signals = {f"{m}.{n}": s for m, fmu in fmus.items() for n, s in fmu.signals.items()}
        for name, value in plan.set.items():
            model, variable = plan.split(full_name(name, signals, plan.wires))
            with blaming(model):
                fmus[model].set({variable: value})
            opened[model][1][variable] = value
        for sink, source in plan.wires.items():
            check_wire(sink, source, signals)
        bus = [n for m in fmus for n in sorted({*plan.wires.values()}) if plan.split(n)[0] == m]
        steps = {name: _step(plan, name, fmu) for name, fmu in fmus.items()}
        stops = [fmu.defaults.stop for fmu in fmus.values() if fmu.defaults.stop is not None]
        last = max(stops, default=None) if plan.stop is None else plan.stop
        defaults = Defaults(plan.start, last, plan.step or min(steps.values()))
        is_endless = stop is None and last is None
        span = None if is_endless else (plan.start, Grid.of(defaults, stop=stop).stop)
        given = _inputs(plan, fmus, span, columns or {}, sample_time)
        models = [_participant(plan, n, *opened[n], steps[n], given[n], bus) for n in fmus]
        yield Master(models, plan.wires, _held(plan, signals), defaults)


def recorded_in(master: Master, plan: Setup) -> list[str]:
    """Each model's outputs and inputs, and what the setup adds."""
    names = []
    for model in master.models:
        with blaming(model.name):
            own = recorded_names(model.fmu, _own(plan, model.name, plan.record))
        names += [f"{model.name}.{name}" for name in own]
    return names


def row_grid(master: Master, stop: float | str | None, step: float | str | None) -> Grid:
    if stop is None and master.defaults.stop is None:
        raise RamairError("No model suggests an end. Give a `stop` in the setup.")
    grid = Grid.of(master.defaults, stop=master.defaults.stop if stop is None else stop, step=step)
    for model in master.models:
        if model.step > (grid.stop - grid.start) * (1 + 1e-9):
            raise RamairError(
                f"{model.name}: Its step of {model.step:g} s is longer than the run, so it would "
                "never move. Give a shorter step or a later stop."
            )
    return grid


def _own(plan: Setup, name: str, names: Sequence[str]) -> list[str]:
    return [variable for model, variable in map(plan.split, names) if model == name]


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
    span: tuple[float, float] | None,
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
            rename = member.columns | added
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
    outputs = _own(plan, name, bus)
    wired = {n: bus.index(plan.wires[f"{name}.{n}"]) for n in _own(plan, name, list(plan.wires))}
    with blaming(name):
        for variable in wired:
            if variable in settings or variable in given:
                other = "set" if variable in settings else "in the input table"
                raise RamairError(f"{variable} is both wired and {other}. Drop one of the two.")
        points = driven_inputs(fmu, {**settings, **dict.fromkeys(wired)}, given)
        first = bus.index(f"{name}.{outputs[0]}") if outputs else 0
        return Participant(name, fmu, step, settings, points, outputs, first, wired)


def _held(plan: Setup, signals: Mapping[str, Signal]) -> dict[str, float]:
    held = {}
    for model, member in plan.models.items():
        for variable, value in member.initial.items():
            name = f"{model}.{variable}"
            if name not in plan.wires:
                raise RamairError(f"{name} is in `initial`, but is not a wired input. Use `set`.")
            held[name] = replace(signals[name], name=name).parse(value)
    return held
