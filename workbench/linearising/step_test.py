"""Hold a linear model against small steps of the model itself.

Derivatives know nothing of delays, samples and events, nor of a model that is not at rest.
"""

from __future__ import annotations

import math
import warnings

import numpy as np

from ...modelling.errors import SimulationError
from ..simulators import AccuracyWarning
from .linear_model import LinearModel
from .operating_point import NoDerivativeError, OperatingPoint

TOLERANCE = 0.02
_SIZE = 1e-4  # of a step, relative to the input
_NOISE = 1e-9  # of an output's size
_SAMPLES = 100
_GROWTH = 3.0  # time constants of an unstable mode, after which a step is no longer small


def check_steps(linear: LinearModel, point: OperatingPoint, duration: float, step: float) -> None:
    """Fills `step_errors`. All other inputs are held. `step` is the model's communication step."""
    fastest = np.linalg.eigvals(linear.A).real.max(initial=0.0)
    duration = min(duration, _GROWTH / fastest) if fastest > 0 else duration
    span = step * max(round(duration / _SAMPLES / step), 1)
    count, fmu = max(math.floor(duration / span + 1e-9), 1), point.fmu
    read = fmu.reader(linear.outputs)

    def response(name: str | None = None, change: float = 0.0) -> np.ndarray:
        with point.moved(name, change):
            return np.array([fmu.step(point.time + k * span, span) or read() for k in range(count)])

    predicted = linear.step_response(span, count)
    try:
        held = response()
        for column, name in enumerate(linear.inputs):
            change = _SIZE * point.size(name)
            change = change if point.allows(name, change) else -change
            actual, own = response(name, change) - held, change * predicted[:, :, column]
            peak, noise = np.abs(actual).max(axis=0), _NOISE * np.abs(held).max(axis=0) + 1e-13
            if not own.any() and (peak > noise).any():
                raise NoDerivativeError(
                    name,
                    f": it reaches {linear.outputs[int((peak > noise).argmax())]} only through a "
                    "delay, a sample, an event, a hidden state, or a law without a slope here.",
                )
            errors = np.abs(actual - own).max(axis=0) / np.maximum(peak, noise / TOLERANCE)
            linear.step_errors.update(
                {(name, output): float(e) for output, e in zip(linear.outputs, errors, strict=True)}
            )
    except SimulationError as error:
        message = f"The linear model could not be checked against small steps. {error}"
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    pair, worst = max(linear.step_errors.items(), key=lambda item: item[1], default=("", 0.0))
    if worst > TOLERANCE:
        warnings.warn(
            f"Within {count * span:.3g} s of a small step of {pair[0]}, the linear model's "
            f"{pair[1]} is off by {worst:.0%} of the response. The model may not be at rest, or "
            "have a delay, a sampled part, a hidden state or a kink on the way. Or the solver's "
            "steps are too long to follow the equations: try solver.refinement, or a shorter step.",
            AccuracyWarning,
            stacklevel=3,
        )
