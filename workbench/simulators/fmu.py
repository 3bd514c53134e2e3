"""An FMI 2.0 co-simulation FMU, loaded by FMPy."""

from __future__ import annotations

import contextlib
import ctypes
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from time import perf_counter, sleep
from typing import Any

from fmpy import fmi2

from ...fmu_build.package.archive import EXPERIMENT_FILE
from ...fmu_build.package.variables import TYPE_NAMES
from ...fmu_build.replay import messages
from ...fmu_build.replay.host_library import optional_library
from ...fmu_build.replay.rig import DISCARD, FATAL, PENDING, WARNING, Rig, Signals
from ...modelling.errors import RamairError, SimulationError
from .base import RunEnded, Signal, Simulator
from .compiled_loop import CompiledLoop
from .fmu_file import binary_path, obstacle, read_defaults, read_description, read_signals
from .fmu_log import FmuLog
from .loop import Loop

_KINDS = (*TYPE_NAMES.values(), "String")
_QUICK = 0.02  # s; a step that takes no longer does not keep Ctrl-C waiting
_Waiting = list[tuple[Callable[[Sequence[float]], None], Sequence[float]]]


class FmuSimulator(Simulator):
    """An instance of an unpacked FMU. Messages call it `label`.

    It calls the functions that FMPy has loaded directly, on buffers that are made once.
    """

    def __init__(self, folder: Path, label: str = "The FMU") -> None:
        description = read_description(folder, label)
        if problem := obstacle(description, folder):
            raise RamairError(f"{label} {problem}")
        self.name, self.folder, self.description = (
            description.modelName or label,
            folder,
            description,
        )
        self.signals = read_signals(description, label)
        self.defaults = read_defaults(description, folder, label)
        # FMI 2.0 forbids a get after a set. ramair's own FMUs allow it. For others, what is set
        # waits for the next step.
        self.feeds_through = (folder / EXPERIMENT_FILE).exists()
        self.variable_step = bool(description.coSimulation.canHandleVariableCommunicationStepSize)
        self.can_save = bool(description.coSimulation.canGetAndSetFMUstate)
        variables = description.modelVariables
        self._references = {v.name: v.valueReference for v in variables}
        self._strings = {v.name: v for v in variables if v.type == "String"}
        self._label = label
        self._component: Any = None
        self._snapshots: dict[Hashable, tuple[Any, _Waiting]] = {}
        self._takes_early_inputs = True
        self.quick_step = 0.0  # the longest that is known to return at once
        self._functions: dict[str, Any] = {}
        self.rig = Rig()
        self._load()
        letters = {"Real": "r", "Boolean": "b", "String": "s"}
        self.log = FmuLog(
            {f"{letters.get(v.type, 'i')}{v.valueReference}": v.name for v in reversed(variables)}
        )
        self._stepper: threading.Thread | None = None
        self._instantiate()

    def _load(self) -> None:
        description, folder = self.description, self.folder.resolve()
        try:
            with contextlib.chdir("."):  # FMPy stays in the binary's folder if loading fails
                self._fmu: Any = fmi2.FMU2Slave(
                    guid=description.guid or "",
                    unzipDirectory=str(folder),
                    modelIdentifier=description.coSimulation.modelIdentifier,
                    instanceName=self.name,
                    libraryPath=str(binary_path(description, folder)),
                )
        except Exception as error:  # FMPy raises plain Exceptions
            cause = str(error).rpartition(": ")[2].rstrip(".")
            raise RamairError(f"The binary of {self._label} cannot be loaded: {cause}.") from None
        self._dll = self._fmu.dll
        # Indexing gives functions without FMPy's argument types. Converting by those takes longer
        # than a small model's step, so the arguments are made once, as C's own types.
        self._do_step = self._dll["fmi2DoStep"]
        self._time, self._span = ctypes.c_double(), ctypes.c_double()
        names = [f"fmi2{verb}{kind}" for verb in ("Get", "Set") for kind in _KINDS]
        self._functions.update({name: self._dll[name] for name in names})

    def own_step(self) -> float:
        if self.has_fixed_step and self.feeds_through:
            return self.reader(["solver.step"])()[0]
        return 0.0 if self.feeds_through else self.defaults.step or 0.0

    def take_warnings(self) -> list[str]:
        return self.log.take_warnings()

    def _instantiate(self) -> None:
        """Many FMUs log even their errors only when asked to. All else they log is slow to hear."""
        declared = [category.name for category in self.description.logCategories]
        chosen = [name for name in declared if name.startswith("logStatus")]
        can_choose = (
            "logStatusWarning" in chosen and not self.description.coSimulation.needsExecutionTool
        )
        callbacks = self.log.callbacks()
        try:
            self._fmu.instantiate(callbacks=callbacks, loggingOn=not can_choose)
        except Exception:
            cause = " ".join(self.log.take_latest()) or "It gives no reason."
            raise RamairError(f"{self._label} cannot be instantiated. {cause}") from None
        self._component, self._status = ctypes.c_void_p(self._fmu.component), 0
        self.rig.bind(self._dll, self._fmu.component)
        self._running, self.fixed_step = False, 0.0
        self.waiting: _Waiting = []
        # What is set before initialisation mode: each call, and whether it sets an input.
        self._early: list[tuple[Callable[[], int], bool]] | None = []
        if can_choose:
            names = (ctypes.c_char_p * len(chosen))(*map(str.encode, chosen))
            self._dll.fmi2SetDebugLogging(self._component, 1, len(chosen), names)

    def check(self, status: int, error: type[RamairError], action: str) -> None:
        if status == WARNING and not self.log.has_warned:
            self.log.warn(f"{self.name} gave a warning when it was to {action}, but no reason.")
        if status <= WARNING:
            return
        self._status, logged = status, self.log.take_latest()
        if self.feeds_through and logged:
            raise error(logged[-1])
        verb = "declined" if status == DISCARD else "failed"
        raise error(f"{self.name} {verb} to {action}. {' '.join(logged) or 'It gives no reason.'}")

    def signal(self, name: str) -> Signal:
        if name in self._strings:
            raise RamairError(f"{name} is a String, which can only be given one value, by `set`.")
        return super().signal(name)

    def set(self, settings: Mapping[str, object]) -> dict[str, float]:
        for name in filter(self._strings.__contains__, settings):
            variable, text = self._strings[name], str(settings[name])
            is_input = variable.causality == "input"
            if not is_input and (variable.start is None or variable.variability == "constant"):
                raise RamairError(f"{name} cannot be set: it is calculated by the model.")
            if "\0" in text:
                raise RamairError(f"{name} cannot be set to text with a null character.")
            texts = (ctypes.c_char_p * 1)(text.encode(errors="replace"))
            self._put("fmi2SetString", variable.valueReference, texts, is_input)
        return super().set({k: v for k, v in settings.items() if k not in self._strings})

    def _put(self, function: str, reference: int, value: Any, is_input: bool) -> None:
        """Set one variable. An input waits for initialisation mode, if that is yet to come."""

        def call() -> int:
            references = (ctypes.c_uint * 1)(reference)
            return self._functions[function](self._component, references, ctypes.c_size_t(1), value)

        if self._early is not None:
            self._early.append((call, is_input))
        if self._early is None or not is_input:
            self.check(call(), RamairError, "take its values")

    def _groups(
        self, names: Sequence[str], verb: str
    ) -> Iterator[tuple[str, Any, Any, Any, list[int]]]:
        """For each type: its function's name, its three arguments, and the places in `names`."""
        for dtype, kind in TYPE_NAMES.items():
            c_type = ctypes.c_double if dtype is float else ctypes.c_int
            places = [i for i, name in enumerate(names) if self.signal(name).dtype is dtype]
            if places:
                references = [self._references[names[i]] for i in places]
                yield (
                    f"fmi2{verb}{kind}",
                    (ctypes.c_uint * len(places))(*references),
                    ctypes.c_size_t(len(places)),
                    (c_type * len(places))(),
                    places,
                )

    def writer(self, names: Sequence[str]) -> Callable[[Sequence[float]], None]:
        groups, functions = list(self._groups(names, "Set")), self._functions

        def write(values: Sequence[float]) -> None:
            for function, references, count, buffer, places in groups:
                if buffer._type_ is not ctypes.c_double:
                    buffer[:] = [round(values[i]) for i in places]
                else:
                    buffer[:] = values if len(groups) == 1 else [values[i] for i in places]
                if self._early is not None:
                    for reference, value, place in zip(references, buffer, places, strict=True):
                        is_input = self.signals[names[place]].causality == "input"
                        self._put(function, reference, (buffer._type_ * 1)(value), is_input)
                elif status := functions[function](self._component, references, count, buffer):
                    self.check(status, RamairError, "take its values")

        def write_later(values: Sequence[float]) -> None:
            if self._running:
                self.waiting.append((write, values))
            else:
                write(values)

        return write if self.feeds_through else write_later

    def reader(self, names: Sequence[str]) -> Callable[[], Sequence[float]]:
        groups, functions = list(self._groups(names, "Get")), self._functions
        gathered = [place for *_, places in groups for place in places]
        order = sorted(range(len(names)), key=gathered.__getitem__)
        in_order = gathered == sorted(gathered)

        def read() -> Sequence[float]:
            values: list[float] = []
            for function, references, count, buffer, _ in groups:
                if status := functions[function](self._component, references, count, buffer):
                    self.check(status, SimulationError, "give its values")
                values += buffer[:]
            return values if in_order else [values[i] for i in order]

        if len(groups) != 1:
            return read
        ((function, references, count, buffer, _),) = groups

        def read_one_type() -> Sequence[float]:
            if status := functions[function](self._component, references, count, buffer):
                self.check(status, SimulationError, "give its values")
            return buffer[:]

        return read_one_type

    def placed(self, places: Mapping[str, int]) -> Signals:
        """For C: each variable with its place in a row."""
        kinds = {name: TYPE_NAMES[self.signal(name).dtype] for name in places}
        return Signals([(self._references[name], kinds[name], i) for name, i in places.items()])

    def compiled_loop(
        self, columns: Mapping[str, int], width: int, calls: list[tuple] | None = None
    ) -> Loop | None:
        library = optional_library()
        return None if library is None else CompiledLoop(library, self, columns, width, calls)

    @property
    def may_roll_back(self) -> bool:
        return bool(self._snapshots)

    def initialise(self, time: float) -> None:
        self.enter_initialisation(time)
        self.exit_initialisation()

    def enter_initialisation(self, time: float) -> None:
        """From here to `exit_initialisation`, values may be both set and read.

        The standard has inputs set in this mode. Some FMUs read theirs on entering it, so they are
        offered before as well, unless the FMU refuses that.
        """
        early = self._early or []
        inputs = [call for call, is_input in early if is_input]
        if self._takes_early_inputs and any(call() > WARNING for call in inputs):
            self._takes_early_inputs = False
            self.reset()
            for call in (call for call, is_input in early if not is_input):
                self.check(call(), RamairError, "take its values")
        self._early = None
        tolerance = self.defaults.tolerance
        self._start(self._dll.fmi2SetupExperiment, bool(tolerance), tolerance or 0.0, time, 0, 0.0)
        self._start(self._dll.fmi2EnterInitializationMode)
        for call in inputs:
            self.check(call(), RamairError, "take its values")

    def exit_initialisation(self) -> None:
        self._start(self._dll.fmi2ExitInitializationMode)
        self._running = True

    def _start(self, function: Callable[..., int], *arguments: float) -> None:
        self.check(function(self._component, *arguments), SimulationError, "initialise")

    def step(self, time: float, step: float) -> None:
        while self.waiting:
            write, values = self.waiting.pop(0)
            write(values)
        if not self.variable_step:  # differences of times are not equal to the last bit
            step = self.fixed_step if abs(step - self.fixed_step) < 1e-6 * step else step
            self.fixed_step = step
        self._time.value, self._span.value = time, step
        if step > self.quick_step:
            status = self._step_aside(step)
        else:
            status = self._do_step(self._component, self._time, self._span, not self._snapshots)
        if messages.QUEUE:
            messages.deliver()
        if status:
            self.conclude(status, time, step)

    def _step_aside(self, step: float) -> int:
        """Python hears no Ctrl-C during a call into C. So a step that may be long gets a thread."""
        call = partial(self._do_step, self._component, self._time, self._span, not self._snapshots)
        statuses: list[int] = []
        done = threading.Event()

        def work() -> None:
            began = perf_counter()
            try:
                statuses.append(call())
            finally:
                self._stepper = None
                self.quick_step = 2 * step if perf_counter() - began < _QUICK else self.quick_step
                done.set()

        self._stepper = threading.Thread(target=work, daemon=True)
        self._stepper.start()
        while not done.wait(0.1):  # on Windows, a wait without an end is deaf too
            pass
        return statuses[0] if statuses else FATAL

    def conclude(self, status: int, time: float, step: float) -> None:
        """Deal with a step's status other than OK."""
        while status == PENDING:
            sleep(1e-4)
            status = self._status_of("", fmi2.fmi2DoStepStatus, ctypes.c_int, FATAL)
        if status == DISCARD and self._status_of("Boolean", fmi2.fmi2Terminated, ctypes.c_int, 0):
            self._status = status
            end = self._status_of("Real", fmi2.fmi2LastSuccessfulTime, ctypes.c_double, time + step)
            ended = RunEnded(f"{self.name} ended its run at t = {end:.9g} s.")
            ended.time = min(max(end, time), time + step)
            raise ended
        self.check(status, SimulationError, f"step from t = {time:.9g} s")

    def _status_of(self, type_name: str, kind: int, c_type: Any, otherwise: float) -> Any:
        value, function = c_type(), getattr(self._dll, f"fmi2Get{type_name}Status")
        known = function(self._component, kind, ctypes.byref(value)) <= WARNING
        return value.value if known else otherwise

    @property
    def is_running(self) -> bool:
        return self._running and not self._status and self._stepper is None

    def derivatives(self, unknowns: Sequence[str], known: str) -> list[float]:
        """Of some variables by one, at the present instant."""
        rows = (ctypes.c_uint * len(unknowns))(*(self._references[name] for name in unknowns))
        column, seed = (ctypes.c_uint * 1)(self._references[known]), (ctypes.c_double * 1)(1.0)
        found = (ctypes.c_double * len(rows))()
        status = self._dll.fmi2GetDirectionalDerivative(
            self._component, rows, len(rows), column, 1, seed, found
        )
        self.check(status, SimulationError, "give its derivatives")
        return found[:]

    def save(self, name: Hashable) -> None:
        state = self._snapshots[name][0] if name in self._snapshots else fmi2.fmi2FMUstate()
        status = self._dll.fmi2GetFMUstate(self._component, ctypes.byref(state))
        self.check(status, SimulationError, "save its state")
        self._snapshots[name] = state, [*self.waiting]

    def restore(self, name: Hashable) -> None:
        self._check_at_rest()
        if self._status == FATAL:
            raise SimulationError(f"{self.name} has failed fatally, and cannot be restored.")
        state, self.waiting[:] = self._snapshots[name]
        self._status = 0
        self.check(self._dll.fmi2SetFMUstate(self._component, state), SimulationError, "restore")

    def forget(self, name: Hashable) -> None:
        if name in self._snapshots and self._status != FATAL:
            self._fmu.freeFMUstate(self._snapshots.pop(name)[0])

    def reset(self) -> None:
        # A new instance, since many exporters' fmi2Reset keeps values or is missing.
        self._free()
        if self.description.coSimulation.canBeInstantiatedOnlyOncePerProcess:
            self._fmu.freeLibrary()  # for its globals to start afresh
            self._load()
        self.log.take_latest()
        self._instantiate()

    def _check_at_rest(self) -> None:
        if self._stepper is not None:
            raise RamairError(f"{self.name} is still in a step that was interrupted.")

    def _free(self) -> None:
        self._check_at_rest()
        if self._component is not None and self._status != FATAL:  # which forbids any call
            for state, _ in self._snapshots.values():
                self._fmu.freeFMUstate(state)
            if self._running and self._status <= DISCARD:
                self._dll.fmi2Terminate(self._component)
            self._dll.fmi2FreeInstance(self._component)
        self._component, self._running, self._snapshots = None, False, {}

    def close(self) -> None:
        """An interrupted step cannot be ended. Its instance, log and code have to stay."""
        if self._stepper is None:
            self._free()
            self.log.close()
            self._fmu.freeLibrary()
