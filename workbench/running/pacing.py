"""Keep a run in step with the clock, and report how far it has come."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter, sleep

from ..simulators import Signal
from .stepping import Grid

_REPORT_INTERVAL = 0.2  # s


@dataclass(frozen=True)
class RunStatus:
    """How a run stands.

    Args:
        time: The simulated time.
        share: Of the run that is done, from 0 to 1.
        values: The recorded variables, in SI.
        overruns: In a run that is paced by the clock, the steps that have ended late.
    """

    time: float
    share: float
    values: dict[Signal, float]
    overruns: int


class Pacer:
    """A `Watch`. Deadlines are counted from the first row, so they do not drift."""

    def __init__(
        self,
        grid: Grid,
        signals: Sequence[Signal],
        realtime: bool,
        report: Callable[[RunStatus], None] | None,
    ) -> None:
        self._grid, self._signals, self._realtime, self._report = grid, signals, realtime, report
        self._origin: float | None = None
        self._reported = -float("inf")
        self.overruns = 0
        self.interval = 0.0 if realtime else _REPORT_INTERVAL

    def __call__(self, time: float, read: Callable[[], Sequence[float]]) -> None:
        now, grid = perf_counter(), self._grid
        late = self._origin is not None and now > self._origin + time
        self.overruns += late
        if self._report and (now - self._reported > _REPORT_INTERVAL or time == grid.stop):
            share = (time - grid.start) / (grid.stop - grid.start)
            values = dict(zip(self._signals, read(), strict=False))
            self._report(RunStatus(time, share, values, self.overruns))
            self._reported = now
        if self._realtime:
            if self._origin is None:
                self._origin = perf_counter() - time
            sleep(max(0.0, self._origin + time - perf_counter()))
