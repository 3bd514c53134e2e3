"""A variable of a result within a window of time, and how to speak of it."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError
from ...modelling.units import parse_value
from ..cosimulation.wiring import full_name
from ..running.between_rows import Course, course
from ..simulators import AccuracyWarning, Signal
from ..tables.columns import display, signal_in


def seconds(time: float) -> str:
    return f"{1e3 * time:.4g} ms" if 0 < abs(time) < 0.1 else f"{time:.6g} s"


def column(result: pd.DataFrame, name: str) -> str:
    """The column that a name stands for. In a co-simulation's result it may lack its "model."."""
    if not isinstance(result, pd.DataFrame):
        raise RamairError(
            f"A requirement needs a result, which is a DataFrame, not {type(result).__name__}."
        )
    if name in result:
        return name
    return full_name(name, [str(each) for each in result], result.attrs.get("inputs", ()))


def unseen(result: pd.DataFrame, name: str, resolution: float, warn: bool) -> str:
    """A sentence, with a leading space, if the model may have done more than the result shows."""
    attrs, model = result.attrs, name.partition(".")[0]
    needed, slack = attrs.get("model_step"), 1 + 1e-6
    if model in attrs.get("coarse_models", ()):
        resolution = max(resolution, attrs["coarse_models"][model])
        advice = f"In the setup, give {model} the step of its solver."
    elif needed is not None and resolution <= needed * slack:
        return ""
    else:
        example = f'resolution="{seconds(needed)}"' if needed else "a `resolution`"
        advice = f"To see more, run with {example}, and judge the result as it is returned."
    text = f"{name} was seen only every {seconds(resolution)}, and not between those rows."
    if warn and needed is not None and resolution > attrs.get("resolution", 0.0) * slack:
        warnings.warn(f"{text} {advice}", AccuracyWarning, stacklevel=3)
    return f" {text}"


@dataclass(frozen=True, eq=False)
class Trace:
    """`times` and `values` are joined by straight lines, and a jump has two of one time."""

    signal: Signal
    whole: Course
    times: np.ndarray
    values: np.ndarray
    asked_end: float

    @classmethod
    def of(
        cls, result: pd.DataFrame, name: str, after: float | str | None, until: float | str | None
    ) -> Trace:
        """The window ends no later than the result, whatever is asked."""
        signal = signal_in(result, column(result, name))
        signal_in(result, "time")
        if result.empty or not result["time"].is_monotonic_increasing:
            raise RamairError("A requirement needs a result with rows, in the order of time.")
        whole = course(result, signal.name)
        times, values = whole.times, whole.values
        if signal.dtype is not float:
            times, values = np.repeat(times, 2)[1:], np.repeat(values, 2)[:-1]
            whole = Course(times, values, whole.resolution)
        first = times[0] if after is None else parse_value("after", after, "s")
        last = times[-1] if until is None else parse_value("the window's end", until, "s")
        slack = 1e-6 * whole.resolution
        if not times[0] - slack <= first <= min(last, times[-1] + slack):
            raise RamairError(
                f"The requirement on {signal.name} begins at {seconds(first)}, but "
                + (
                    f"ends at {seconds(last)}."
                    if until is not None and last < first
                    else f"the result is from {seconds(times[0])} to {seconds(times[-1])}."
                )
            )
        first, last = (_snapped(times, time, slack) for time in (first, last))
        end = min(last, times[-1])
        inside = (first < times) & (times <= end)
        ends = np.interp([first, end], times, values)  # at a jump, the later value
        cut = np.r_[first, times[inside], end], np.r_[ends[0], values[inside], ends[1]]
        if (lost := ~np.isfinite(cut[1])).any():
            raise RamairError(f"{signal.name} has no value at {seconds(cut[0][lost.argmax()])}.")
        return cls(signal, whole, *cut, last)

    def check_complete(self) -> None:
        if self.asked_end > self.times[-1]:
            raise RamairError(
                f"The requirement on {self.signal.name} lasts until {seconds(self.asked_end)}, but "
                f"the result ends at {seconds(self.times[-1])}. Run for longer."
            )

    def text(self, value: float) -> str:
        """A value, in the display unit."""
        if self.signal.dtype is bool and value in (0, 1):
            return str(bool(value)).lower()
        unit, factor, offset = display(self.signal)
        return f"{factor * value + offset:.5g} {unit}".rstrip()

    def amount(self, difference: float) -> str:
        unit, factor, _ = display(replace(self.signal, relative=True))
        return f"{factor * difference:.3g} {unit}".rstrip()


def _snapped(times: np.ndarray, time: float, slack: float) -> float:
    """3 * 0.1 s is 0.3 s."""
    nearest = float(times[np.abs(times - time).argmin()])
    return nearest if abs(nearest - time) <= slack else float(time)
