"""Start the models together, and step each at its own pace."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from ...modelling.errors import RamairError, SimulationError
from ..running.stepping import Grid
from ..simulators import RunEnded
from .participant import Participant, blaming
from .wiring import agree


def initialise(
    models: Sequence[Participant], bus: list[float], start: float, held: Mapping[str, float]
) -> None:
    """`held` has the wired inputs, as "model.variable", that keep a given value meanwhile."""
    free = [(m, name) for m in models for name in m.wired if f"{m.name}.{name}" not in held]
    writers = [model.fmu.writer([name]) for model, name in free]
    for model in models:
        with blaming(model.name):
            model.fmu.set({n: held[k] for n in model.wired if (k := f"{model.name}.{n}") in held})
            model.enter(start)

    def exchange(values: Sequence[float]) -> list[float]:
        for (model, _), write, value in zip(free, writers, values, strict=True):
            with blaming(model.name):
                write([value])
        for model in models:
            with blaming(model.name):
                model.publish(bus)
        return [bus[model.wired[name]] for model, name in free]

    signals = [model.fmu.signals[name] for model, name in free]
    names = [f"{model.name}.{name}" for model, name in free]
    agree(exchange, [s.start or 0.0 for s in signals], names, [s.dtype is float for s in signals])
    for model in models:
        with blaming(model.name):
            model.fmu.exit_initialisation()


def blocks(
    models: Sequence[Participant],
    bus: list[float],
    grid: Grid,
    progress: Callable[[int, int], None] | None,
) -> Iterator[np.ndarray]:
    """Rows of the time and the recorded values, some at a time, also those before a failure.

    If an FMU ends its run, the last row is that of its communication point.
    """
    rows, size = _rows(models, bus, grid), min(grid.count // 200 + 1, 2000)
    for first in range(0, grid.count, size):
        block: list[list[float]] = []
        failure = None
        try:
            for row in islice(rows, size):
                block.append(row)
        except RunEnded as end:
            failure = end
            block.append([value for model in models for value in model.row])
        except (RamairError, KeyboardInterrupt) as error:
            failure = error
        times = grid.times(first, first + len(block))
        if isinstance(failure, RunEnded):
            yield np.column_stack([np.append(times[:-1], failure.time), block])
            warnings.warn(f"{failure} So the co-simulation ends there.", stacklevel=2)
            return
        if block:
            yield np.column_stack([times, block])
        if failure is not None:
            raise failure
        if progress is not None:
            progress(first + len(block), grid.count)


def _rows(models: Sequence[Participant], bus: list[float], grid: Grid) -> Iterator[list[float]]:
    """Time is counted in whole ticks, so that steps of 0.1 s and 0.3 s meet however late."""
    spans = [grid.stop - grid.start, grid.step, *(model.step for model in models)]
    exact = [Fraction(span).limit_denominator(10**9) for span in spans]
    rate = math.lcm(*(span.denominator for span in exact))
    end, interval, *periods = (int(span * rate) for span in exact)
    clocks: list[list[Any]] = [
        [0, period, model] for period, model in zip(periods, models, strict=True)
    ]
    model, now, count = models[0], 0, grid.count
    try:
        for number in range(count):
            shown = end if number == count - 1 else number * interval
            while now <= shown:
                due, ended = [clock for clock in clocks if clock[0] == now], None
                for _, _, model in due:
                    if now:
                        model.advance()
                        ended = ended or model.ended
                    model.publish(bus)
                for clock in due:
                    clock[0] += clock[1]
                    model = clock[2]
                    model.take(bus, clock[0] > shown or ended is not None)
                if ended:
                    ended.time = grid.start + now / rate
                    raise ended
                now = min([clock[0] for clock in clocks])
            yield [value for each in models for value in each.row]
    except RunEnded:
        raise
    except RamairError as error:
        raise SimulationError(f"{model.name}: {error}") from None
