"""The modes of the linearised model that a step does not resolve."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...fmu_build.package.timing import Timing
from ...modelling.errors import listing
from .quantities import duration
from .trials import Trials

MOST_STATES = 1500
_INSTANTS = ((100, 17), (400, 5), (MOST_STATES, 2))  # up to so many states, so many instants
_ERROR_CONSTANT = 0.04  # of ROS2: the error of a mode, for each radian, over (radians a step)²
_OSCILLATES, _RINGS = 0.7, 0.05  # damping ratios
_FOLLOWED = 0.25  # radians a step, or the logarithm of a growth
_SETTLED = 2.0  # time constants in a step
_TAKES_PART = 0.3  # a state's participation in a mode, relative to the largest


@dataclass(frozen=True)
class Mode:
    """An eigenvalue at some `time`, the states that take most part in it, and their step."""

    eigenvalue: complex
    states: tuple[str, ...]
    step: float
    time: float

    @property
    def damping(self) -> float:
        return -self.eigenvalue.real / abs(self.eigenvalue)

    @property
    def kind(self) -> str:
        oscillates = abs(self.damping) < _OSCILLATES
        return "oscillation" if oscillates else "decay" if self.damping > 0 else "growth"

    @property
    def speed(self) -> float:
        """In radians or time constants a step."""
        return abs(self.eigenvalue) * self.step

    def longest_step(self, share: float, stop: float) -> float:
        """That resolves it. An oscillation gathers error for as long as it lasts."""
        rate = abs(self.eigenvalue)
        if self.kind != "oscillation":
            return (_SETTLED if self.kind == "decay" else _FOLLOWED) / rate
        radians = min(rate * stop, 1 / max(self.damping, 1e-300))
        return min(1.0, math.sqrt(share / (_ERROR_CONSTANT * radians))) / rate

    def __str__(self) -> str:
        names, rate = listing(self.states, 4), abs(self.eigenvalue)
        if self.kind == "oscillation":
            period = 2 * math.pi / abs(self.eigenvalue.imag)
            damping = abs(round(100 * self.damping, 1))
            return (
                f"{names}: an oscillation of {1 / period:.3g} Hz with a damping of "
                f"{damping:g}%, at {period / self.step:.3g} steps a period."
            )
        return f"{names}: a {self.kind} with a time constant of {duration(1 / rate)}."


def find_modes(trials: Trials, timing: Timing, rates: dict[str, str]) -> list[Mode]:
    """At instants all over the scenario; of those with the same states and kind, the fastest.

    `rates` has each state's derivative. Modes of states that limit their own step are left out.
    """
    from scipy.linalg import eig  # slow to import

    states, steps = list(rates), {}
    for group in (group for group in timing.groups if not group.is_limited):
        steps |= dict.fromkeys(group.states, group.step or trials.solver_step)
    found: dict[tuple[str, frozenset[str]], Mode] = {}

    def linearise(time: float) -> None:
        jacobian = trials.setup.player.jacobian(list(rates.values()), states)
        if jacobian is None:
            return
        values, left, right = eig(jacobian, left=True)  # pyright: ignore[reportAssignmentType]
        for value, shares in zip(values.tolist(), np.abs(left * right).T, strict=True):
            taking = np.flatnonzero(shares >= _TAKES_PART * shares.max())
            names = tuple(states[i] for i in taking[np.argsort(-shares[taking].round(6))])
            if value.imag >= 0 and abs(value) * trials.setup.stop > 1e-3 and names[0] in steps:
                mode = Mode(complex(value), names, steps[names[0]], time)
                key = mode.kind, frozenset(names)
                found[key] = max(mode, found.get(key, mode), key=lambda each: each.speed)

    if steps and 0 < len(states) <= MOST_STATES:
        instants = next(count for most, count in _INSTANTS if len(states) <= most)
        numbers = np.linspace(0, trials.count, instants).astype(int).tolist()
        trials.refined(1, pauses={k: partial(linearise, k * trials.step) for k in numbers})
    return sorted(found.values(), key=lambda mode: -mode.speed)


def unresolved_modes(modes: Sequence[Mode], share: float, stop: float) -> list[Mode]:
    return [mode for mode in modes if mode.step > mode.longest_step(share, stop)]


def ringing(modes: Sequence[Mode]) -> list[Mode]:
    """Two steps that are both too long wipe these out alike, and so agree."""
    return [mode for mode in modes if abs(mode.damping) < _RINGS]


def refinement_for(modes: Sequence[Mode]) -> float:
    """By which the steps must be divided to follow these modes."""
    return max((mode.speed / _FOLLOWED for mode in modes), default=0.0)
