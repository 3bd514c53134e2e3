"""Send a simulation's variables on a CAN bus, and set its inputs from what arrives."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Sequence
from contextlib import suppress
from time import perf_counter
from typing import Any

import can
import cantools

from ...modelling.errors import RamairError
from .dbc import Match, Route
from .timeline import Timeline

_MISSED = 3  # cycles, after which a sender is silent
_LEAST_SILENCE = 0.25  # s; an operating system may hold a frame back for nearly as long
_FIRST_FRAME = 1.0  # s, to wait for a message that has no cycle time
_MOST_FRAMES = 1000  # to read at once, so that a flood cannot stop the steps
_MOST_FLOAT = {16: 65504.0, 32: 3.4e38}


def open_bus(given: str, bitrate: int | None) -> can.BusABC:
    interface, _, channel = given.partition(":")
    if not (interface and channel):
        raise RamairError(f"--can takes INTERFACE:CHANNEL, such as socketcan:can0, not {given!r}.")
    options: dict[str, Any] = {} if bitrate is None else {"bitrate": bitrate}
    try:
        return can.Bus(channel, interface, **options)
    except Exception as error:  # each driver raises its own
        raise RamairError(f"Cannot open the CAN bus {given}: {error}") from None


class CanBus:
    """Frames are exchanged at rows, and cycle times are counted in simulated time."""

    def __init__(self, bus: can.BusABC, routes: Sequence[Route], timeline: Timeline) -> None:
        self._bus, self._timeline, self._simulation = bus, timeline, timeline.simulation
        self._cycles = {route: (route.cycle or 0) / 1000 for route in routes if route.is_sent}
        self._received = {
            (route.message.frame_id, route.message.is_extended_frame): route
            for route in routes
            if not route.is_sent
        }
        self._arrived: dict[str, float] = {}  # the latest values, which wait for the next step
        self._notices: dict[Hashable, str] = {}
        self.restart()

    @property
    def notices(self) -> list[str]:
        """What is wrong at present."""
        return list(self._notices.values())

    def _notify(self, key: Hashable, text: str | None) -> None:
        """Each fault is warned of once, until it has ended."""
        if text is None:
            self._notices.pop(key, None)
        elif key not in self._notices:
            self._notices[key] = text = f"CAN, t = {self._simulation.time:.6g} s: {text}"
            with suppress(Warning):  # as an error, it would end the rig's thread
                warnings.warn(text, stacklevel=2)

    def restart(self) -> None:
        """After time has jumped."""
        now = self._simulation.time
        self._due = dict.fromkeys(self._cycles, now)
        self._heard = dict.fromkeys(self._received.values(), (now, perf_counter()))

    def idle(self) -> None:
        """While the simulation stands, keep the driver's queue from filling."""
        for _ in range(_MOST_FRAMES):
            try:
                frame = self._bus.recv(0)
            except Exception as error:  # each driver raises its own
                return self._notify("receive", f"Cannot receive: {error}")
            self._notify("receive", None)
            if frame is None:
                return None
            route = self._received.get((frame.arbitration_id, frame.is_extended_id))
            if route and not (frame.is_error_frame or frame.is_remote_frame):
                self._decode(route, bytes(frame.data))
        return None

    def exchange(self) -> float:
        """Take what has arrived, and send what is due. Returns the time for the next exchange."""
        timeline, now = self._timeline, self._simulation.time
        self.idle()
        if now > timeline.start:  # a replay would take earlier values into the initialisation
            for name, value in self._arrived.items():
                timeline.set(name, value)
            self._arrived.clear()
        for route, (time, clock) in self._heard.items():
            limit = max(_MISSED * route.cycle / 1000, _LEAST_SILENCE) if route.cycle else 0
            if min(now - time, perf_counter() - clock) > (limit or _FIRST_FRAME):
                sender = " or ".join(route.message.senders) or "Its sender"
                text = f"{sender} is silent: no {route.message.name} since t = {time:.6g} s."
                self._notify(route, f"{text} Its inputs keep their values.")
        for route, cycle in self._cycles.items():
            if (late := now + timeline.slack - self._due[route]) >= 0:
                self._due[route] += cycle * (math.floor(late / cycle) + 1)
                self._send(route)
        soonest = min(self._due.values(), default=now + _LEAST_SILENCE)
        return timeline.row_time(now if self._arrived else soonest - 2 * timeline.slack, 1)

    def _decode(self, route: Route, data: bytes) -> None:
        message = route.message
        try:
            values = message.decode(data, decode_choices=False)
        except cantools.database.errors.Error as error:
            return self._notify((route, "form"), f"A frame of {message.name} is ignored: {error}")
        self._notify((route, "form"), None)
        self._notify(route, None)
        if route.cycle:
            self._heard[route] = self._simulation.time, perf_counter()
        else:
            self._heard.pop(route, None)
        for match in (match for match in route.matches if match.signal.name in values):
            label = f"{message.name}.{match.signal.name}"
            try:
                self._arrived[match.variable.name] = _taken(match, values[match.signal.name])
                self._notify(label, None)
            except RamairError as error:
                self._notify(label, f"{label} is ignored: {error}")
        return None

    def _send(self, route: Route) -> None:
        message = route.message
        raw = {signal.name: signal.raw_initial or 0 for signal in message.signals}
        for match in route.matches:
            signal, label = match.signal, f"{message.name}.{match.signal.name}"
            value = (self._simulation[match.variable.name] - match.offset) / match.factor
            if not math.isfinite(value):
                return self._notify(label, f"{label} is {value}, so its message is not sent.")
            raw[signal.name], fits = _raw(signal, value)
            excess = f"{label} cannot carry {value:.6g} {signal.unit or ''}".rstrip()
            self._notify(label, None if fits else f"{excess}, and is sent at its limit.")
        frame = can.Message(
            arbitration_id=message.frame_id,
            is_extended_id=message.is_extended_frame,
            is_fd=message.is_fd or message.length > 8,
            data=message.encode(raw, scaling=False, strict=False),
        )
        try:
            self._bus.send(frame, timeout=0.001)
        except Exception as error:  # each driver raises its own
            return self._notify("send", f"Cannot send {message.name}: {error}")
        return self._notify("send", None)


def _taken(match: Match, physical: float) -> float:
    """The variable's value. One that is past a limit only by the signal's rounding is on it."""
    signal, variable = match.signal, match.variable
    rounding = 1e-6 * abs(physical) if signal.is_float else abs(signal.scale) / 2
    low, high = _limits(signal.minimum, signal.maximum)
    if not low - rounding <= physical <= high + rounding:
        raise RamairError(f"{physical:g} is outside the DBC's range, {low:g} to {high:g}.")
    value = match.factor * physical + match.offset
    low, high = _limits(variable.min, variable.max)
    near = min(max(value, low), high)
    if variable.dtype is not float:
        near, rounding = round(value, 6), 1e-6
    return variable.checked(near if abs(near - value) <= rounding * abs(match.factor) else value)


def _limits(low: float | None, high: float | None) -> tuple[float, float]:
    return -math.inf if low is None else low, math.inf if high is None else high


def _raw(signal: Any, physical: float) -> tuple[float, bool]:
    """The nearest raw value that the signal's bits and range allow, and whether it is near."""
    if signal.is_float:
        most = _MOST_FLOAT.get(signal.length, math.inf)
        least = -most
    else:
        least = -(2 ** (signal.length - 1)) if signal.is_signed else 0
        most = least + 2**signal.length - 1
    low, high = _limits(signal.minimum, signal.maximum)
    wanted, allowed = (
        (value - signal.offset) / signal.scale
        for value in (physical, min(max(physical, low), high))
    )
    raw = min(max(allowed, least), most)
    if signal.is_float:
        return raw, raw == wanted
    return round(raw), abs(raw - wanted) <= 0.5
