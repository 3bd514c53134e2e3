"""Step a simulator through a run, and collect its rows."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...fmu_build.package.names import wildcard
from ...modelling.errors import RamairError
from ...modelling.units import parse_value
from ..simulators import Defaults, RunEnded, Simulator
from .accuracy import ESTIMATE, Audit
from .between_rows import Collector, Sampling
from .input_pulses import warn_of_short_pulses
from .inputs import Inputs, input_points
from .recording import Recorder, RunError
from .stepper import Block, Stepper, Watch

Times = Callable[[int, int], np.ndarray]
"""Gives a slice of the communication points."""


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
    stepper: Stepper, times: Times, size: int, watch: Watch | None = None
) -> Iterator[Block]:
    """Initialise and step. The first block has only the start, and others up to `size` rows."""
    first = 0
    while len(instants := times(first, first + (size if first else 1))):
        if not first:
            stepper.start(float(instants[0]))
        yield from stepper.advance(instants, watch=watch)
        first += len(instants)


def recorded(
    simulator: Simulator,
    recorder: Recorder,
    points: Mapping[str, np.ndarray],
    times: Times,
    sampling: Sampling,
    *,
    audit: Audit | None = None,
    watch: Watch | None = None,
    size: int | None = None,
    may_end: bool = True,
) -> pd.DataFrame:
    """The result of a run. If an FMU has ended it, `attrs["ended"]` says so.

    Args:
        size: The most rows in a block.
        may_end: Otherwise an FMU that ends its run early has failed.
    """
    names = [*recorder.names, ESTIMATE] if audit else recorder.names
    stepper = Stepper(simulator, points, names, sampling.resolution)
    most = min(size or recorder.count, stepper.rows_in_block // sampling.parts + 1)
    stepped = blocks(stepper, times, most, watch)
    collector, ends = Collector(sampling), list[str]()

    def rows() -> Iterator[np.ndarray]:
        try:
            yield from collector.rows(audit.follow(stepped) if audit else stepped)
        except RunEnded as end:
            if not may_end:
                raise
            ends.append(str(end))

    try:
        result = recorder.record(rows())
    except RunError as failure:
        collector.attach_to(failure.partial)
        raise
    collector.attach_to(result)
    if ends:
        result.attrs["ended"] = ends[0]
    return result


def audited(
    simulator: Simulator,
    recorder: Recorder,
    points: Mapping[str, np.ndarray],
    times: Times,
    sampling: Sampling,
    watch: Watch | None = None,
    size: int | None = None,
) -> pd.DataFrame:
    """As `recorded`, and warn of what the solver or the audit doubts."""
    audit = Audit.of(simulator)
    warn_of_short_pulses(simulator, points, lambda: times(0, recorder.count))
    if audit is not None:  # it may replay one block
        size = min(size or recorder.count, 64 + recorder.count // 32)
    try:
        result = recorded(
            simulator, recorder, points, times, sampling, audit=audit, watch=watch, size=size
        )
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
    sampling = Sampling(0.0, None, {})
    if audit:
        return audited(simulator, recorder, points, instants, sampling)
    return recorded(simulator, recorder, points, instants, sampling, may_end=times is None)
