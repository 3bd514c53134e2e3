"""What every simulator offers."""

from __future__ import annotations

import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType

import numpy as np

from ...modelling.errors import RamairError, SimulationError, did_you_mean, listing
from ...modelling.units import parse_value
from .loop import Loop
from .units import UnitDefinitions

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)


class AccuracyWarning(UserWarning):
    """A run has ended, but its result may be wrong."""


class RunEnded(SimulationError):
    """An FMU has ended its run itself, at `time`. Its variables can still be read."""

    time: float


@dataclass(frozen=True)
class Signal:
    """What a simulator tells of a variable. Only one that can be set has a `start`."""

    name: str
    causality: str = "local"
    dtype: type = float
    unit: str | None = None
    display_unit: str | None = None
    relative: bool = False
    start: float | None = None
    min: float | None = None
    max: float | None = None
    variability: str = "continuous"
    doc: str = ""
    display_scale: tuple[float, float] | None = None  # to `display_unit`, if its FMU defines that
    nominal: float | None = None
    items: Mapping[str, int] = field(default_factory=dict, compare=False)  # of an enumeration
    units: UnitDefinitions = field(default=UnitDefinitions(), compare=False, repr=False)

    @property
    def settable(self) -> bool:
        return self.start is not None or self.causality == "input"

    @property
    def can_vary(self) -> bool:
        """Whether it may be set during a run."""
        return self.causality == "input" or (self.settable and self.variability == "tunable")

    @property
    def is_held(self) -> bool:
        """Whether it keeps its value between the points of a table, and does not ramp."""
        return self.dtype is not float or self.variability == "discrete"

    def conversion(self, written: str) -> tuple[float, float]:
        """The factor and offset that turn a value in the unit `written` into one in its own."""
        return self.units.conversion(written, self.unit or "1", self.relative)

    def parse(self, given: object) -> float:
        """Its value from a number, a truth value, an enumeration's name, or text with a unit."""
        quantity = _QUANTITY.fullmatch(given) if isinstance(given, str) else None
        if isinstance(given, str) and given.strip() in self.items:
            return float(self.items[given.strip()])
        if isinstance(given, str) and self.items and not quantity:
            raise RamairError(
                f"{self.name} has no item {given!r}.{did_you_mean(given, self.items)} "
                f"It has: {listing(self.items)}."
            )
        if not (quantity and quantity[2] and (self.units.bases or self.units.displays)):
            return parse_value(self.name, given, self.unit, self.relative)
        try:
            factor, offset = self.conversion(quantity[2])
        except RamairError as error:
            raise RamairError(f"{self.name} = {given}: {error}") from None
        return parse_value(self.name, factor * float(quantity[1]) + offset, None)

    def checked(self, given: object) -> float:
        """As `parse`, but refuses a value that this variable cannot take."""
        if self.dtype is bool and isinstance(given, bool):  # a controller sets many, and often
            return float(given)
        value = self.parse(given)
        is_plain = self.dtype is float or value in (0, 1)
        low, high = self.min, self.max
        is_within = (low is None or value >= low) and (high is None or value <= high)
        is_sound = is_plain and is_within and not self.items
        if not is_sound and (refused := self.first_refused(np.array([value]))):
            raise RamairError(refused[1])
        return value

    def first_refused(self, values: np.ndarray) -> tuple[int, str] | None:
        """The place of the first value that this variable cannot take, and a sentence on why."""
        faults = [(~np.isfinite(values), "that is not finite")]
        if self.dtype is bool:
            faults.append(((values != 0) & (values != 1), "that is neither true nor false"))
        elif self.dtype is int:
            broken = (values != np.round(values)) | (np.abs(values) >= 2**31)
            faults.append((broken, "that is not a 32-bit whole number"))
        if self.items:
            unnamed = ~np.isin(values, list(self.items.values()))
            faults.append((unnamed, f"that is none of its items, {listing(self.items)}"))
        unit = f" {self.unit}" if self.unit and self.unit != "1" else ""
        if self.min is not None:
            faults.append((values < self.min, f"its minimum is {self.min:.9g}{unit}"))
        if self.max is not None:
            faults.append((values > self.max, f"its maximum is {self.max:.9g}{unit}"))
        for wrong, reason in faults:
            if wrong.any():
                place = int(wrong.argmax())
                return place, f"{self.name} cannot be set to {values[place]:.9g}{unit}: {reason}."
        return None


TIME = Signal("time", "independent", unit="s")


@dataclass(frozen=True)
class Defaults:
    """The run that a model asks for."""

    start: float = 0.0
    stop: float | None = None
    step: float | None = None
    inputs: Mapping[str, Sequence[Sequence[float]]] = field(default_factory=dict)
    tolerance: float | None = None


class Simulator(ABC):
    """Set values, `initialise`, and `step`. After `reset` it can be used again."""

    name: str
    signals: dict[str, Signal]
    defaults: Defaults
    feeds_through = True
    """Whether outputs answer an input that is set, without a step in between."""
    variable_step = True
    """Whether its communication steps may differ in length."""
    can_save = False
    """Whether it has `save`, `restore` and `forget`."""
    wires: Mapping[str, str] = MappingProxyType({})
    """For each input that it drives itself, the source."""

    @abstractmethod
    def writer(self, names: Sequence[str]) -> Callable[[Sequence[float]], None]:
        """A function that sets these variables."""

    @abstractmethod
    def reader(self, names: Sequence[str]) -> Callable[[], Sequence[float]]:
        """A function that gives the present values of these variables."""

    @abstractmethod
    def initialise(self, time: float) -> None: ...

    @abstractmethod
    def step(self, time: float, step: float) -> None:
        """Raises `RunEnded` if the model ends its run within this step."""

    @abstractmethod
    def reset(self) -> None:
        """Forget all settings and steps, also a failed one. Readers and writers stay valid."""

    @abstractmethod
    def take_warnings(self) -> list[str]:
        """What it has warned of since the last call, each once. A `reset` keeps them."""

    def compiled_loop(
        self, columns: Mapping[str, int], width: int, calls: list[tuple] | None = None
    ) -> Loop | None:
        """A faster `PythonLoop`, if it has one. That adds to `calls` how to do its work again."""
        return None

    def save(self, name: Hashable) -> None:
        """Keep the whole state until the next `reset`, in place of any of that name."""
        raise NotImplementedError

    def restore(self, name: Hashable) -> None:
        """This also ends a failure."""
        raise NotImplementedError

    def forget(self, name: Hashable) -> None:
        raise NotImplementedError

    def holds(self, name: str) -> bool:
        """Whether a variable can be set during a run, and changes in no other way."""
        return self.signals[name].can_vary

    def own_step(self) -> float:
        """Nothing that it computes is shorter than this; 0 if its solver chooses its steps."""
        return 0.0

    def coarse_models(self) -> dict[str, float]:
        """In a co-simulation, the step of each model whose solver takes shorter ones."""
        return {}

    def report_warnings(self) -> None:
        for text in self.take_warnings():
            warnings.warn(text, AccuracyWarning, stacklevel=4)

    @property
    def has_fixed_step(self) -> bool:
        """Whether it runs on the real-time solver."""
        return "solver.step" in self.signals and "solver.tolerance" not in self.signals

    def names(self, *causalities: str) -> list[str]:
        return [
            s.name for kind in causalities for s in self.signals.values() if s.causality == kind
        ]

    def signal(self, name: str) -> Signal:
        if name not in self.signals:
            raise RamairError(
                f"{self.name} has no variable {name!r}.{did_you_mean(name, self.signals)}"
            )
        return self.signals[name]

    def set(self, settings: Mapping[str, object]) -> dict[str, float]:
        """Set parameters, inputs or start values, perhaps from text. Returns them as numbers."""
        values = []
        for name, given in settings.items():
            signal = self.signal(name)
            if not signal.settable:
                raise RamairError(f"{name} cannot be set: it is calculated by the model.")
            values.append(signal.checked(given))
        self.writer(list(settings))(values)
        return dict(zip(settings, values, strict=True))
