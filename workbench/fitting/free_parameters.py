"""The parameters of a fit: their bounds and first guesses, and their places among the unknowns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ...modelling.errors import RamairError, did_you_mean
from ...modelling.units import sharing_unit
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
    size: float = 0.0  # of its likely values, where the first guess does not tell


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
        None if v in (None, -math.inf, math.inf) else signal.parse(v) for v in [*limits, None][:3]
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
    """The unknowns are the shared parameters, then those of single runs.

    `own` has every run that counts: an operating point or a log, by its number.
    """

    shared: Sequence[FreeParameter]
    own: Mapping[int, Sequence[FreeParameter]]

    @cached_property
    def names(self) -> list[str]:
        every = (*self.shared, *(p for parameters in self.own.values() for p in parameters))
        return list(dict.fromkeys(p.name for p in every))

    @cached_property
    def places(self) -> list[tuple[FreeParameter, int]]:
        own = [(p, run) for run, parameters in self.own.items() for p in parameters]
        own.sort(key=lambda place: self.names.index(place[0].name))
        return [(p, -1) for p in self.shared] + own

    @cached_property
    def unknowns(self) -> Unknowns:
        order = self.names
        fields = [(p.start, p.low, p.high, p.size, r, order.index(p.name)) for p, r in self.places]
        return Unknowns(*(np.array(field) for field in zip(*fields, strict=True)))

    def split(self, values: np.ndarray) -> tuple[dict[str, float], dict[int, dict[str, float]]]:
        """The shared values, and those of each run."""
        found: dict[int, dict[str, float]] = {run: {} for run in (-1, *self.own)}
        for (parameter, run), value in zip(self.places, values.tolist(), strict=True):
            found[run][parameter.name] = value
        return found.pop(-1), found
