"""Tell when an input has a pulse that the communication points miss or misshape."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping

import numpy as np

from ..simulators import AccuracyWarning, Simulator
from .inputs import sampled_rows

_LOST = 0.1  # of the input's range
_MISSHAPEN = 0.25  # of a pulse's area


def warn_of_short_pulses(
    simulator: Simulator,
    points: Mapping[str, np.ndarray],
    instants: Callable[[], np.ndarray],
    prefix: str = "",
) -> None:
    """An input is held from each of the `instants` to the next. Only a pulse calls for them."""
    pulsed = {name: table for name, table in points.items() if len(table) > 2}
    if not pulsed or len(times := instants()) < 2:
        return
    for name, table in pulsed.items():
        held = sampled_rows(simulator, {name: table}, times)[:, 0]
        near = _short_pulse(table, times, held, simulator.signals[name].variability == "continuous")
        if near is not None:
            warnings.warn(
                f"{prefix}The input {name} has a pulse near t = {near:.6g} s that a step of "
                f"{times[1] - times[0]:.3g} s misses or misshapes, since inputs are held over it. "
                "Give a shorter --step.",
                AccuracyWarning,
                stacklevel=4,
            )


def _short_pulse(
    table: np.ndarray, times: np.ndarray, held: np.ndarray, is_linear: bool
) -> float | None:
    t, values = table.T
    least = _LOST * np.ptp(values)
    steps = np.searchsorted(times, t).clip(1, len(times) - 1)
    slack = 1e-6 * (times[steps] - times[steps - 1])
    inside = (t > times[steps - 1] + slack) & (t < times[steps] - slack)
    low, high = np.minimum(held[steps - 1], held[steps]), np.maximum(held[steps - 1], held[steps])
    lost = inside & (np.maximum(low - values, values - high) > least)
    if lost.any():
        return float(t[lost.argmax()])
    # A pulse that one point alone has seen lasts for a step, whatever its length.
    rise, fall = held[1:-1] - held[:-2], held[1:-1] - held[2:]
    heights = np.where(rise * fall > 0, np.minimum(np.abs(rise), np.abs(fall)), 0)
    for i in np.flatnonzero(heights > 5 * least)[:1000] + 1:
        around = np.linspace(times[i - 1], times[i + 1], 401)[1::2]
        before = np.maximum(np.searchsorted(t, around, side="right") - 1, 0)
        mean = (np.interp(around, t, values) if is_linear else values[before]).mean()
        if (
            abs(mean - (held[i - 1] + 2 * held[i] + held[i + 1]) / 4)
            > _MISSHAPEN * heights[i - 1] / 2
        ):
            return float(times[i])
    return None
