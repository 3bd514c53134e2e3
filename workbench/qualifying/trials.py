"""Runs of one scenario at different steps, and the tight solution that they are held against."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...fmu_build.replay.player import Playback, Player
from ...modelling.errors import RamairError, SimulationError
from ..comparing.tolerances import Tolerances, scale_of
from ..simulators import Signal
from .deviations import Deviation, deviations

# Work is counted in solver steps times states, so that no result depends on the machine's speed.
_WORK_OF_A_STEP = 20  # besides its states
_CHEAP_WORK, _MOST_WORK, _LONGEST_SCENARIO = 1e7, 3e8, 2e9
_LEAST_REFINEMENT, _CHEAP_REFINEMENT, _MOST_REFINEMENT = 8, 64, 1 << 16
_MOST_NUMBERS = 2e7  # that are kept of a run
_MOST_VIEWS = 16
_CONVERGED = 0.1  # of the tolerance


@dataclass(frozen=True, eq=False)
class Setup:
    """`signals` are recorded. The first `judged` decide, and the first `measured` have errors."""

    player: Player
    points: Mapping[str, np.ndarray]
    stop: float
    signals: Sequence[Signal]
    judged: int
    measured: int
    state_count: int
    tolerances: Tolerances


@dataclass(frozen=True, eq=False)
class Trial:
    """A run at one step."""

    step: float
    solver_step: float
    played: Playback
    deviations: list[Deviation]  # of the variables that decide

    @property
    def excess(self) -> float:
        """Above 1, it fails."""
        found = max((deviation.excess for deviation in self.deviations), default=0.0)
        return math.inf if self.played.failure else found

    @property
    def rms_excess(self) -> float:
        return max((found.rms / found.allowed for found in self.deviations), default=0.0)

    @property
    def peak_excess(self) -> float:
        found = max((deviation.peak_excess for deviation in self.deviations), default=0.0)
        return math.inf if self.played.failure else found


class Trials:
    """At a rig's `step`, which the solver takes in `substeps` equal parts."""

    def __init__(self, setup: Setup, step: float, substeps: int) -> None:
        self.setup, self.step, self.solver_step = setup, step, step / substeps
        self.count = math.floor(setup.stop / step * (1 + 1e-12))
        self._names = [signal.name for signal in setup.signals]
        self._work = self.count * substeps * (setup.state_count + _WORK_OF_A_STEP)
        numbers = self.count * max(len(self._names), 4)
        self.stride = math.ceil(numbers / _MOST_NUMBERS)
        self._most_views = _power_of_two(min(_MOST_VIEWS, _MOST_NUMBERS / numbers))
        self.most_refinement = max(_LEAST_REFINEMENT, _within(_MOST_WORK / self._work))
        self.cheap_refinement = _within(_CHEAP_WORK / self._work)
        self.refinement, self.views = 0, 1
        self.unconverged: list[str] = []

    def check_length(self) -> None:
        if self._work * _LEAST_REFINEMENT > _LONGEST_SCENARIO:
            longest = self.setup.stop * _LONGEST_SCENARIO / (self._work * _LEAST_REFINEMENT)
            raise RamairError(
                f"The scenario of {self.setup.stop:g} s is too long to qualify at a solver step of "
                f"{self.solver_step:g} s. Give a --stop under {longest:.2g} s."
            )

    @property
    def times(self) -> np.ndarray:
        return self.step * self.stride * np.arange(len(self.tight))

    @property
    def tight(self) -> np.ndarray:
        """The tight solution at the rig's instants."""
        return self.finely.rows[:: self.views]

    def solve_tightly(self, least: float = 0.0) -> None:
        """Halve every step of the solver, until that changes no variable that decides.

        The steps end up divided by `least` at least, if the work allows.
        """
        cheap = min(_CHEAP_REFINEMENT, self.cheap_refinement)
        refinement = max(_LEAST_REFINEMENT, cheap, 2 * _within(least))
        refinement = min(refinement, self.most_refinement)
        coarser = self.refined(refinement // 2)
        while True:
            self.refinement, self.views = refinement, min(refinement, self._most_views)
            self.finely = self.refined(refinement, self.views)
            if not self.finely.failure:
                self._set_limits()
                found = self.trial(coarser, self.step, 0.0).deviations
                self.unconverged = [d.signal.name for d in found if d.excess > 1]
                if not coarser.failure and all(d.excess <= _CONVERGED for d in found):
                    return
            if refinement >= self.most_refinement:
                break
            coarser = Playback(self.tight, None, self.finely.failure, [])
            refinement *= 2
        if self.finely.failure:
            raise SimulationError(
                f"The scenario fails even at a solver step of {self.solver_step / refinement:.3g} "
                f"s. {self.finely.failure}"
            )

    def _set_limits(self) -> None:
        self.limits = []
        for signal, values in zip(
            self.setup.signals[: self.setup.measured], self.tight.T, strict=False
        ):
            scale = scale_of(signal, values)
            allowed = self.setup.tolerances.allowed(signal, scale)
            if not allowed > 0:
                raise RamairError(f"The tolerance of {signal.name} must be more than zero.")
            self.limits.append((signal, scale, allowed))

    def refined(
        self,
        refinement: int,
        views: int = 1,
        pauses: Mapping[int, Callable[[], None]] | None = None,
    ) -> Playback:
        """With all steps divided, those of sub-models too, and `views` rows in a rig's step."""
        return self.setup.player.run(
            self.step / views,
            self.count * views,
            self.setup.points,
            self._names,
            stride=self.stride,
            hold=views,
            settings={
                "solver.step": self.solver_step / refinement,
                "solver.refinement": refinement,
            },
            pauses=pauses,
        )

    def run(self, multiple: int = 1, divisor: int = 1, refinement: int = 1) -> Trial:
        """With both steps multiplied, or with the solver's or those of the Rates divided."""
        step, solver_step = self.step * multiple, self.solver_step * multiple / divisor
        played = self.setup.player.run(
            step,
            self.count // multiple,
            self.setup.points,
            self._names,
            stride=self.stride,
            settings={"solver.step": solver_step, "solver.refinement": refinement},
        )
        return self.trial(played, step, solver_step)

    def trial(self, played: Playback, step: float, solver_step: float) -> Trial:
        tight = self.tight[:: round(step / self.step)]
        return Trial(step, solver_step, played, self.measure(played, tight, self.setup.judged))

    def measure(self, played: Playback, tight: np.ndarray, count: int) -> list[Deviation]:
        if not len(played.rows):
            return []
        return deviations(played.rows, tight, self.limits[:count], self.setup.tolerances.share)


def _power_of_two(most: float) -> int:
    return 1 << max(0, math.floor(math.log2(max(most, 1))))


def _within(most: float) -> int:
    return min(_power_of_two(min(most, _MOST_REFINEMENT)), _MOST_REFINEMENT)
