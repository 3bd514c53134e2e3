"""What a model declares about how it is stepped."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Real
from typing import Literal

from .errors import ModelError, caller
from .symbols import Value


def _check_positive(owner: object, *names: str) -> None:
    for name in names:
        value = getattr(owner, name)
        if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise ModelError(
                f"{caller()}: {type(owner).__name__}'s {name} must be a positive number, "
                f"not {value!r}."
            )


@dataclass(frozen=True)
class Experiment:
    """The default run of a model, declared as `self.experiment`.

    Args:
        stop: The end time.
        step: The communication step; by default a thousandth of `stop`.
        solver_step: The longest step of the real-time solver; by default `step`.
        inputs: For each input a constant, or `(time, value)` points. Real inputs are
            interpolated linearly and others are held. A repeated time is a step.
        steady: Start from steady state. States with `fixed=True` keep their start value.
        tolerance: The relative tolerance of the adaptive solver.
    """

    stop: float = 10.0
    step: float | None = None
    solver_step: float | None = None
    inputs: Mapping[str, float | Sequence[tuple[float, float]]] = field(default_factory=dict)
    steady: bool = False
    tolerance: float = 1e-7

    def __post_init__(self) -> None:
        _check_positive(self, "stop", "step", "solver_step", "tolerance")
        for name, points in self.input_points.items():
            times = [t for t, _ in points]
            if not points or any(a > b for a, b in pairwise(times)):
                raise ModelError(f"The experiment's input {name!r} needs points in time order.")
            if not all(math.isfinite(x) for point in points for x in point):
                raise ModelError(f"The experiment's input {name!r} has a value that is not finite.")

    @property
    def communication_step(self) -> float:
        """`step`, or its default."""
        return self.step or self.stop / 1000

    @property
    def input_points(self) -> dict[str, list[tuple[float, float]]]:
        """`inputs`, with each constant as a single point."""
        return {
            name: [(float(t), float(v)) for t, v in given]
            if not isinstance(given, int | float)
            else [(0.0, float(given))]
            for name, given in (self.inputs or {}).items()
        }


@dataclass(frozen=True, eq=False)
class Rate:
    """Multi-rate integration: a model's step and method in real time, declared as `self.rate`.

    It covers the states of the model and of those sub-models that declare no rate themselves.

    Args:
        step: Its step. A shorter one than the solver's subdivides each solver step. A longer one
            spreads the work over the solver's steps, and the model's `Output`s are held between
            its own. By default the solver's.
        method: "implicit" (L-stable) or "explicit" (Heun's method, which needs no Jacobian).
        limit: An expression for the longest stable step, such as a CFL limit. The step is
            subdivided to stay under it.
        max_substeps: The most substeps that `limit` may ask of one solver step, which bounds
            the work. A step that needs more fails.
    """

    step: float | None = None
    method: Literal["implicit", "explicit"] = "implicit"
    limit: Value | None = None
    max_substeps: int = 10_000

    def __post_init__(self) -> None:
        _check_positive(self, "step", "max_substeps")
        if self.method not in ("implicit", "explicit"):
            raise ModelError(f'A Rate\'s method is "implicit" or "explicit", not {self.method!r}.')
