"""The parameters of a fit: their bounds and first guesses, and their places among the unknowns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...modelling.errors import RamairError, did_you_mean
from ...modelling.units import parse_value, sharing_unit
from .least_squares import Unknowns
from .predictions import Rig

Ranges: TypeAlias = "Mapping[str, Sequence[float | str | None] | None] | Sequence[str]"
"""Names, each if wanted with `(low, high)`, `(low, high, guess)` or "low:high:guess unit"."""


@dataclass(frozen=True)
class FreeParameter:
    name: str
    low: float
    high: float
    start: float


def free_parameters(ranges: Ranges, rig: Rig) -> list[FreeParameter]:
    """What is left out comes from the model: its limits, and its present value."""
    if isinstance(ranges, str):
        ranges = [ranges]
    given = ranges if isinstance(ranges, Mapping) else dict.fromkeys(ranges)
    return [_one(name, limits, rig) for name, limits in given.items()]


def _one(name: str, limits: Sequence[float | str | None] | None, rig: Rig) -> FreeParameter:
    signal = rig.simulator.signals.get(name)
    if signal is None:
        known = [s.name for s in rig.simulator.signals.values() if s.settable]
        raise RamairError(f"There is no parameter {name!r} to fit.{did_you_mean(name, known)}")
    if not signal.settable or signal.dtype is not float:
        why = "is not a real number" if signal.settable else "is calculated by the model"
        raise RamairError(f"{name!r} cannot be fitted: it {why}.")
    limits = (None, None) if limits is None else limits
    if isinstance(limits, str) and limits.count(":") in (1, 2):
        limits = [place or None for place in sharing_unit(limits.split(":"))]
    if not isinstance(limits, tuple | list) or len(limits) not in (2, 3):
        raise RamairError(
            f"{name}: give (low, high), (low, high, guess) or LOW:HIGH:GUESS, not {limits!r}."
        )
    low, high, start = (
        None
        if v in (None, -math.inf, math.inf)
        else parse_value(name, v, signal.unit, signal.relative)
        for v in [*limits, None][:3]
    )
    low = max((v for v in (low, signal.min) if v is not None), default=-math.inf)
    high = min((v for v in (high, signal.max) if v is not None), default=math.inf)
    if not low < high:
        raise RamairError(f"{name}: the lower bound {low:g} is not below the upper, {high:g}.")
    if start is None:
        start = min(max(rig.settings.get(name, signal.start or 0.0), low), high)
    if not low <= start <= high:
        raise RamairError(f"{name}: the first guess {start:g} is not within {low:g} to {high:g}.")
    return FreeParameter(name, low, high, start)


@dataclass(frozen=True)
class Layout:
    """The unknowns are the shared parameters, then each of `per_row` for each of `rows`."""

    shared: Sequence[FreeParameter]
    per_row: Sequence[FreeParameter]
    rows: Sequence[int]

    @property
    def places(self) -> list[tuple[FreeParameter, int]]:
        return [(p, -1) for p in self.shared] + [(p, r) for p in self.per_row for r in self.rows]

    @property
    def unknowns(self) -> Unknowns:
        order = [*self.shared, *self.per_row]
        fields = [(p.start, p.low, p.high, row, order.index(p)) for p, row in self.places]
        return Unknowns(*(np.array(field) for field in zip(*fields, strict=True)))

    def split(self, values: np.ndarray) -> tuple[dict[str, float], dict[int, dict[str, float]]]:
        """The shared values, and those of each row."""
        found: dict[int, dict[str, float]] = {row: {} for row in (-1, *self.rows)}
        for (parameter, row), value in zip(self.places, values.tolist(), strict=True):
            found[row][parameter.name] = value
        return found.pop(-1), found
