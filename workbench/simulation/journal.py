"""A simulator that can go back, whether or not the one within can save its state."""

from __future__ import annotations

import itertools
import weakref
from collections.abc import Callable, Mapping, Sequence

from ..simulators import Signal, Simulator
from ..simulators.loop import Loop

_LATEST = "latest"
_LONGEST = 4096  # samples, before a checkpoint takes their place


class Journal(Simulator):
    """Notes each call that has succeeded since the last checkpoint, to make them again.

    Without saved states, the only checkpoint is the start.

    Args:
        settings: What the simulator is given after a reset.
        extra: Variables that the simulator knows nothing of. They can be set, and keep their value.
    """

    def __init__(
        self, simulator: Simulator, settings: Mapping[str, object], extra: Mapping[str, Signal]
    ) -> None:
        self.name, self.defaults, self.wires = simulator.name, simulator.defaults, simulator.wires
        self.signals, self.variable_step = {**simulator.signals, **extra}, simulator.variable_step
        self._simulator, self._settings, self._extra = simulator, settings, extra
        self._step = simulator.step
        self._calls: list[tuple] = []  # each a function and its arguments
        self._samples = 0  # since the last checkpoint
        self._keys, self._unused = itertools.count(), list[int]()

    def holds(self, name: str) -> bool:
        return name in self._extra or self._simulator.holds(name)

    def take_warnings(self) -> list[str]:
        return self._simulator.take_warnings()

    def reader(self, names: Sequence[str]) -> Callable[[], Sequence[float]]:
        """Of an extra variable it gives the start. A `Stepper` holds its later values."""
        read = self._simulator.reader([name for name in names if name not in self._extra])
        if not self._extra.keys() & names:
            return read

        def read_with_extras() -> Sequence[float]:
            own, extra = iter(read()), self._extra
            return [extra[name].start or 0.0 if name in extra else next(own) for name in names]

        return read_with_extras

    def writer(self, names: Sequence[str]) -> Callable[[Sequence[float]], None]:
        places = [i for i, name in enumerate(names) if name not in self._extra]
        write = self._simulator.writer([names[i] for i in places])

        def write_and_note(values: Sequence[float]) -> None:
            own = [values[i] for i in places]
            write(own)
            self._calls.append((write, own))

        return write_and_note

    def compiled_loop(
        self, columns: Mapping[str, int], width: int, calls: list[tuple] | None = None
    ) -> Loop | None:
        return self._simulator.compiled_loop(columns, width, self._calls)

    def initialise(self, time: float) -> None:
        self._simulator.initialise(time)
        self._calls.append((self._simulator.initialise, time))
        self._checkpoint()

    def step(self, time: float, step: float) -> None:
        self._step(time, step)
        self._calls.append((self._step, time, step))

    def reset(self) -> None:
        self._simulator.reset()
        self._simulator.set(self._settings)

    def _checkpoint(self) -> None:
        if self._simulator.can_save:
            self._simulator.save(_LATEST)
            self._calls[:], self._samples = [], 0

    def shorten(self, samples: int) -> None:
        """Is told how many samples each block has."""
        self._samples += samples
        if self._samples > _LONGEST:
            self._checkpoint()

    def recover(self, time: float) -> None:
        """Go back to `time`, from a step that has failed there or was interrupted."""
        calls = self._calls
        while calls and calls[-1][0] == self._step and calls[-1][1] >= time:
            calls.pop()
        self._replay()

    def _replay(self) -> None:
        if self._simulator.can_save:
            self._simulator.restore(_LATEST)
        else:
            self.reset()
        for function, *arguments in self._calls:
            function(*arguments)
        self._simulator.take_warnings()  # they have been given before

    def mark(self) -> Callable[[], None]:
        """Returns the way back to here. The saved state is freed once that is dropped."""
        simulator, key, calls = self._simulator, next(self._keys), [*self._calls]

        def replay() -> None:
            self._calls[:] = calls
            self._replay()

        def restore() -> None:
            simulator.restore(key)
            self._checkpoint()

        if not simulator.can_save:
            return replay
        while self._unused:
            simulator.forget(self._unused.pop())
        simulator.save(key)
        weakref.finalize(restore, self._unused.append, key)  # any thread may do the dropping
        return restore
