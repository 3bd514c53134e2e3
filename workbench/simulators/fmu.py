"""An FMI 2.0 co-simulation FMU, loaded by FMPy."""

from __future__ import annotations

import contextlib
import ctypes
import itertools
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi2
from fmpy.logging import addLoggerProxy

from ...fmu_build.package.archive import EXPERIMENT_FILE
from ...fmu_build.package.variables import TYPE_NAMES
from ...modelling.errors import RamairError, SimulationError
from .base import Simulator
from .fmu_file import obstacle, read_defaults, read_description, read_signals

_WARNING, _DISCARD, _FATAL = 1, 2, 4  # of fmi2Status
_MOST_WARNINGS = 20
_LOGS: dict[int, Callable[[int, str], None]] = {}
_KEYS = itertools.count(1)


def _note(key: Any, name: bytes, status: int, category: bytes, message: Any) -> None:
    if key not in _LOGS:
        fmi2.printLogMessage(key, name, status, category, message)
    elif status >= _WARNING and message:
        _LOGS[key](status, message.decode(errors="replace").replace("##", "#").strip())


# FMPy's proxy, which formats messages, keeps one logger for the whole process. So all instances
# share this one, and are told apart by their component environment.
_LOGGER = fmi2.fmi2CallbackLoggerTYPE(_note)


class FmuSimulator(Simulator):
    """An instance of an unpacked FMU. Messages call it `label`.

    It calls the functions that FMPy has loaded directly, on buffers that are made once.
    """

    def __init__(self, folder: Path, label: str = "The FMU") -> None:
        description = read_description(folder, label)
        if problem := obstacle(description, folder):
            raise RamairError(f"{label} {problem}")
        self.name = description.modelName or label
        self.signals = read_signals(description, label)
        self.defaults = read_defaults(description, folder, label)
        # FMI 2.0 forbids a get after a set. ramair's own FMUs allow it.
        self.feeds_through = (folder / EXPERIMENT_FILE).exists()
        self.variable_step = bool(description.coSimulation.canHandleVariableCommunicationStepSize)
        self.can_save = bool(description.coSimulation.canGetAndSetFMUstate)
        # pythonfmu's FMUs log even their errors only when asked to.
        self._needs_logging = bool(description.coSimulation.needsExecutionTool)
        self._references = {v.name: v.valueReference for v in description.modelVariables}
        self._label, self._key = label, next(_KEYS)
        self._log: deque[str] = deque(maxlen=3)
        self._warnings: dict[str, None] = {}
        self._component: Any = None
        self._snapshots: dict[Hashable, Any] = {}
        self._status, self._running = 0, False
        try:
            with contextlib.chdir("."):  # FMPy stays in the binary's folder if loading fails
                self._fmu: Any = fmi2.FMU2Slave(
                    guid=description.guid or "",
                    unzipDirectory=str(folder.resolve()),
                    modelIdentifier=description.coSimulation.modelIdentifier,
                    instanceName=self.name,
                )
        except Exception as error:  # FMPy raises plain Exceptions
            cause = str(error).rpartition(": ")[2].rstrip(".")
            raise RamairError(f"The binary of {label} cannot be loaded: {cause}.") from None
        self._do_step = self._fmu.dll.fmi2DoStep
        _LOGS[self._key] = self._keep_message
        self._instantiate()

    def _keep_message(self, status: int, text: str) -> None:
        self._log.append(text)
        if status == _WARNING and len(self._warnings) < _MOST_WARNINGS:
            self._warnings[text] = None

    def take_warnings(self) -> list[str]:
        taken, self._warnings = list(self._warnings), {}
        return taken

    def _instantiate(self) -> None:
        callbacks = fmi2.fmi2CallbackFunctions()
        callbacks.logger, callbacks.componentEnvironment = _LOGGER, self._key
        callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(fmpy.calloc)
        callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(fmpy.free)
        addLoggerProxy(ctypes.byref(callbacks))
        try:
            self._fmu.instantiate(callbacks=callbacks, loggingOn=self._needs_logging)
        except Exception:
            cause = " ".join(self._log) or "It gives no reason."
            raise RamairError(f"{self._label} cannot be instantiated. {cause}") from None
        self._component, self._status = ctypes.c_void_p(self._fmu.component), 0

    def _failure(self, error: type[RamairError], status: int, action: str) -> RamairError:
        self._status = status
        # Other exporters may spread a cause over several messages, and leave out the time.
        logged = list(self._log)
        self._log.clear()
        if self.feeds_through and logged:
            return error(logged[-1])
        verb = "declined" if status == _DISCARD else "failed"
        return error(f"{self.name} {verb} to {action}. {' '.join(logged) or 'It gives no reason.'}")

    def _groups(self, names: Sequence[str], verb: str) -> Iterator[tuple[Any, Any, Any, list[int]]]:
        """For each type: its function, the references, a buffer, and the places in `names`."""
        for dtype, kind in TYPE_NAMES.items():
            c_type = ctypes.c_double if dtype is float else ctypes.c_int
            places = [i for i, name in enumerate(names) if self.signal(name).dtype is dtype]
            if places:
                references = [self._references[names[i]] for i in places]
                yield (
                    getattr(self._fmu.dll, f"fmi2{verb}{kind}"),
                    (ctypes.c_uint * len(places))(*references),
                    (c_type * len(places))(),
                    places,
                )

    def writer(self, names: Sequence[str]) -> Callable[[Sequence[float]], None]:
        groups = list(self._groups(names, "Set"))

        def write(values: Sequence[float]) -> None:
            for function, references, buffer, places in groups:
                if buffer._type_ is not ctypes.c_double:
                    buffer[:] = [round(values[i]) for i in places]
                else:
                    buffer[:] = values if len(groups) == 1 else [values[i] for i in places]
                status = function(self._component, references, len(places), buffer)
                if status > _WARNING:
                    raise self._failure(RamairError, status, "take its values")

        return write

    def reader(self, names: Sequence[str]) -> Callable[[], Sequence[float]]:
        groups = list(self._groups(names, "Get"))
        gathered = [place for *_, places in groups for place in places]
        order = sorted(range(len(names)), key=gathered.__getitem__)
        in_order = gathered == sorted(gathered)

        def read() -> Sequence[float]:
            values: list[float] = []
            for function, references, buffer, places in groups:
                status = function(self._component, references, len(places), buffer)
                if status > _WARNING:
                    raise self._failure(SimulationError, status, "give its values")
                values += buffer[:]
            return values if in_order else [values[i] for i in order]

        return read

    def initialise(self, time: float) -> None:
        self.enter_initialisation(time)
        self.exit_initialisation()

    def enter_initialisation(self, time: float) -> None:
        """From here to `exit_initialisation`, values may be both set and read."""
        self._start(self._fmu.dll.fmi2SetupExperiment, 0, 0.0, time, 0, 0.0)
        self._start(self._fmu.dll.fmi2EnterInitializationMode)

    def exit_initialisation(self) -> None:
        self._start(self._fmu.dll.fmi2ExitInitializationMode)
        self._running = True

    def _start(self, function: Callable[..., int], *arguments: float) -> None:
        if (status := function(self._component, *arguments)) > _WARNING:
            raise self._failure(SimulationError, status, "initialise")

    def step(self, time: float, step: float) -> None:
        status = self._do_step(self._component, time, step, 1)
        if status > _WARNING:
            raise self._failure(SimulationError, status, f"step from t = {time:.9g} s")

    @property
    def is_running(self) -> bool:
        return self._running and not self._status

    def save(self, name: Hashable) -> None:
        """Keep the whole state until the next `reset`, in place of any of that name."""
        state = self._snapshots.setdefault(name, fmi2.fmi2FMUstate())
        self._fmu.fmi2GetFMUstate(self._component, ctypes.byref(state))

    def restore(self, name: Hashable) -> None:
        self._fmu.setFMUstate(self._snapshots[name])

    def reset(self) -> None:
        # A new instance, since many exporters' fmi2Reset keeps values or is missing.
        self._free()
        self._log.clear()
        self._instantiate()

    def _free(self) -> None:
        if self._component is not None and self._status != _FATAL:  # which forbids any call
            for state in self._snapshots.values():
                self._fmu.freeFMUstate(state)
            if self._running and self._status <= _DISCARD:
                self._fmu.dll.fmi2Terminate(self._component)
            self._fmu.dll.fmi2FreeInstance(self._component)
        self._component, self._running, self._snapshots = None, False, {}

    def close(self) -> None:
        self._free()
        del _LOGS[self._key]
        self._fmu.freeLibrary()
