"""From a target to its linear model."""

from __future__ import annotations

import os
import warnings
from collections import deque
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from ...fmu_build.package.timing import TIMING_FILE, Timing
from ...modelling.errors import RamairError, listing
from ...modelling.loading import Target
from ...modelling.units import parse_value
from ..plotting.time_series import check_image
from ..running.inputs import Inputs, input_points
from ..running.stepper import Stepper
from ..running.stepping import Grid, blocks, driven_inputs
from ..simulators import FmuSimulator, open_simulator
from ..tables.reading import Renames
from .linear_model import LinearModel, check_matrix_file
from .operating_point import NoDerivativeError, OperatingPoint
from .step_test import TOLERANCE, check_steps

_UNFELT = 1e-6  # of an output, for a change of an input by its own size
_MOST_STEPS = 50_000  # of the solver, in a step test of the default length


def linearize(
    target: Target,
    output: str | os.PathLike[str] | None = None,
    *,
    at: float | str | None = None,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
    step_test: float | str | None = None,
    set: Mapping[str, object] | None = None,
    input: Inputs | None = None,
    columns: Renames | None = None,
    sample_time: float | str | None = None,
    solver: str = "realtime",
    solver_step: float | None = None,
    steady: bool | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> LinearModel:
    """Run a model to an instant, and give the exact derivatives of its equations there.

    Args:
        target: As for `run`. Another tool's FMU must have derivatives and saved states.
        output: A .mat or .npz file for the matrices.
        at: The instant; by default the start.
        inputs: Real inputs; by default all that have a derivative, with a warning of the others.
        outputs: Real outputs or states; by default all Real outputs.
        step_test: For how long each input's small step is compared with the model's own; by
            default the experiment's length. 0 leaves that out.
        plot: A PNG, SVG or PDF file for a Bode plot.
        set, input, columns, sample_time, solver, solver_step, steady: As for `run`.

    Warns:
        AccuracyWarning: If the step test differs by over 2 %.

    Raises:
        RamairError: If one of `inputs` has no derivative.
    """
    if output is not None:
        check_matrix_file(output)
    if plot is not None:
        check_image(plot)
    with open_simulator(target, set or {}, solver, solver_step, steady) as (fmu, settings):
        if not isinstance(fmu, FmuSimulator):
            raise RamairError("The reference solver has no derivatives. Use realtime or adaptive.")
        fmu.set(settings)
        rates = _rates(fmu)
        knowns, shown = _chosen(fmu, inputs, "input", {}), _chosen(fmu, outputs, "output", rates)
        usual = Grid.of(fmu.defaults)
        time = usual.start if at is None else parse_value("at", at, "s")
        whole = min(usual.stop - usual.start, _MOST_STEPS * (fmu.own_step() or usual.step))
        length = whole if step_test is None else parse_value("step_test", step_test, "s")
        if time < usual.start or length < 0:
            raise RamairError(f"at cannot be before {usual.start:g} s, nor step_test negative.")
        points = driven_inputs(fmu, settings, input_points(fmu, input, columns, sample_time))
        stepper = Stepper(fmu, points, [])
        if time == usual.start:
            stepper.start(time)
        else:
            grid = Grid(usual.start, time, usual.step).suited_to(fmu)
            deque(blocks(stepper, grid.times, stepper.rows_in_block), maxlen=0)
        fmu.report_warnings()
        point = OperatingPoint(fmu, stepper.time)
        while True:
            try:
                linear = _linear_model(point, rates, knowns, shown)
                if length or not rates:  # only a step can show that it has states after all
                    check_steps(linear, point, length or whole, usual.step)
                break
            except NoDerivativeError as error:
                if inputs or error.name not in knowns or len(knowns) == 1:
                    raise
                warnings.warn(f"{error} It is left out.", stacklevel=2)
                knowns.remove(error.name)
    if output is not None:
        linear.write(output)
    if plot is not None:
        linear.bode(plot)
    return linear


def _rates(fmu: FmuSimulator) -> dict[str, str]:
    """Each state with its derivative."""
    description = fmu.description
    if not (description.coSimulation.providesDirectionalDerivative and fmu.can_save):
        raise RamairError(
            f"{fmu.name} does not offer both directional derivatives and saved states."
        )
    rates = {each.variable.derivative.name: each.variable.name for each in description.derivatives}
    if not rates and _hides_states(fmu):
        raise RamairError(
            f"{fmu.name} does not show all its states. Build it with --expose states."
        )
    return rates


def _hides_states(fmu: FmuSimulator) -> bool:
    """Only ramair's open FMUs with the real-time solver tell. For others, the step test does."""
    file = fmu.folder / TIMING_FILE
    return file.exists() and any(
        group.states for group in Timing.from_bytes(file.read_bytes()).groups
    )


def _chosen(
    fmu: FmuSimulator, names: Sequence[str] | None, causality: str, states: Mapping[str, str]
) -> list[str]:
    usual = [name for name in fmu.names(causality) if fmu.signals[name].dtype is float]
    chosen = list(dict.fromkeys([names] if isinstance(names, str) else names or usual))
    for signal in map(fmu.signal, chosen):
        if signal.dtype is not float:
            kind = "Boolean" if signal.dtype is bool else "a whole number"
            raise RamairError(f"The {causality} {signal.name} has no derivative: it is {kind}.")
        if signal.name not in (*usual, *states):
            raise RamairError(
                f"{signal.name} is not an {causality}, so the FMU has no derivative for it. Its "
                f"Real {causality}s are: {listing(usual) or 'none'}."
            )
    if not chosen and causality == "output":
        raise RamairError(f"{fmu.name} has no Real output. Name some of its states as outputs.")
    return chosen


def _observable(a: np.ndarray, c: np.ndarray) -> np.ndarray:
    """For each state, whether any chain of derivatives leads from it to an output."""
    seen = new = np.count_nonzero(c, axis=0) > 0
    while new.any():
        new = (np.count_nonzero(a[new], axis=0) > 0) & ~seen
        seen = seen | new
    return seen


def _linear_model(
    point: OperatingPoint, rates: Mapping[str, str], inputs: list[str], outputs: list[str]
) -> LinearModel:
    linear = _differentiate(point, rates, inputs, outputs)
    _check_smooth(linear, point, rates)
    return linear


def _differentiate(
    point: OperatingPoint, rates: Mapping[str, str], inputs: list[str], outputs: list[str]
) -> LinearModel:
    fmu, states, size = point.fmu, list(rates), len(rates)
    computed = [name for name in outputs if name not in rates]
    rows, knowns = [*rates.values(), *computed], [*states, *inputs]
    jacobian = point.jacobian(knowns, rows)
    by_name = dict(
        zip([*computed, *states], [*jacobian[size:], *np.eye(size, len(knowns))], strict=True)
    )
    upper, lower = jacobian[:size], np.array([by_name[name] for name in outputs])
    names = [*knowns, *outputs]
    return LinearModel(
        *(upper[:, :size], upper[:, size:], lower[:, :size], lower[:, size:]),
        *(states, inputs, outputs, point.time),
        operating_point=dict(zip(names, fmu.reader(names)(), strict=True)),
        units={name: fmu.signals[name].unit for name in names},
    )


def _check_smooth(linear: LinearModel, point: OperatingPoint, rates: Mapping[str, str]) -> None:
    """Refuse an input that is at a jump, or at a kink which the outputs would feel."""
    seen = _observable(linear.A, linear.C)
    is_computed = np.array([name not in rates for name in linear.outputs])
    rows = [*compress(rates.values(), seen), *compress(linear.outputs, is_computed)]
    sizes = np.abs([linear.operating_point[name] for name in linear.outputs])
    for column, name in enumerate(linear.inputs):
        if not (kinks := point.kinks(name, rows)).any():
            continue
        # The slopes by the states may differ on its sides too, as where a body just touches a stop.
        frequencies, sides = linear.frequencies()[::10], []
        for change in point.sides(name):
            with point.moved(name, change):
                beside = _differentiate(point, rates, [name], linear.outputs)
            sides.append(beside.frequency_response(frequencies)[:, :, 0])
        own = linear.frequency_response(frequencies)[:, :, column]
        unfelt = (_UNFELT * sizes + 1e-13) / point.size(name)
        allowed = TOLERANCE / 2 * np.abs(own).max(axis=0) + unfelt
        if not (np.abs(np.array(sides) - own) <= allowed).all():
            raise point.refusal(name, f"{rows[int(kinks.argmax())]} has a kink there")
