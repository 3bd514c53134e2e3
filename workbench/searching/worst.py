"""Search for the conditions under which a margin is least."""

from __future__ import annotations

import math
import sys
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError, SimulationError
from ...modelling.units import parse_value
from ..requirements import Verdict
from ..running.inputs import Inputs
from ..simulation import Simulation
from ..simulation.opening import Subject
from ..simulators import TIME, AccuracyWarning, Signal
from ..sweeping.executors import Runner, check_workers, workers_for
from ..sweeping.job import Case
from ..tables.columns import described, display
from ..testing import collection
from .optimiser import SpentError, minimise
from .trial import Faults, Trial, duration, module_of, packed, pickled

Margin = Callable[[pd.DataFrame], Any]
ERROR = "error message"


@dataclass(frozen=True, eq=False, repr=False)
class WorstCase:
    """The run with the least margin that was found. It is true if that is not negative, and no
    run has failed.

    Args:
        values: Of what was varied, in SI.
        result: Of that run.
        verdict: The requirement that decides the margin, if that was one.
        runs: A row for each run: its values, its "margin", and an "error message" if it failed.
    """

    values: dict[str, Any]
    margin: float
    result: pd.DataFrame
    verdict: Verdict | None
    runs: pd.DataFrame
    _where: str

    def __bool__(self) -> bool:
        return self.margin >= 0 and not any(self.runs[ERROR])

    def __repr__(self) -> str:
        found = (
            repr(self.verdict) if self.verdict is not None else f"The margin is {self.margin:.6g}."
        )
        failed = sum(map(bool, self.runs[ERROR]))
        text = f"The worst of {len(self.runs)} runs has {self._where}. {found}"
        return text + (f" {failed} of the runs failed." if failed else "")


def worst_case(
    target: Subject,
    vary: Mapping[str, Sequence[object]],
    margin: Margin,
    *,
    runs: int = 200,
    seed: int = 0,
    faults: Faults | None = None,
    controller: Callable[[Simulation], object] | None = None,
    period: float | str | None = None,
    stop: float | str | None = None,
    set: Mapping[str, object] | None = None,
    input: Inputs | None = None,
    solver: str = "realtime",
    solver_step: float | str | None = None,
    steady: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> WorstCase:
    """Search for the least margin. With one seed, any number of workers gives one answer.

    Args:
        target: As for a `Simulation`.
        vary: For each parameter, constant input or name in `faults`, the ends of its range.
        margin: Takes a result, and gives a number, a `Verdict`, or a list of them.
        runs: The most runs to make.
        faults: For a name in `vary` that stands for a time, the values to set then.
        controller, period: As for `Simulation.control`. Each run gets a copy of the controller.
        stop: The end of each run; by default as the model's experiment says.
        jobs, scheduler, timeout, progress: As for `sweep`.
        set, input, solver, solver_step, steady, options: As for a `Simulation`.

    Warns:
        AccuracyWarning: If runs have failed, or the worst one has warned.
    """
    check_workers(jobs, scheduler, timeout)
    if not vary or runs < 1:
        raise RamairError("Give `vary` a name with its range, and `runs` at least 1.")
    for name in (faults or {}).keys() - vary.keys():
        raise RamairError(f"The fault's time {name!r} needs a range in `vary`.")
    for name in vary.keys() & {*(set or {}), *(input if isinstance(input, Mapping) else ())}:
        raise RamairError(f"{name} is both varied and given. Drop one of the two.")
    longest = None if solver_step is None else parse_value("solver_step", solver_step, "s")
    options |= {"set": set or {}, "input": input}
    options |= {"solver": solver, "solver_step": longest, "steady": steady}
    with tempfile.TemporaryDirectory(prefix="ramair-") as name:
        folder = Path(name)
        trial = Trial(
            *packed(target, folder, options),
            *(faults or {}, stop, pickled(controller), period),
            *(getattr(module_of(controller), "__file__", None) or "<input>", [*sys.path], timeout),
        )
        for file, content in trial.files.items():
            (folder / file).write_bytes(content)
        with trial.simulation(folder, {}) as simulation:  # a shared mistake is refused here, once
            duration(simulation, stop)
            axes = [_Axis.of(simulation, n, vary[n], trial.faults.get(n)) for n in vary]
            if controller is not None:
                simulation.control(controller, period)
    with workers_for(trial, runs, jobs, scheduler) as runner:
        search = _Search(axes, runner, margin, runs, progress)
        minimise(search.evaluate, len(axes), runs, seed)
    return search.conclusion()


@dataclass(frozen=True)
class _Axis:
    signal: Signal
    low: float
    high: float

    @classmethod
    def of(
        cls, simulation: Simulation, name: str, ends: Sequence[object], fault: Mapping | None
    ) -> _Axis:
        if fault is None:
            signal = replace(simulation.variable(name), name=name)
            if not signal.settable:
                raise RamairError(f"{name} cannot be varied: it is calculated by the model.")
        else:
            signal = replace(TIME, name=name, min=simulation.time)
            simulation.at(simulation.time + simulation.step, fault)
        if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
            raise RamairError(f"{name}: give its least and its greatest value, not {ends!r}.")
        low, high = sorted(map(signal.checked, ends))
        return cls(signal, low, high)

    def value(self, share: float) -> Any:
        """Each whole number gets an equal part of the axis."""
        low, high, kind = self.low, self.high, self.signal.dtype
        if kind is float:
            return min(low + share * (high - low), high)
        allowed = [v for v in sorted(self.signal.items.values()) if low <= v <= high]
        allowed = allowed or range(int(low), int(high) + 1)
        return kind(allowed[min(int(share * len(allowed)), len(allowed) - 1)])

    def text(self, value: Any) -> str:
        unit, factor, offset = display(self.signal)
        shown = f"{factor * value + offset:.6g} {unit}" if self.signal.dtype is float else value
        return f"{self.signal.name} = {shown}".rstrip()


class _Search:
    """Runs each case once, and keeps the worst."""

    def __init__(
        self,
        axes: Sequence[_Axis],
        runner: Runner,
        margin: Margin,
        budget: int,
        progress: Callable[[int, int], None] | None,
    ) -> None:
        self._axes, self._runner, self._margin, self._budget = axes, runner, margin, budget
        self._progress = progress or (lambda done, total: None)
        self._names = [axis.signal.name for axis in axes]
        self._numbers: dict[tuple, int] = {}  # of each case
        self._margins: dict[int, float] = {}
        self._errors: dict[int, str] = {}
        self._worst: tuple[float, int] = math.inf, budget
        self._kept: tuple[pd.DataFrame, Verdict | None, list[str]] | None = None

    def evaluate(self, points: np.ndarray) -> np.ndarray:
        keys = [tuple(map(_Axis.value, self._axes, point)) for point in points.tolist()]
        new = [key for key in dict.fromkeys(keys) if key not in self._numbers]
        cases: dict[int, Case] = {}
        for key in new[: self._budget - len(self._numbers)]:
            cases[self._numbers.setdefault(key, len(self._numbers))] = dict(
                zip(self._names, key, strict=True)
            )
        for number, outcome in self._runner(cases) if cases else ():
            if outcome.result is None:
                self._margins[number], self._errors[number] = math.inf, outcome.error
            else:
                self._judge(number, outcome.result, outcome.warning)
            self._progress(len(self._margins), self._budget)
        if len(self._numbers) == self._budget or self._kept is None:
            raise SpentError
        return np.array([self._margins[self._numbers[key]] for key in keys])

    def _judge(self, number: int, result: pd.DataFrame, warning: str) -> None:
        with collection.collecting(), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            found = self._margin(result)
        each = found if isinstance(found, list | tuple) else [found]
        margins = [item.margin if isinstance(item, Verdict) else item for item in each]
        if not margins or any(isinstance(value, bool | np.bool_) for value in margins):
            raise RamairError(f"The margin must be a number or a verdict, not {found!r}.")
        margins = [parse_value("The margin", value, None) for value in margins]
        self._margins[number] = least = min(margins)
        if (least, number) < self._worst:
            deciding = each[margins.index(least)]
            said = [warning, *(str(w.message) for w in caught)]
            self._worst = least, number
            self._kept = result, deciding if isinstance(deciding, Verdict) else None, said

    def conclusion(self) -> WorstCase:
        cases = list(self._numbers)

        def where(number: int) -> str:
            return ", ".join(map(_Axis.text, self._axes, cases[number]))

        if self._errors:
            first = min(self._errors)
            failed = (
                f"{len(self._errors)} of {len(cases)} runs failed. The first has {where(first)}: "
            )
            if self._kept is None:
                raise SimulationError(failed + self._errors[first])
            warnings.warn(failed + self._errors[first], AccuracyWarning, stacklevel=3)
        assert self._kept is not None
        (margin, number), (result, verdict, said) = self._worst, self._kept
        for text in filter(None, said):
            warnings.warn(f"In the worst case: {text}", AccuracyWarning, stacklevel=3)
        runs = pd.DataFrame(cases, columns=self._names).rename_axis("run")
        runs["margin"] = [math.nan if n in self._errors else self._margins[n] for n in runs.index]
        runs[ERROR] = [self._errors.get(n, "") for n in runs.index]
        runs.attrs = described({axis.signal.name: axis.signal for axis in self._axes})
        if verdict is not None:
            collection.note(verdict)
        values = dict(zip(self._names, cases[number], strict=True))
        return WorstCase(values, margin, result, verdict, runs, where(number))
