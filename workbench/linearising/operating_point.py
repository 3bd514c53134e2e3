"""An FMU at the instant of a linear model: its derivatives, and whether they exist."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np

from ...modelling.errors import RamairError, SimulationError
from ..simulators import FmuSimulator

_HERE = "operating point"
_NEAR, _NEARER = 1e-6, 1e-8  # of an input's size


class NoDerivativeError(RamairError):
    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"The input {name} has no derivative{cause}")
        self.name = name


class OperatingPoint:
    """`inputs` has the value of each Real input."""

    def __init__(self, fmu: FmuSimulator, time: float) -> None:
        self.fmu, self.time = fmu, time
        names = [name for name in fmu.names("input") if fmu.signals[name].dtype is float]
        self.inputs = dict(zip(names, fmu.reader(names)(), strict=True))
        fmu.save(_HERE)

    def size(self, name: str) -> float:
        return max(abs(self.inputs[name]), abs(self.fmu.signals[name].nominal or 0.0)) or 1.0

    def allows(self, name: str, change: float) -> bool:
        return self.fmu.signals[name].first_refused(np.array([self.inputs[name] + change])) is None

    @contextmanager
    def moved(self, name: str | None = None, change: float = 0.0) -> Iterator[None]:
        """With one input changed. Afterwards the FMU is back, also from a failure."""
        try:
            if name is not None:
                self.fmu.writer([name])([self.inputs[name] + change])
            yield
        finally:
            self.fmu.restore(_HERE)

    def jacobian(self, knowns: Sequence[str], rows: Sequence[str]) -> np.ndarray:
        """Refuses, by its name, an input at whose value a slope is infinite."""
        try:
            with self.moved():
                found = [self.fmu.derivatives(rows, known) for known in knowns]
        except SimulationError as error:
            for name in self.inputs:
                change = _NEAR * self.size(name) * (1 if self.allows(name, _NEAR) else -1)
                with suppress(SimulationError), self.moved(name, change):
                    self.fmu.derivatives(rows, name)
                    raise self.refusal(name, "a slope is infinite there") from None
            raise RamairError(
                f"There is no linear model at t = {self.time:.9g} s. {error}"
            ) from None
        return np.array(found).reshape(len(knowns), len(rows)).T

    def sides(self, name: str) -> list[float]:
        """Small changes of an input, to each side that its range allows."""
        reach = _NEAR * self.size(name)
        return [change for change in (-reach, reach) if self.allows(name, change)]

    def kinks(self, name: str, rows: Sequence[str]) -> np.ndarray:
        """By how much the slope of each of these differs on the two sides of an input's value.

        Refuses an input at whose value one of them jumps.
        """
        if not (rows and self.fmu.feeds_through):
            return np.zeros(len(rows))
        sides, read = self.sides(name), self.fmu.reader(rows)

        def spread(share: float) -> tuple[np.ndarray, np.ndarray]:
            """Across the value, of the unknowns and of their slopes: the range and the size."""
            found = []
            for side in sides if len(sides) == 2 else [0, *sides]:
                with self.moved(name, side * share):
                    found.append([read(), self.fmu.derivatives(rows, name)])
            return np.ptp(found, axis=0), np.abs(found).max(axis=0)

        try:
            (near, size), (nearer, _) = spread(1), spread(_NEARER / _NEAR)
        except SimulationError as error:
            raise self.refusal(name, f"beside it the model fails. {error}".rstrip(".")) from None
        stays = (nearer > 0.5 * near) & (nearer > 1e-4 * size) & (nearer > 1e-12)
        if stays[0].any():
            raise self.refusal(name, f"{rows[int(stays[0].argmax())]} jumps there")
        return nearer[1] * stays[1]

    def refusal(self, name: str, cause: str) -> NoDerivativeError:
        value = f"{self.inputs[name]:.9g} {self.fmu.signals[name].unit or ''}".rstrip()
        return NoDerivativeError(name, f" at {value}: {cause}.")
