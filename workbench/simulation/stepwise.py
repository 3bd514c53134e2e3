"""A run that its caller steps."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError, SimulationError
from ...modelling.units import parse_value
from ..cosimulation.master import Master
from ..cosimulation.wiring import full_name
from ..running import recording
from ..running.between_rows import Sampling
from ..running.input_pulses import warn_of_short_pulses
from ..running.inputs import Inputs, input_points
from ..running.stepper import Stepper
from ..running.stepping import Grid, driven_inputs
from ..simulators import TIME, AccuracyWarning, RunEnded, Signal
from ..tables.reading import Renames
from .agenda import Agenda
from .controller_state import save_state
from .history import History
from .journal import Journal
from .opening import Subject, extra_signals, is_setup, opened

_SAME_TIME = 1e-6  # of the time between samples
_PLAIN = frozenset({bool, int, float})
_MOST_CHECKED = 5_000_000  # rows, for pulses that they miss


@dataclass(frozen=True, eq=False)
class Saved:
    """A simulation as it was at `time`. It can be restored any number of times."""

    time: float
    _owner: object = field(repr=False)
    _ways_back: Sequence[Callable[[], None]] = field(repr=False)


class Simulation:
    """Set values, advance and read, by name. Use it in a `with` block, or `close` it.

    Args:
        target: As for `run`; or a co-simulation's setup, as for `cosim`. There a name needs no
            "model." if only one model has it.
        step: The time between rows; by default as the model's experiment says.
        resolution: The time between the samples that requirements and plots see between rows; by
            default the real-time solver's step.
        experiment: Whether inputs follow the model's experiment until they are set.
        signals: Variables of your own, such as a controller's switch or its status, each with its
            start value. They are set, read and recorded like inputs.
        history: For how long rows are kept; by default for ever.
        between_rows: Whether the result keeps the samples between rows. They may outweigh the rows.
        set, input, columns, sample_time, record, start, solver, solver_step, steady: As for `run`.
    """

    def __init__(
        self,
        target: Subject,
        *,
        step: float | str | None = None,
        set: Mapping[str, object] | None = None,
        input: Inputs | None = None,
        columns: Renames | None = None,
        sample_time: float | str | None = None,
        record: Sequence[str] = (),
        start: float | str | None = None,
        resolution: float | str | None = None,
        experiment: bool = True,
        signals: Mapping[str, object] | None = None,
        history: float | str | None = None,
        between_rows: bool = True,
        solver: str = "realtime",
        solver_step: float | str | None = None,
        steady: bool | None = None,
    ) -> None:
        first = None if start is None else parse_value("start", start, "s")
        self._span = math.inf if history is None else _positive("history", history)
        in_setup = is_setup(target) and input is None
        tables = (columns, sample_time)
        with ExitStack() as stack:
            found = stack.enter_context(
                opened(
                    *(target, set or {}, record),
                    start=first,
                    experiment=experiment,
                    solver=solver,
                    solver_step=solver_step,
                    steady=steady,
                    columns=columns if in_setup else None,
                    sample_time=sample_time if in_setup else None,
                )
            )
            self._simulator = found.simulator
            extra = extra_signals(found.simulator, signals or {})
            self._journal = journal = Journal(found.simulator, found.settings, extra)
            usual = Grid.of(journal.defaults, step=step)
            self._start, self._step = usual.start if first is None else first, usual.step
            self._sampling = Sampling.of(found.simulator, self._step, resolution, is_fine=True)
            given = {} if in_setup else input_points(journal, input, *tables)
            points = driven_inputs(journal, found.settings, given)
            self._named: dict[str, Signal] = {}
            self._found_settable: dict[str, Signal] = {}
            for name in points:
                self._settable(name)
            self._warn_of_short_pulses(points)
            self._points = points
            names = [*found.names, *extra]
            self._width = len(names) + 1
            self._stepper = Stepper(journal, points, names, self._sampling.resolution)
            recorded = {"time": TIME} | {name: journal.signals[name] for name in names}
            self._history = History(recorded, self._sampling, self._span, between_rows)
            self._agenda = Agenda()
            self._controllers: list[object] = []
            self._warnings: list[str] = []
            self._ended: str | None = None
            self._is_open, self._is_acting, self._has_failed = True, False, False
            self._is_stale = True  # the last row lacks what has been set since
            self._stepper.start(self._start)
            self._advance_to(self._start)
            self._stack = stack.pop_all()

    def _warn_of_short_pulses(self, points: Mapping[str, np.ndarray]) -> None:
        models = self._simulator.models if isinstance(self._simulator, Master) else ()
        for simulator, tables, step, prefix in (
            (self._journal, points, self._step, ""),
            *((model.fmu, model.points, model.step, f"{model.name}: ") for model in models),
        ):
            last = max([self._start, *(table[-1, 0] for table in tables.values())]) + 2 * step
            grid = Grid(self._start, min(last, self._start + _MOST_CHECKED * step), step)
            warn_of_short_pulses(simulator, tables, grid.times, prefix)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the model. `result` and `time` stay."""
        if self._is_open:
            self._check_not_acting("close")
            try:
                self._sample_the_present()
            finally:
                self._is_open = self._is_stale = False
                self._stack.close()

    def __repr__(self) -> str:
        return f"<Simulation of {self.name} at t = {self.time:.9g} s>"

    @property
    def name(self) -> str:
        return self._journal.name

    @property
    def time(self) -> float:
        return self._stepper.time

    @property
    def step(self) -> float:
        """The time between rows."""
        return self._step

    @property
    def default_stop(self) -> float | None:
        """Where the model's experiment ends. The simulation may go on past it."""
        return self._journal.defaults.stop

    @property
    def variables(self) -> Mapping[str, Signal]:
        """For each name its `causality`, `dtype`, `unit`, `min`, `max`, `doc` and `can_vary`."""
        return MappingProxyType(self._journal.signals)

    @property
    def resolution(self) -> float | None:
        """The time between samples, or None if the rows are all."""
        return self._sampling.resolution

    @property
    def variable_step(self) -> bool:
        """Whether it can stop between rows."""
        return self._journal.variable_step

    @property
    def tables(self) -> dict[str, np.ndarray]:
        """The rows of time and value that each input follows until it is first set."""
        models = self._simulator.models if isinstance(self._simulator, Master) else ()
        return {f"{m.name}.{n}": p for m in models for n, p in m.points.items()} | self._points

    @property
    def warnings(self) -> list[str]:
        """What the solver has warned of so far. Each was also an `AccuracyWarning`."""
        return [*self._warnings]

    @property
    def result(self) -> pd.DataFrame:
        """The rows so far, as `run` returns them; also after a failure, and after `close`."""
        return self.rows()

    def rows(self, since: float | str | None = None) -> pd.DataFrame:
        """The `result` from a time on, at the cost of those rows alone."""
        self._check_not_acting("read the result of")
        self._sample_the_present()
        first = -math.inf if since is None else parse_value("since", since, "s")
        result = self._history.result(first)
        if self._ended:
            result.attrs["ended"] = self._ended
        return result

    def _sample_the_present(self) -> None:
        if self._is_stale and not (self._has_failed or self._ended):
            self._advance_to(self.time)

    def variable(self, name: str) -> Signal:
        """One of `variables`, also by a name without its "model."."""
        if name not in self._named:
            simulator, known = self._simulator, self._journal.signals
            is_bare = isinstance(simulator, Master) and name not in known
            full = full_name(name, simulator.signals, simulator.wires) if is_bare else name
            self._named[name] = known.get(full) or simulator.signal(full)
        return self._named[name]

    def _settable(self, name: str) -> Signal:
        signal = self.variable(name)
        if source := self._journal.wires.get(signal.name):
            raise RamairError(f"{signal.name} cannot be set: it is wired to {source}.")
        if not signal.can_vary:
            fixed = "it is fixed once the run has started. Give it in `set`"
            cause = fixed if signal.settable else "it is calculated by the model"
            raise RamairError(f"{signal.name} cannot be set: {cause}.")
        self._found_settable[name] = signal
        return signal

    def __contains__(self, name: str) -> bool:
        try:
            return bool(self.variable(name))
        except RamairError:
            return False

    def __getitem__(self, name: str) -> Any:
        """A variable's present value, in SI: a float, an int or a bool."""
        if not self._is_acting:
            self._make_ready()
        signal = self._named.get(name) or self.variable(name)
        return signal.dtype(self._stepper.get(signal.name))

    def get(self, name: str, unit: str | None = None) -> Any:
        """A variable's present value, in this unit."""
        if unit is None:
            return self[name]
        factor, offset = self.variable(name).conversion(unit)
        return (self[name] - offset) / factor

    def __setitem__(self, name: str, value: object) -> None:
        """Set an input or a tunable parameter, from now on. Text may carry a unit."""
        if not self._is_acting:
            self._make_ready()
        elif type(value) in _PLAIN and self._stepper.held.get(name) == value:
            return  # as a controller does in most of its calls
        signal = self._found_settable.get(name) or self._settable(name)
        self._stepper.set(signal.name, signal.checked(value))
        self._is_stale = True

    def set(self, values: Mapping[str, object]) -> None:
        """Set several variables; or none, if one is refused."""
        for name, value in self._checked(values).items():
            self[name] = value

    def _checked(self, values: Mapping[str, object]) -> dict[str, float]:
        return {name: self._settable(name).checked(value) for name, value in values.items()}

    def at(self, time: float | str, values: Mapping[str, object]) -> None:
        """Set variables at a time, such as a fault. A controller may call this to end a pulse."""
        instant, checked = (
            self._on_grid("time", parse_value("time", time, "s")),
            self._checked(values),
        )
        if instant < self.time - self._slack():
            raise RamairError(f"t = {instant:.9g} s has passed: it is {self.time:.9g} s now.")
        if instant <= self.time + self._slack():
            self.set(checked)
        else:
            self._agenda.once(instant, lambda: self.set(checked))

    def control(
        self,
        controller: Callable[[Self], object],
        period: float | str | None = None,
        *,
        rewind: bool = True,
    ) -> None:
        """Call `controller(simulation)` now and then every `period`, by default at each row.

        Args:
            rewind: Whether `restore` puts back what the controller remembers: its attributes, its
                closure, and the globals that it names.
        """
        self._check_not_acting("add a controller to")
        if not callable(controller):
            raise RamairError(
                f"A controller is a function of the simulation, unlike {controller!r}. Wire an FMU "
                "to the plant in a co-simulation's setup."
            )
        span = self._step if period is None else _positive("period", period)
        if span < 1e3 * self._slack():
            raise RamairError(f"A period of {span:g} s needs a shorter step than {self._step:g} s.")
        self._on_grid("period", self.time + span)
        label = getattr(controller, "__name__", type(controller).__name__)

        def act() -> None:
            try:
                controller(self)
            except Exception as error:
                error.add_note(f"In the controller {label}, at t = {self.time:.9g} s.")
                raise

        self._agenda.repeat(self.time, span, act)
        self._controllers += [controller] if rewind else []

    def advance(self, duration: float | str | None = None) -> None:
        """Run for this long; by default for one step.

        Raises:
            RunError: If a step fails. The simulation then stands at the last instant before it.
        """
        span = self._step if duration is None else parse_value("duration", duration, "s")
        if span < 0:
            raise RamairError(f"Cannot advance by {span:g} s. To go back, use `restore`.")
        self._check_not_acting("advance")
        self._make_ready()
        if self._ended:
            raise SimulationError(f"{self._ended} It cannot advance.")
        end = self._on_grid("duration", self.time + span)
        count = min(end - self._start, self._span) / self._step
        if 8 * count * self._width > recording.MEMORY_LIMIT:
            raise RamairError(
                f"{count:,.0f} rows of {self._width} columns exceed the limit of "
                f"{recording.MEMORY_LIMIT / 2**30:g} GiB. Give a longer step, or `history`."
            )
        self._advance_to(end)

    def _slack(self, time: float | None = None) -> float:
        sample = self._sampling.resolution or self._step
        return _SAME_TIME * sample + 4 * math.ulp(self.time if time is None else time)

    def _row_near(self, time: float) -> tuple[int, bool]:
        """The number of the last row that a time has reached, and whether it is that row's."""
        slack = self._slack(time)
        number = math.floor((time - self._start + slack) / self._step)
        return number, time - (self._start + number * self._step) <= slack

    def _on_grid(self, what: str, time: float) -> float:
        """A time, which is that of a row exactly if it is so but for rounding."""
        number, is_row = self._row_near(time)
        if not (is_row or self._journal.variable_step):
            raise RamairError(
                f"{self.name} takes only steps of {self._step:g} s, so the {what} must be a "
                "multiple of that."
            )
        return self._start + number * self._step if is_row else time

    def _advance_to(self, end: float) -> None:
        stepper, agenda = self._stepper, self._agenda
        last, ends_on_row = self._row_near(end)
        size = stepper.rows_in_block // self._sampling.parts + 1
        agenda.end, agenda.slack, self._is_acting = end, self._slack(end), True
        try:
            while True:
                first, starts_on_row = self._row_near(stepper.time)
                rows = self._start + self._step * np.arange(first + 1, min(first + size, last) + 1)
                has_rest = first + size >= last and end > stepper.time and not ends_on_row
                instants = np.concatenate([[stepper.time], rows, [end] * has_rest])
                is_row = np.ones(len(instants), bool)
                is_row[0], is_row[len(rows) + 1 :] = starts_on_row, False
                count = 0
                for block in stepper.advance(instants, is_row, actions=agenda):
                    self._history.add(block)
                    count = len(block.samples)
                self._journal.shorten(count)
                if first + size >= last:
                    break
        except RunEnded as ended:
            self._ended = str(ended)
        except BaseException as error:
            self._has_failed = isinstance(error, RamairError | KeyboardInterrupt)
            if isinstance(error, SimulationError) and not hasattr(error, "__notes__"):
                failure = recording.RunError(str(error))  # unlike a controller's, which has a note
                failure.partial = self._history.result()
                raise failure from None
            raise
        finally:
            self._is_acting, self._is_stale = False, self._history.time != self.time
            self._warnings += (texts := self._journal.take_warnings())
            for text in texts:
                warnings.warn(text, AccuracyWarning, stacklevel=3)

    def _check_not_acting(self, verb: str) -> None:
        if self._is_acting:
            raise RamairError(f"A controller cannot {verb} the simulation that calls it.")

    def _check_open(self) -> None:
        if not self._is_open:
            raise RamairError("The simulation is closed. Only its `result` and `time` remain.")

    def _make_ready(self) -> None:
        self._check_open()
        if self._has_failed:
            self._journal.recover(self.time)
            self._has_failed = False

    def save(self) -> Saved:
        """Keep all for `restore`: the model, the rows, the controllers and the timed actions."""
        self._check_not_acting("save")
        self._make_ready()
        if self._ended:
            raise SimulationError(f"{self._ended} It cannot be saved.")
        controllers, said = [*self._controllers], [*self._warnings]

        def restore_own() -> None:
            self._controllers, self._warnings = [*controllers], [*said]
            self._has_failed, self._is_stale, self._ended = False, True, None

        parts = (self._stepper, self._agenda, self._history)
        ways_back = [self._journal.mark(), *(part.save() for part in parts), restore_own]
        return Saved(self.time, self, [*ways_back, save_state(controllers)])

    def restore(self, saved: Saved) -> None:
        """Go to a saved state, earlier or later. A model that saves none is run again up to it."""
        self._check_not_acting("restore")
        self._check_open()
        if not isinstance(saved, Saved) or saved._owner is not self:
            raise RamairError("`restore` takes what `save` of the same simulation has returned.")
        for way_back in saved._ways_back:
            way_back()


def _positive(name: str, given: float | str) -> float:
    if not (span := parse_value(name, given, "s")) > 0:
        raise RamairError(f"{name} must be a positive time, not {span:g} s.")
    return span
