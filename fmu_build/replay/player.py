"""Step one of ramair's own binaries from C, through a scenario that starts at t = 0."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from ctypes import byref, c_double, c_longlong, c_size_t, c_void_p
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from ...modelling.errors import SimulationError
from . import messages
from .host_library import loaded, own_library
from .rig import LONGEST_CALL, WARNING, Rig, Signals, address
from .stimuli import sampled

_MOST_STEPS_IN_A_CALL = 1 << 16


@dataclass(frozen=True, eq=False)
class Playback:
    """A run, as far as it came."""

    rows: np.ndarray  # at the start, and after every `stride`-th step
    durations: np.ndarray | None  # of each step, in seconds
    failure: str | None
    warnings: list[str]


class Player:
    """`description` is the root of the FMU's modelDescription.xml."""

    def __init__(self, library: ctypes.CDLL, description: Any) -> None:
        self._fmu, self._guid = library, description.get("guid").encode()
        self._c = own_library()
        self._c.instantiate.restype, self._c.play.restype = c_void_p, c_longlong
        self._variables = {
            scalar.get("name"): (int(scalar.get("valueReference")), scalar[0].tag)
            for scalar in description.iterfind("ModelVariables/ScalarVariable")
        }
        self._rig, self._log = Rig(), list[tuple[int, str]]()

    def _signals(self, names: Iterable[str]) -> Any:
        return byref(Signals([(*self._variables[name], i) for i, name in enumerate(names)]))

    def _hear(self, status: int, text: bytes) -> None:
        self._log.append((status, text.decode(errors="replace").replace("##", "#")))

    def run(
        self,
        step: float,
        count: int,
        points: Mapping[str, Any],
        names: Sequence[str],
        *,
        stride: int = 1,
        hold: int = 1,
        settings: Mapping[str, float] | None = None,
        timed: bool = False,
        pauses: Mapping[int, Callable[[], None]] | None = None,
    ) -> Playback:
        """Take `count` steps with a new instance.

        Args:
            points: Of the inputs, which take a new value in every `hold`-th step.
            names: The variables of the rows, which are read before the next inputs are set.
            settings: Values to set before initialisation.
            timed: Whether to measure the steps. The rows are then read, but not kept.
            pauses: Functions to call after so many steps.
        """
        c, rig, pauses = self._c, byref(self._rig), pauses or {}
        inputs, outputs = self._signals(points), self._signals(names)
        columns = [(p, self._variables[name][1] != "Real") for name, p in points.items()]

        def given(first: int, last: int) -> np.ndarray:
            times = step * (np.arange(first, last) // hold * hold)
            table = np.empty((len(times), len(columns)))
            for place, (column, is_held) in enumerate(columns):
                table[:, place] = sampled(column, times, is_held)
            return table

        height = min(count, _MOST_STEPS_IN_A_CALL) if timed else count // stride
        rows = np.full((height + 1, len(names)), np.nan)  # written to, so that it is paged in
        durations = np.full(count, np.nan) if timed else None
        done, size = 0, 1
        with self._instance():
            going = started = self._start(settings or {}, inputs, given(0, 1))
            going = going and c.get_row(rig, outputs, address(rows)) <= WARNING
            while going:
                if done in pauses:
                    pauses[done]()
                if done == count:
                    break
                last = min(done + size, count, *(k for k in pauses if k > done))
                table, began = given(done, last), perf_counter()
                done = c.play(
                    *(rig, inputs, outputs, c_double(step)),
                    *map(c_longlong, (done, last, stride)),
                    *map(address, (table, rows[1 + (0 if timed else done // stride) :])),
                    address(None if durations is None else durations[done:]),
                )
                going = done == last
                if perf_counter() - began < LONGEST_CALL / 4:
                    size = min(4 * size, _MOST_STEPS_IN_A_CALL)
        kept = 0 if timed or not started else 1 + done // stride
        warnings = [text for status, text in self._log if status == WARNING]
        failure = None if going else self._log[-1][1]
        return Playback(rows[:kept], durations, failure, warnings)

    @contextmanager
    def _instance(self) -> Iterator[None]:
        self._log.clear()
        fmu, c = self._fmu, self._c
        with messages.hearing(self._hear) as key:
            instance = c.instantiate(
                fmu.fmi2Instantiate, self._guid, messages.logger(), c_void_p(key)
            )
            messages.deliver()
            if not instance:
                raise SimulationError(self._log[-1][1])
            self._rig.bind(fmu, instance)
            try:
                yield
            finally:
                fmu.fmi2FreeInstance(c_void_p(instance))

    def _start(self, settings: Mapping[str, float], inputs: Any, first: np.ndarray) -> bool:
        fmu, rig, instance = self._fmu, byref(self._rig), c_void_p(self._rig.instance)
        values = np.array(list(settings.values()), float)
        return bool(
            self._c.set_row(rig, self._signals(settings), address(values)) <= WARNING
            and fmu.fmi2SetupExperiment(instance, 0, c_double(), c_double(), 0, c_double()) == 0
            and fmu.fmi2EnterInitializationMode(instance) == 0
            and self._c.set_row(rig, inputs, address(first)) <= WARNING
            and fmu.fmi2ExitInitializationMode(instance) <= WARNING
        )

    def jacobian(self, unknowns: Sequence[str], knowns: Sequence[str]) -> np.ndarray | None:
        """During a pause of `run`: directional derivatives, or None where one is not finite."""
        fmu, instance, state = self._fmu, c_void_p(self._rig.instance), c_void_p()
        rows, columns = (
            np.array([self._variables[name][0] for name in names], np.uintc)
            for names in (unknowns, knowns)
        )
        transposed, seed = np.empty((len(columns), len(rows))), byref(c_double(1.0))
        fmu.fmi2GetFMUstate(instance, byref(state))  # a failure would end the run
        failed = any(
            fmu.fmi2GetDirectionalDerivative(
                *(instance, address(rows), c_size_t(len(rows))),
                *(address(columns[i:]), c_size_t(1), seed, address(transposed[i])),
            )
            for i in range(len(columns))
        )
        fmu.fmi2SetFMUstate(instance, state)
        fmu.fmi2FreeFMUstate(instance, byref(state))
        return None if failed else transposed.T


@contextmanager
def playing(binary: bytes, description: Any) -> Iterator[Player]:
    with loaded(binary) as library:
        yield Player(library, description)
