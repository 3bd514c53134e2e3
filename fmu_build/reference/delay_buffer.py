"""What a delay remembers."""

from __future__ import annotations

import math
from collections import deque


class DelayBuffer:
    """A signal as `(time it comes out, value)` points; two at one time are a jump."""

    def __init__(self, time: float, value: float, duration: float, stepwise: bool) -> None:
        self.duration, self.stepwise = duration, stepwise
        self._points = deque([(time, value), (time + duration, value)])

    def record(self, time: float, value: float) -> None:
        if self.stepwise and value == self._points[-1][1]:
            return
        if self.stepwise:
            self._points.append((time + self.duration, self._points[-1][1]))
        self._points.append((time + self.duration, value))

    def release(self, time: float) -> float:
        """Forget what has come out by `time`, and give the value from then on."""
        while len(self._points) > 1 and self._points[1][0] <= time + min(
            1e-12 * (1 + abs(time)), 1e-9 + 4 * math.ulp(time)
        ):
            self._points.popleft()
        return self.at(time)

    def at(self, time: float) -> float:
        """The value at a time up to `next_breakpoint`."""
        (t0, a), (t1, b) = self._points[0], self._points[min(1, len(self._points) - 1)]
        return a + (b - a) * min(1.0, (time - t0) / (t1 - t0)) if t1 > t0 else a

    def next_breakpoint(self) -> float:
        return self._points[1][0] if len(self._points) > 1 else math.inf
