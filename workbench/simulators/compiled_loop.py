"""The loop in C, fmu_build/replay/loop.c, and what it leaves to Python."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Mapping
from ctypes import c_double, c_int, c_size_t, c_void_p
from typing import Protocol

import numpy as np

from ...fmu_build.replay import messages
from ...fmu_build.replay.rig import LONGEST_CALL, WARNING, Rig, Signals
from ...modelling.errors import RamairError, SimulationError
from .base import Signal
from .fmu_log import FmuLog
from .loop import PAUSED, Leg, Steppable, row_writer

_FULL, _BEFORE_STEP, _AFTER_STEP, _AFTER_SET, _AFTER_GET = range(PAUSED + 1, PAUSED + 6)
_FIELDS = {
    c_void_p: "rig inputs outputs instants change_times table rows",
    c_size_t: "instant_count change_count table_width room width reached written sampled",
    c_double: "time due slack patience quick_step fixed_step goal step",
    c_int: "status tolerated no_rollback owes_sample defers row_waits",
}


class Fmu(Steppable, Protocol):
    """What the loop needs of an `FmuSimulator`."""

    signals: dict[str, Signal]
    feeds_through: bool
    variable_step: bool
    rig: Rig
    log: FmuLog
    waiting: list
    quick_step: float
    fixed_step: float

    @property
    def may_roll_back(self) -> bool: ...

    def placed(self, places: Mapping[str, int]) -> Signals: ...

    def check(self, status: int, error: type[RamairError], action: str) -> None: ...

    def conclude(self, status: int, time: float, step: float) -> None: ...


class CompiledLoop(ctypes.Structure):
    """A `Loop`, and itself the struct that loop.c works on.

    Args:
        calls: If given, it gets a function and its arguments for all that the FMU has gone through.
    """

    _fields_ = [(name, kind) for kind, names in _FIELDS.items() for name in names.split()]

    time: float
    written: int
    sampled: int

    def __init__(
        self,
        library: ctypes.CDLL,
        fmu: Fmu,
        columns: Mapping[str, int],
        width: int,
        calls: list[tuple] | None,
    ) -> None:
        self._fmu, self._calls, self._outputs = fmu, calls, fmu.placed(columns)
        self._run, self._address = library.run_loop, c_void_p(ctypes.addressof(self))
        self._read, self._columns = fmu.reader(list(columns)), list(columns.values())
        self.rig, self.outputs = map(ctypes.addressof, (fmu.rig, self._outputs))
        self.width, self.defers = width, not fmu.feeds_through

    def follow(self, places: Mapping[str, int]) -> None:
        """A `Journal` has variables that the FMU lacks."""
        places = {name: i for name, i in places.items() if name in self._fmu.signals}
        self._inputs, self._write = self._fmu.placed(places), row_writer(self._fmu, places)
        self.inputs = ctypes.addressof(self._inputs)

    def begin(self, leg: Leg, time: float, patience: float) -> None:
        self._leg = leg = Leg(*(np.ascontiguousarray(part, float) for part in leg))
        self.instants, self.change_times, self.table = (part.ctypes.data for part in leg)
        self.instant_count, self.change_count = len(leg.instants), len(leg.change_times)
        self.table_width, self.no_rollback = leg.table.shape[1], not self._fmu.may_roll_back
        self.time, self.patience = time, min(patience, LONGEST_CALL)
        self.reached = self.written = self.sampled = self.owes_sample = self.row_waits = 0
        self._samples = np.empty((0, self.width))
        self._make_room()
        self.fixed_step = -1.0 if self._fmu.variable_step else self._fmu.fixed_step

    def _make_room(self) -> None:
        """Actions between the instants add samples."""
        taken = self.samples()
        room = (self.sampled + self.instant_count - self.reached) * 5 // 4 + 4
        samples = np.empty((room, self.width))
        samples[: len(taken)] = taken
        self._samples, self.rows, self.room = samples, samples.ctypes.data, room

    def run(self, due: float, slack: float) -> int:
        fmu, began, row = self._fmu, self.time, self.written
        self.due, self.slack = due, slack
        try:
            while True:
                self.quick_step = 0.0 if fmu.waiting else fmu.quick_step
                stop = self._run(self._address)
                if messages.QUEUE:
                    messages.deliver()
                if self.defers:
                    self._hand_over()
                if stop <= PAUSED:
                    return stop
                self._attend(stop)
        finally:  # with no call before the last, since any call may raise a Ctrl-C
            if self._calls is not None:
                self._calls.append(
                    (_redo, fmu, self._write, self._leg, began, self.time, row, self.written)
                )

    def _hand_over(self) -> None:
        if self.row_waits:
            self.row_waits = 0
            self._write(self._leg.table[self.written])

    def _attend(self, stop: int) -> None:
        fmu = self._fmu
        if stop == _FULL:
            self._make_room()
        elif stop == _AFTER_SET:
            fmu.check(self.status, RamairError, "take its values")
        elif stop == _AFTER_GET:
            fmu.check(self.status, SimulationError, "give its values")
        elif stop == _AFTER_STEP:
            fmu.conclude(self.status, self.time, self.step)
            self.time = self.goal
        else:
            fmu.step(self.time, self.step)
            self.time = self.goal
            self.fixed_step = -1.0 if fmu.variable_step else fmu.fixed_step
        self.tolerated = WARNING if fmu.log.has_warned else 0

    def end_at(self, time: float) -> None:
        self._make_room()
        self.time = self._samples[self.sampled, 0] = time
        self._samples[self.sampled, self._columns] = self._read()
        self.sampled += 1

    def samples(self) -> np.ndarray:
        return self._samples[: self.sampled]


def _redo(
    fmu: Fmu,
    write: Callable[[np.ndarray], None],
    leg: Leg,
    time: float,
    end: float,
    row: int,
    last_row: int,
) -> None:
    """Make the calls again that took the FMU from `time` and a row of the table to `end`."""
    first, last = np.searchsorted(leg.instants, (time, end))
    for goal in (time, *leg.instants[first:last].tolist(), end):
        if goal > time:
            fmu.step(time, goal - time)
            time = goal
        if row < last_row and leg.change_times[row] <= time:
            row += 1
            write(leg.table[row])
