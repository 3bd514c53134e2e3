"""Tell whether the real-time solver's step was too coarse for a run.

The solver's own estimate cannot tell. It is as large for a fast lag that settles within a step,
which is harmless, as for an oscillation that the step wipes out. So the estimate only says where
to look: that stretch is stepped again, much more finely, and the two results are compared.
"""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ...modelling.errors import SimulationError
from ..simulators import AccuracyWarning, FmuSimulator, Simulator
from .inputs import sampled_rows
from .stepper import Block

ESTIMATE = "solver.error"

_SUSPICIOUS_PEAK = 0.01
_SUSPICIOUS_SUM = 0.1  # of the estimate ** 1.5 over all steps; an oscillator drifts by a quarter
_REFINEMENT = 16
_STRETCH_SHARE, _STRETCH_LIMITS = 1 / 64, (256, 20_000)  # of the run, and in solver steps
_ALLOWED = 0.02  # of a variable's range
_LEAST_RANGE = 0.02  # of its size
_ALLOWED_DRIFT = 0.1
_LASTING_SHARE = 0.1  # of the stretch
_AGREED = 0.002  # of a variable's range


class Audit:
    """Follows the error estimate of a run, and keeps the state from before its peak."""

    def __init__(self, fmu: FmuSimulator) -> None:
        self._fmu = fmu
        self._rows = self._peak_row = self._saved_row = 0
        self._peak = self._sum = 0.0
        self._saved, self._spare = "one", "other"  # snapshots: before the peak, and the latest

    @classmethod
    def of(cls, simulator: Simulator) -> Audit | None:
        """None unless the simulator has the real-time solver."""
        if not isinstance(simulator, FmuSimulator) or ESTIMATE not in simulator.signals:
            return None
        return cls(simulator) if simulator.can_save and simulator.has_fixed_step else None

    def follow(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Pass blocks on without their last column, which is `ESTIMATE`."""
        for samples, is_row in blocks:
            estimates = samples[:, -1]
            yield Block(samples[:, :-1], is_row)
            if not is_row.all():  # the largest on the way to each row
                estimates = np.maximum.reduceat(estimates, np.flatnonzero(np.r_[1, is_row[:-1]]))
            if self._rows and estimates.max(initial=0.0) > 2 * self._peak:
                self._peak = float(estimates.max())
                self._peak_row = self._rows + int(np.argmax(estimates > self._peak / 2))
                self._saved, self._spare, self._saved_row = self._spare, self._saved, self._rows - 1
            self._sum += float(np.sum(estimates**1.5))
            self._rows += len(estimates)
            if self._fmu.is_running:
                self._fmu.save(self._spare)

    def judge(
        self,
        result: pd.DataFrame,
        points: Mapping[str, np.ndarray],
        times: Callable[[int, int], np.ndarray],
    ) -> None:
        """Warn if the finished run is inaccurate. This leaves the FMU in an earlier state."""
        fmu = self._fmu
        computed = [fmu.signals[str(name)] for name in result.columns[1:]]
        names = [s.name for s in computed if s.dtype is float and not s.can_vary]
        names = [name for name in names if not name.startswith("solver.")]
        if not (self._peak and names):
            return
        span = float(np.diff(times(self._peak_row - 1, self._peak_row + 1))[0])
        pieces = max(1, math.ceil(span / fmu.reader(["solver.step"])()[0] - 1e-6))
        if self._peak < _SUSPICIOUS_PEAK and pieces * self._sum < _SUSPICIOUS_SUM:
            return
        steps = pieces * (self._rows - 1)
        length = int(np.clip(_STRETCH_SHARE * steps, *_STRETCH_LIMITS))
        instants = times(self._saved_row, self._peak_row + length // pieces + 2)
        fmu.restore(self._saved)
        replay = _Replay(fmu, points, instants, pieces)
        replay.advance(pieces * (self._peak_row - 1 - self._saved_row))
        replay.approach(self._peak / 2, length // 8, pieces)
        where = f"from t = {replay.time:.6g} s"
        is_steady = self._sum > 0.1 * self._rows * self._peak**1.5
        rows = result.to_numpy(float)
        both = np.array([rows.min(axis=0), rows.max(axis=0)])
        extremes = pd.DataFrame(both, columns=result.columns).filter(names)
        try:
            coarse, fine = self._traces(replay, extremes, length, is_steady)
        except SimulationError as error:
            found = f"with a shorter one the run fails ({str(error).rstrip('.')})"
        else:
            found = _fault(extremes, coarse, fine, steps / len(fine) if is_steady else 1, where)
        if found:
            warnings.warn(
                f"The solver's step of {span / pieces:.3g} s is too coarse: {found}. "
                "Shorten --solver-step, or use --solver adaptive.",
                AccuracyWarning,
                stacklevel=4,
            )

    def _traces(
        self, replay: _Replay, extremes: pd.DataFrame, length: int, is_steady: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The stretch at the solver's step, and at the finer one.

        The finer one is dear. It ends early if the estimate has subsided and the two agree again.
        """
        names, least = list(extremes.columns), _STRETCH_LIMITS[0]
        coarse = replay.trace([*names, ESTIMATE], length, 1)
        coarse, estimates = coarse[:, :-1], coarse[:, -1]
        short = least + int(np.flatnonzero(estimates > self._peak / 2).max(initial=0))
        if not is_steady and 2 * short < len(coarse):
            fine = replay.trace(names, short, _REFINEMENT)
            gaps = np.abs(coarse[:short] - fine) / _ranges(extremes, fine)
            if gaps[-least // 2 :].max() < _AGREED:
                return coarse, np.concatenate([fine, coarse[short:]])
        return coarse, replay.trace(names, length, _REFINEMENT)


def _fault(
    extremes: pd.DataFrame, coarse: np.ndarray, fine: np.ndarray, repeats: float, where: str
) -> str | None:
    """What differs too much, if anything. Like stretches fill the run `repeats` times."""
    gaps = np.abs(coarse - fine) / _ranges(extremes, fine)
    count = min(len(gaps), max(3, round(_LASTING_SHARE * len(gaps))))
    lasting = np.sort(gaps, axis=0)[-count]
    if lasting.max() > _ALLOWED:
        worst = int(lasting.argmax())
        return (
            f"{where}, a shorter one changes {extremes.columns[worst]} by "
            f"{gaps[:, worst].max():.0%} of its range"
        )
    early, late = gaps[: len(gaps) // 2 + 1].max(axis=0), gaps.max(axis=0)
    drifts = np.where(late > 1.6 * early, late * repeats, 0.0)
    if repeats > 1 and drifts.max() > _ALLOWED_DRIFT:
        return (
            f"{extremes.columns[drifts.argmax()]} drifts, at a rate that would reach "
            f"{min(drifts.max(), 1):.0%} of its range by the end"
        )
    return None


def _ranges(extremes: pd.DataFrame, fine: np.ndarray) -> np.ndarray:
    """What each variable's error is measured against.

    A conserved total has no range, nor has a cell that a wave barely reaches. So there is a least
    range, and the same variable in all parts of a list has that of the one that moves most.
    """
    low = np.minimum(extremes.min().to_numpy(), fine.min(axis=0))
    high = np.maximum(extremes.max().to_numpy(), fine.max(axis=0))
    own = np.maximum(high - low, _LEAST_RANGE * np.maximum(-low, high)) + 1e-9
    fields = np.array([re.sub(r"\[[\d,]+\]\.", ".", str(name)) for name in extremes.columns])
    return pd.Series(own).groupby(fields).transform("max").to_numpy()


class _Replay:
    """Steps through `instants` again. Its position counts solver steps, `pieces` in each."""

    def __init__(
        self, fmu: FmuSimulator, points: Mapping[str, np.ndarray], instants: np.ndarray, pieces: int
    ) -> None:
        self._fmu, self._pieces, self._instants = fmu, pieces, instants.tolist()
        self._write, self._inputs = fmu.writer(list(points)), sampled_rows(fmu, points, instants)
        self._position, self._end = 0, pieces * (len(instants) - 1)
        self.time, self._written = self._instants[0], list[float]()

    def advance(self, count: int, split: int = 1) -> None:
        goal = min(self._position + count, self._end)
        while self._position < goal:
            row = self._position // self._pieces
            self._position = min(goal, (row + 1) * self._pieces)
            first, last = self._instants[row : row + 2]
            reach = first + (last - first) * (self._position / self._pieces - row)
            if (inputs := self._inputs[row].tolist()) != self._written:
                self._write(inputs)
                self._written = inputs
            step = (reach - self.time) / split
            for part in range(split):
                self._fmu.step(self.time + part * step, step)
            self.time = reach

    def approach(self, estimate: float, stride: int, most: int) -> None:
        """Go on by strides, to the last before the error estimate is reached."""
        read = self._fmu.reader([ESTIMATE])
        for _ in range(most // stride):
            back = self._mark()
            self.advance(stride)
            if read()[0] > estimate or self._position == self._end:
                return back()

    def trace(self, names: Sequence[str], count: int, split: int) -> np.ndarray:
        """The variables after each of the next steps, taken in `split` parts. Then go back."""
        back, read, rows = self._mark(), self._fmu.reader(names), []
        for _ in range(min(count, self._end - self._position)):
            self.advance(1, split)
            rows.append(read())
        back()
        return np.array(rows)

    def _mark(self) -> Callable[[], None]:
        """Returns the way back to here, which serves until the next mark."""
        self._fmu.save("mark")
        position, time = self._position, self.time

        def back() -> None:
            self._fmu.restore("mark")
            self._position, self.time, self._written = position, time, []

        return back
