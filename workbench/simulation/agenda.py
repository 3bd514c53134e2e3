"""The controllers and the timed actions of a simulation, in the order of their times."""

from __future__ import annotations

import math
from bisect import insort
from collections.abc import Callable
from dataclasses import dataclass, replace


@dataclass
class _Clock:
    action: Callable[[], object]
    first: float
    period: float
    due: float
    count: int = 0


class Agenda:
    """At one instant the timed actions come first, then the controllers, each as they were added.

    A controller acts as the simulation leaves an instant. So one that is due at `end` waits for the
    next advance, and sees what the caller sets meanwhile.
    """

    def __init__(self) -> None:
        self.due, self.slack, self.end = math.inf, 0.0, -math.inf
        self._timed: list[tuple[float, Callable[[], object]]] = []
        self._clocks: list[_Clock] = []

    def _plan(self) -> None:
        due = self._timed[0][0] if self._timed else math.inf
        for clock in self._clocks:
            if clock.due < due:
                due = clock.due
        self.due = due

    def once(self, time: float, action: Callable[[], object]) -> None:
        insort(self._timed, (time, action), key=lambda entry: entry[0])
        self._plan()

    def repeat(self, first: float, period: float, action: Callable[[], object]) -> None:
        self._clocks.append(_Clock(action, first, period, first))
        self._plan()

    def act(self, time: float) -> None:
        """An action that raises stays due."""
        reached, timed = time + self.slack, self._timed
        while timed and timed[0][0] <= reached:
            timed[0][1]()
            del timed[0]
            self._plan()
        if reached < self.end:
            for clock in self._clocks:
                if clock.due <= reached:
                    clock.action()
                    clock.count += 1
                    clock.due = clock.first + clock.count * clock.period
                    self._plan()

    def save(self) -> Callable[[], None]:
        """Returns the way back to here."""
        timed, clocks = [*self._timed], [replace(clock) for clock in self._clocks]

        def restore() -> None:
            self._timed, self._clocks = [*timed], [replace(clock) for clock in clocks]
            self._plan()

        return restore
