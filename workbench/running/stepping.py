"""Step a simulator through a run, and collect its rows."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...fmu_build.package.names import wildcard
from ...modelling.errors import RamairError
from ...modelling.units import parse_value
from ..simulators import Defaults, RunEnded, Simulator
from .accuracy import ESTIMATE, Audit
from .input_pulses import warn_of_short_pulses
from .inputs import Inputs, input_points, sampled_rows
from .recording import Recorder

_BLOCK_NUMBERS = 50_000

Watch = Callable[[float, Callable[[], Sequence[float]]], None]
"""Takes the time, and a function that reads the recorded variables."""


@dataclass(frozen=True)
class Grid:
    """Communication points. The last step is shorter if `step` does not divide the run."""

    start: float
    stop: float
    step: float

    @classmethod
    def of(
        cls,
        defaults: Defaults,
        start: float | str | None = None,
        stop: float | str | None = None,
        step: float | str | None = None,
    ) -> Grid:
        """From numbers or text such as "5 min", with the model's own in place of None."""
        first = defaults.start if start is None else parse_value("start", start, "s")
        last = (defaults.stop or first + 1.0) if stop is None else parse_value("stop", stop, "s")
        if not first < last:
            raise RamairError(f"stop must be after the start, {first:g} s, but is {last:g} s.")
        usual = defaults.step or (last - first) / 500
        span = usual if step is None else parse_value("step", step, "s")
        if not span > 0:
            raise RamairError(f"step must be positive, not {span:g} s.")
        if span < 1e-13 * max(abs(first), abs(last)):
            raise RamairError(f"A step of {span:g} s is too short to count up to {last:g} s.")
        return cls(first, last, span)

    def suited_to(self, simulator: Simulator) -> Grid:
        """With a whole last step, if the simulator can take no shorter one."""
        stop = self.start + (self.count - 1) * self.step
        is_whole = math.isclose(stop, self.stop, rel_tol=1e-12)
        return self if simulator.variable_step or is_whole else Grid(self.start, stop, self.step)

    @property
    def count(self) -> int:
        steps = (self.stop - self.start) / self.step
        return max(math.ceil(steps - 1e-9 - 1e-15 * steps), 1) + 1

    def times(self, first: int = 0, last: int | None = None) -> np.ndarray:
        """The points from number `first` up to, but without, number `last`."""
        numbers = np.arange(first, min(self.count if last is None else last, self.count))
        return np.where(numbers == self.count - 1, self.stop, self.start + self.step * numbers)


def recorded_names(simulator: Simulator, record: Sequence[str]) -> list[str]:
    """Outputs, inputs, and what `record` names; in it, `*` is any text and `?` any character."""
    names = simulator.names("output", "input")
    for given in [record] if isinstance(record, str) else record:
        if given in simulator.signals or not {*given} & {*"*?"}:
            names.append(simulator.signal(given).name)
            continue
        pattern = re.compile(wildcard(given))
        matched = [name for name in simulator.signals if pattern.fullmatch(name)]
        if not matched:
            raise RamairError(f"No variable of {simulator.name} matches {given!r}.")
        names += matched
    return [name for name in dict.fromkeys(names) if name != "time"]


def driven_inputs(
    simulator: Simulator, settings: Mapping[str, object], given: Inputs | None
) -> dict[str, np.ndarray]:
    """What varies in the run. A setting overrides `given`, which overrides the experiment."""
    points = input_points(simulator, given)
    usual = {k: v for k, v in simulator.defaults.inputs.items() if k not in {*settings, *points}}
    return input_points(simulator, usual) | {k: v for k, v in points.items() if k not in settings}


def blocks(
    simulator: Simulator,
    points: Mapping[str, np.ndarray],
    names: Sequence[str],
    times: Callable[[int, int], np.ndarray],
    watch: Watch | None = None,
    size: int = _BLOCK_NUMBERS,
) -> Iterator[np.ndarray]:
    """Initialise and step. Yields rows of the time and the named variables, some at a time.

    The rows before a failure or an interrupt are yielded before it is raised. So are those up to
    the instant of a `RunEnded`.

    Args:
        points: Of the inputs.
        times: Gives a slice of the communication points.
        watch: Is called at each row.
        size: The most rows in a block. The first block has only the start.
    """
    # A step of a small model takes less time than Python, so the loop reads only what it computes.
    given = {
        name for name in names if name in points or simulator.signals[name].causality == "input"
    }
    computed = [i for i, name in enumerate(names) if name not in given]
    read, read_all = simulator.reader([names[i] for i in computed]), simulator.reader(names)
    write, step, through = simulator.writer(list(points)), simulator.step, simulator.feeds_through
    shown = {names.index(name): i for i, name in enumerate(points) if name in names}
    size = min(size, _BLOCK_NUMBERS // (len(names) + 1) + 1)
    first, now, at_start = 0, None, [0.0] * len(names)
    written = np.full((1, len(points)), np.nan)
    while len(instants := times(first, first + (size if first else 1))):
        inputs = sampled_rows(simulator, points, instants)
        changed = (inputs != np.vstack([written, inputs[:-1]])).any(axis=1)
        changes, written = iter(inputs[changed].tolist()), inputs[-1:]
        flat: list[float] = []
        failure, count = None, 0
        try:
            for time, is_changed in zip(instants.tolist(), changed.tolist(), strict=True):
                if now is None:
                    write(inputs[0].tolist())
                    simulator.initialise(time)
                    at_start, is_changed = read_all(), False
                else:
                    step(now, time - now)
                now = time
                if is_changed and through:
                    write(next(changes))
                flat += read()
                count += 1
                if watch is not None:
                    watch(time, read_all)
                if is_changed and not through:
                    write(next(changes))
        except RunEnded as end:
            failure = end
            if now is not None and end.time > now:
                instants = np.append(instants[:count], end.time)
                inputs = sampled_rows(simulator, points, instants)
                flat += read()
                count += 1
        except (RamairError, KeyboardInterrupt) as error:
            failure = error
        rows = np.empty((count, len(names) + 1))
        rows[:, 0], values = instants[:count], rows[:, 1:]
        values[:] = at_start
        values[:, computed] = np.fromiter(flat, float, count * len(computed)).reshape(
            count, len(computed)
        )
        values[:, list(shown)] = inputs[:count, list(shown.values())]
        yield rows
        if failure is not None:
            raise failure
        first += count


def recorded(recorder: Recorder, rows: Iterable[np.ndarray]) -> pd.DataFrame:
    """The result of a run. If an FMU has ended it, `attrs["ended"]` says so."""
    ends: list[str] = []

    def until_the_end() -> Iterator[np.ndarray]:
        try:
            yield from rows
        except RunEnded as end:
            ends.append(str(end))

    result = recorder.record(until_the_end())
    if ends:
        result.attrs["ended"] = ends[0]
    return result


def audited(
    simulator: Simulator,
    recorder: Recorder,
    points: Mapping[str, np.ndarray],
    times: Callable[[int, int], np.ndarray],
    watch: Watch | None = None,
    size: int = _BLOCK_NUMBERS,
) -> pd.DataFrame:
    """Record the `blocks` of a run, and warn of what the solver or the audit doubts."""
    audit, names = Audit.of(simulator), recorder.names
    if any(len(table) > 2 for table in points.values()):
        warn_of_short_pulses(simulator, points, times(0, recorder.count))
    if audit is None:
        rows = blocks(simulator, points, names, times, watch, size)
    else:
        size = min(size, 64 + recorder.count // 32)  # the audit may replay one block
        rows = audit.follow(blocks(simulator, points, [*names, ESTIMATE], times, watch, size))
    try:
        result = recorded(recorder, rows)
    finally:
        simulator.report_warnings()
    if audit is not None:
        audit.judge(result, points, times)
        simulator.take_warnings()  # those of the replay
    return result


def simulate(
    simulator: Simulator,
    *,
    set: Mapping[str, object] | None = None,
    input: Inputs | None = None,
    record: Sequence[str] = (),
    start: float | str | None = None,
    stop: float | str | None = None,
    step: float | str | None = None,
    times: np.ndarray | None = None,
    audit: bool = False,
) -> pd.DataFrame:
    """Reset an open simulator and run it as `run` would, or at the increasing `times`.

    Only with `audit` does it warn of a solver step that is too coarse. With `times`, an FMU that
    ends its run before the last of them has failed.
    """
    names, points = recorded_names(simulator, record), driven_inputs(simulator, set or {}, input)
    if times is None:
        grid = Grid.of(simulator.defaults, start, stop, step).suited_to(simulator)
        count, instants = grid.count, grid.times
    else:
        count, instants = len(times), lambda first, last: np.asarray(times[first:last], float)
    recorder = Recorder(simulator.signals, names, count)
    simulator.reset()
    simulator.set(set or {})
    if audit:
        return audited(simulator, recorder, points, instants)
    rows = blocks(simulator, points, names, instants)
    return recorded(recorder, rows) if times is None else recorder.record(rows)
