"""What has been done to a simulation, and the way back to any earlier moment."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..simulation import Saved, Simulation

_MOST_CHECKPOINTS = 16
_SAME_TIME = 1e-6  # of a step
_PAUSE = -1  # in place of a variable's number: the simulation has stopped between rows


class Actions(NamedTuple):
    """Each row has the time of asking, the time of acting, the number of a name, and a value."""

    rows: np.ndarray
    names: list[str]
    before: list[float]  # the value of each before it was first set


class Timeline:
    """Keeps every action, and saved states that lie further apart the older they are.

    Args:
        history: For how long the simulation keeps its rows.
    """

    def __init__(self, simulation: Simulation, history: float) -> None:
        self.simulation, self.start, self.history = simulation, simulation.time, history
        self._log = array("d")
        self._numbers: dict[str, int] = {}
        self._before: list[float] = []
        self._latest: dict[str, float] = {}
        self._scheduled: set[str] = set()  # whose latest value may have been overtaken
        self._checkpoints: list[tuple[Saved, int]] = [(simulation.save(), 0)]

    @property
    def slack(self) -> float:
        """Times that differ by less are the same."""
        return _SAME_TIME * self.simulation.step + 4 * math.ulp(self.simulation.time)

    def row_time(self, time: float, later: int = 0) -> float:
        """Of the last row that a time has reached, or of one that many rows later."""
        step = self.simulation.step
        return self.start + step * (math.floor((time - self.start + self.slack) / step) + later)

    def is_row(self, time: float) -> bool:
        return time - self.row_time(time) <= self.slack

    def set(self, name: str, value: float, time: float | None = None) -> None:
        """Now, or at a later time. The name is a whole one."""
        simulation, now = self.simulation, self.simulation.time
        if time is None and name not in self._scheduled and self._latest.get(name) == value:
            return
        if name not in self._numbers:
            self._before.append(float(simulation[name]))
            self._numbers[name] = len(self._numbers)
        if time is None:
            simulation[name] = self._latest[name] = value
        else:
            simulation.at(time, {name: value})
            self._scheduled.add(name)
        self._log.extend((now, now if time is None else time, self._numbers[name], value))

    def advance_to(self, time: float) -> None:
        self.simulation.advance(max(time - self.simulation.time, 0.0))
        if not self.is_row(time):  # the solver has taken a shorter step there
            self._log.extend((time, time, _PAUSE, 0.0))

    def checkpoint(self) -> None:
        kept, now = self._checkpoints, self.simulation.time
        kept.append((self.simulation.save(), len(self._log)))
        while len(kept) > 2 and kept[2][0].time < now - self.history:  # each holds on to its rows
            del kept[1]
        if len(kept) > _MOST_CHECKPOINTS:
            times = np.array([saved.time for saved, _ in kept])
            gaps = (times[2:] - times[:-2]) / (now - times[1:-1] + self.slack)
            del kept[1 + int(gaps.argmin())]

    def rewind(self, time: float, *, keep: bool = False) -> Iterator[float]:
        """Go to an earlier saved state, and act again as before, up to `time`.

        The caller advances to each time that is yielded, of which the first is the state's own.

        Args:
            keep: Whether to keep what was done at `time` itself.
        """
        kept, slack = self._checkpoints, self.slack
        while len(kept) > 1 and kept[-1][0].time > time - slack:
            kept.pop()
        saved, length = kept[-1]
        self.simulation.restore(saved)
        again, names = np.array(self._log[length:]).reshape(-1, 4), list(self._numbers)
        del self._log[length:]
        self._latest.clear()
        yield saved.time
        end = time + slack if keep else time - slack
        for asked, acting, number, value in again[again[:, 0] < end].tolist():
            yield asked
            if number != _PAUSE:
                self.set(names[int(number)], value, None if acting == asked else acting)
        yield time

    def actions(self) -> Actions:
        """A copy, of those that have taken effect."""
        rows = np.array(self._log).reshape(-1, 4)
        rows = rows[rows[:, 1] <= self.simulation.time + self.slack]
        return Actions(rows, list(self._numbers), [*self._before])
