"""The values that a requirement allows, and the times that a variable spends outside them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...modelling.errors import RamairError
from .trace import Trace


@dataclass(frozen=True)
class Band:
    """`words` is such as "below 260 °C"."""

    low: float
    high: float
    words: str

    @classmethod
    def of(cls, trace: Trace, above: object, below: object, equals: object) -> Band:
        signal = trace.signal
        if (equals is None) == (above is None and below is None):
            raise RamairError(f"Give {signal.name} a limit: `above`, `below` or both; or `equals`.")
        if equals is not None:
            value = signal.parse(equals)
            if value != round(value) or (trace.values != trace.values.round()).any():
                raise RamairError(
                    f"`equals` is for Booleans and whole numbers. Give {signal.name} a band, with "
                    "`above` and `below`."
                )
            return cls(value - 0.5, value + 0.5, trace.text(value))
        low = -math.inf if above is None else signal.parse(above)
        high = math.inf if below is None else signal.parse(below)
        if low > high:
            raise RamairError(
                f"{signal.name} cannot be both above {trace.text(low)} and below "
                f"{trace.text(high)}."
            )
        if above is None or below is None:
            side, limit = ("below", high) if above is None else ("above", low)
            return cls(low, high, f"{side} {trace.text(limit)}")
        return cls(low, high, f"between {trace.text(low)} and {trace.text(high)}")

    def distance(self, values: np.ndarray) -> np.ndarray:
        """From the nearer limit; negative outside."""
        return np.minimum(values - self.low, self.high - values)

    def distances(self, trace: Trace) -> tuple[np.ndarray, np.ndarray]:
        """Times and `distance`, joined by straight lines too."""
        times, values = trace.times, trace.values
        if math.isfinite(middle := (self.low + self.high) / 2):  # where the nearer limit changes
            offset = values - middle
            i = np.flatnonzero((offset[:-1] * offset[1:] < 0) & (np.diff(times) > 0))
            passing = times[i] + (times[i + 1] - times[i]) * offset[i] / (offset[i] - offset[i + 1])
            times, values = np.insert(times, i + 1, passing), np.insert(values, i + 1, middle)
        return times, self.distance(values)


def spans_below(times: np.ndarray, values: np.ndarray, level: float) -> np.ndarray:
    """Rows of the start and the end of each time for which the values are below a level."""
    is_below = values < level
    i = np.flatnonzero(is_below[:-1] != is_below[1:])
    shares = (level - values[i]) / (values[i + 1] - values[i])
    crossings = times[i] + shares * (times[i + 1] - times[i])
    return np.r_[times[:1][is_below[:1]], crossings, times[-1:][is_below[-1:]]].reshape(-1, 2)


def least_lasting(times: np.ndarray, values: np.ndarray, duration: float) -> tuple[float, float]:
    """The highest level that the values are never below for more than `duration` at a time.

    Also returns when that time would be up, under a level just higher.
    """
    allowed = duration * (1 + 1e-9)

    def too_long(level: float) -> np.ndarray:
        spans = spans_below(times, values, level)
        return spans[spans[:, 1] - spans[:, 0] > allowed]

    low, high = float(values.min()), float(np.nextafter(values.max(), math.inf))
    if low < 0 < high:  # so that the sign is exact
        low, high = (low, 0.0) if len(too_long(0.0)) else (0.0, high)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if len(too_long(middle)) else (middle, high)
    return low, float(too_long(high)[0, 0]) + duration
