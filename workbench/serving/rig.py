"""The one thread that steps the simulation, and serves requests between its steps."""

from __future__ import annotations

import math
import threading
import traceback
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import TYPE_CHECKING, Any, TypeVar

from ...modelling.errors import RamairError, SimulationError
from ..running.recording import RunError
from ..simulation import Simulation
from .clock import Clock
from .protocol import ChartRequest, Request, Values
from .timeline import Timeline
from .traces import BUCKETS, Traces

if TYPE_CHECKING:
    from .can_bus import CanBus

_T = TypeVar("_T")
_Job = tuple[Callable[[], Any], Future[Any], bool]  # and whether it only reads

# All in seconds on the clock.
_TICK = 0.005  # shorter steps are taken several at once
_SLICE = 0.01  # of stepping, before requests are served
_CHECKPOINT = 0.05  # of stepping, before a state is saved
_IDLE = 0.05
_MOST_WARNINGS = 20


class Rig:
    """No client is ever waited for. Other threads come in through `submit` and `request`."""

    def __init__(
        self, simulation: Simulation, history: float, speed: float, wires: Mapping[str, str]
    ) -> None:
        self.traces = Traces(simulation, history)  # first, for every saved state to have it
        self.timeline, self.clock = Timeline(simulation, history), Clock(speed)
        self.bus: CanBus | None = None
        self._simulation, self._wires = simulation, wires
        self._queue: SimpleQueue[_Job] = SimpleQueue()
        self._deferred: deque[_Job] = deque()
        self._thread = threading.Thread(target=self._loop, name="ramair rig", daemon=True)
        self._lock = threading.Lock()  # so that no job is queued after the last is served
        self._is_closed = self._is_busy = False
        self._failure: str | None = None
        self._epoch = 0  # counts the rewinds
        self._slice_rows, self._unsaved = 1, 0.0

    def start(self, running: bool) -> None:
        self.clock.is_running = running
        self.clock.restart()
        self._thread.start()

    def close(self) -> None:
        """And its simulation; unless that is in a step that does not return."""
        with self._lock:
            self._is_closed = True
        self._thread.join(5)
        if not self._thread.is_alive():
            self._simulation.close()

    def submit(self, function: Callable[[], _T], only_reads: bool = True) -> Future[_T]:
        """What only reads is served during a long `advance` or `rewind` too."""
        future: Future[_T] = Future()
        with self._lock:
            if self._is_closed:
                raise RamairError("The panel is closed.")
            self._queue.put((function, future, only_reads))
        return future

    def request(self, request: Request) -> Future[dict[str, Any]]:
        if request.running is False:
            self._is_busy = False  # which ends an `advance`
        return self.submit(lambda: self._carry_out(request), request.only_reads)

    def _loop(self) -> None:
        clock = self.clock
        while not self._is_closed:
            while self._deferred:
                _do(self._deferred.popleft())
            wait = min(clock.due - perf_counter(), _IDLE) if clock.is_running else _IDLE
            with suppress(Empty):
                _do(self._queue.get(timeout=max(wait, 0)))
            if clock.is_running and perf_counter() >= clock.due:
                with suppress(SimulationError):  # it is in the status
                    self._tick()
            elif self.bus and not clock.is_running:
                self.bus.idle()
        self._serve_readers()
        for _, future, _ in self._deferred:
            if future.set_running_or_notify_cancel():
                future.set_exception(RamairError("The panel is closed."))

    def _serve_readers(self) -> None:
        for _ in range(self._queue.qsize()):
            job = self._queue.get()
            if job[2]:
                _do(job)
            else:
                self._deferred.append(job)

    def _tick(self) -> None:
        clock, began = self.clock, self._simulation.time
        clock.begin_step()
        rows = math.ceil(_TICK * clock.speed / self._simulation.step - 1e-9)
        self._step(self.timeline.row_time(began, max(rows, 1)))
        clock.end_step(self._simulation.time - began)

    def _step(self, goal: float) -> None:
        """Exchange frames, and take one slice of the way. A failure stops the clock."""
        try:
            if self.bus:
                goal = min(goal, self.bus.exchange())
            self._slice(goal)
        except Exception as error:
            if not isinstance(error, RamairError):
                traceback.print_exc()
            if isinstance(error, RunError) and not self.timeline.is_row(self._simulation.time):
                with suppress(RamairError):  # what is set next can be replayed only from a row
                    self._rewind(self.timeline.row_time(self._simulation.time), keep=True)
            self.clock.is_running, self._failure = False, str(error) or repr(error)
            raise SimulationError(self._failure) from None
        self._failure = None

    def _slice(self, goal: float) -> None:
        timeline, simulation, began = self.timeline, self._simulation, perf_counter()
        if self._unsaved > _CHECKPOINT:
            self._unsaved = 0.0
            timeline.checkpoint()
        first = simulation.time
        end = min(goal, timeline.row_time(first, self._slice_rows))
        timeline.advance_to(end)
        if simulation.time < end - timeline.slack:
            simulation.advance(0)  # the FMU has ended its run, and this says so
        took = perf_counter() - began
        self._unsaved += took
        affordable = _SLICE / took * (end - first) / simulation.step
        self._slice_rows = max(1, int(min(affordable, 2 * self._slice_rows)))

    def _advance(self, goal: float) -> None:
        self.clock.is_running, self._is_busy = False, True
        try:
            while self._simulation.time < goal - self.timeline.slack:
                if self._is_closed or not self._is_busy:
                    raise SimulationError(f"It was paused at t = {self._simulation.time:.9g} s.")
                self._step(goal)
                self._serve_readers()
        finally:
            self._is_busy = False

    def _rewind(self, time: float, keep: bool = False) -> None:
        self.clock.is_running, self._failure = False, None
        stops = self.timeline.rewind(time, keep=keep)
        self.traces.cut(next(stops) - self.timeline.slack)
        self._epoch += 1
        for stop in stops:
            while self._simulation.time < stop - self.timeline.slack:
                if self._is_closed:
                    return
                self._slice(stop)
                self._serve_readers()
        if self.bus:
            self.bus.restart()

    def _checked(self, values: Values) -> dict[str, float]:
        checked = {}
        for name, value in values.items():
            signal = self._simulation.variable(name)
            if not signal.can_vary or signal.name in self._wires:
                self._simulation.set({name: value})  # which refuses it, and says why
            checked[signal.name] = signal.checked(value)
        return checked

    def _check_times(self, request: Request) -> float:
        """Returns the time at which the request acts."""
        timeline, simulation = self.timeline, self._simulation
        now = simulation.time
        if request.rewind is not None:
            if not timeline.start <= request.rewind <= now + timeline.slack:
                raise RamairError(
                    f"Cannot rewind to {request.rewind:.9g} s: the run is from "
                    f"{timeline.start:.9g} s to {now:.9g} s."
                )
            now = timeline.row_time(request.rewind)
        for time in [now + (request.advance or 0), *(time for time, _ in request.at)]:
            if time < now - timeline.slack:
                raise RamairError(f"t = {time:.9g} s has passed: it is {now:.9g} s now.")
            if time > 1e13 * simulation.step:
                raise RamairError(f"t = {time:g} s is more steps away than can be counted.")
            if not (simulation.variable_step or timeline.is_row(time)):
                raise RamairError(f"{simulation.name} takes only steps of {simulation.step:g} s.")
        return now

    def _carry_out(self, request: Request) -> dict[str, Any]:
        """All is checked first, so that a refused request changes nothing."""
        timed = [(time, self._checked(v)) for time, v in [(None, request.set), *request.at]]
        for name in request.get:
            self._simulation.variable(name)
        now, clock = self._check_times(request), self.clock
        if request.rewind is not None:
            self._rewind(now)
        for time, values in timed:
            for name, value in values.items():
                self.timeline.set(name, value, time)
        if request.advance is not None:
            self._advance(now + request.advance)
        running = clock.is_running if request.running is None else request.running
        if (running, request.speed or clock.speed) != (clock.is_running, clock.speed):
            clock.is_running, clock.speed = running, request.speed or clock.speed
            clock.restart()
        return self.status(request.get) | ({"timing": clock.timing()} if request.timing else {})

    def status(self, names: Sequence[str] = ()) -> dict[str, Any]:
        simulation, clock, timeline = self._simulation, self.clock, self.timeline
        said = list(dict.fromkeys(simulation.warnings[-1000:]))[-_MOST_WARNINGS:]
        values = dict.fromkeys(names)
        with suppress(SimulationError):  # after a fatal error, an FMU has no values
            values = {name: simulation[name] for name in names}
        return {
            "time": simulation.time,
            "values": values,
            "running": clock.is_running or self._is_busy,
            "speed": clock.speed,
            "pace": clock.pace if clock.is_running else None,
            "overruns": clock.overruns,
            "failure": self._failure,
            "warnings": said + (self.bus.notices if self.bus else []),
            "kept_from": max(timeline.start, simulation.time - timeline.history),
        }

    def charts(self, request: ChartRequest) -> dict[str, Any]:
        """The status, and the points that the page lacks. Its own from `since` on give way."""
        now, width = self._simulation.time, request.span / BUCKETS
        names = [self._simulation.variable(name).name for name in request.plot]
        since, points = now - request.span - self._simulation.step, {}
        is_whole = request.since is None or request.epoch != self._epoch
        if request.since is not None and not is_whole:
            since = max(since, request.since)
        with suppress(SimulationError):
            self.traces.follow(names)
            points = {name: self.traces.envelope(name, since, width) for name in names}
        following = min(width * math.floor(now / width), self.timeline.row_time(now))
        return self.status(request.get) | {
            "points": points,
            "since": None if is_whole else since,
            "next": {"since": following, "epoch": self._epoch},
        }


def _do(job: _Job) -> None:
    function, future, _ = job
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(function())
        except Exception as error:  # it is the asker's to deal with
            future.set_exception(error)
