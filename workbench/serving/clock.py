"""When the next step is due, and how well that has been kept."""

from __future__ import annotations

from time import perf_counter

import numpy as np

_MOST_OWED = 1.0  # s on the clock; a run that is later than this does not make up for it
_BIN, _BINS = 1e-4, 10_000


class Clock:
    """Deadlines are counted on from each other, so they do not drift."""

    def __init__(self, speed: float) -> None:
        self.speed, self.is_running, self.overruns = speed, False, 0
        self.due = 0.0
        self.pace: float | None = None  # the speed that was reached in the last second or so
        self._mark = 0.0, 0.0  # a time on the clock, and the simulated time that has passed since
        self._delays, self._worst = np.zeros(_BINS, int), 0.0

    def restart(self) -> None:
        self.due, self.pace = perf_counter(), None
        self._mark = self.due, 0.0

    def begin_step(self) -> None:
        now = perf_counter()
        self._delays[min(int((now - self.due) / _BIN), _BINS - 1)] += 1
        self._worst = max(self._worst, now - self.due)
        if now - self._mark[0] >= 1:
            self.pace, self._mark = self._mark[1] / (now - self._mark[0]), (now, 0.0)

    def end_step(self, span: float) -> None:
        now = perf_counter()
        self._mark = self._mark[0], self._mark[1] + span
        self.due = max(self.due + span / self.speed, now - _MOST_OWED)
        self.overruns += now > self.due

    def timing(self) -> dict[str, float]:
        """How many steps the clock has begun, and how late, in seconds."""
        counted = np.cumsum(self._delays)
        ranks = np.searchsorted(counted, np.array([0.5, 0.99]) * counted[-1])
        median, p99 = np.minimum(_BIN * (ranks + 1), self._worst).tolist()
        return {"steps": int(counted[-1]), "median": median, "p99": p99, "worst": self._worst}
