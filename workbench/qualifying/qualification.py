"""What `qualify` finds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...modelling.errors import listing
from ..comparing.overlay import Trace, amount
from .deviations import PEAK_FACTOR, Deviation
from .modes import Mode
from .quantities import duration, percent, step_text
from .step_search import Point
from .step_times import StepTime

HEADERS = ("Variable", "RMS error", "Peak error", "RMS, of scale", "Peak, of scale", "Tolerance")
_MOST_LISTED = 6


@dataclass(frozen=True, eq=False, repr=False)
class Qualification:
    """It is true if the model suits the step. All numbers are in SI.

    Args:
        step, solver_step: The rig's, and the solver's within it.
        stop: The end of the scenario.
        tight_step: The solver's in the tight solution.
        problems: Why it has not passed.
        judged: The errors that decide: of the outputs, or of the states if there is no output.
        others: Those of the other states.
        longest_step, longest_solver_step: Together they meet the tolerance; None if none was found.
        step_time: None if the first step fails.
        modes, events: What the step does not resolve.
        traces, points: What the report plots: the worst variables, and the steps that were tried.
    """

    name: str
    step: float
    solver_step: float
    stop: float
    tight_step: float
    problems: list[str]
    judged: list[Deviation]
    others: list[Deviation]
    longest_step: float | None
    longest_solver_step: float | None
    step_time: StepTime | None
    modes: list[Mode]
    events: list[str]
    advice: list[str]
    traces: list[Trace]
    points: list[Point]

    @property
    def passed(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.passed

    @property
    def errors(self) -> dict[str, float]:
        """The largest error of each output and state."""
        return {found.signal.name: found.peak for found in (*self.judged, *self.others)}

    @property
    def verdict(self) -> str:
        suits = "suits" if self.passed else "does not suit"
        return " ".join([f"{self.name} {suits} a step of {step_text(self.step)}.", *self.problems])

    def as_dict(self) -> dict[str, Any]:
        """As `ramair qualify --json` prints it."""
        every, times = (*self.judged, *self.others), self.step_time
        return {
            "version": 1,
            "model": self.name,
            "passed": self.passed,
            "problems": self.problems,
            "step": self.step,
            "solver_step": self.solver_step,
            "longest_step": self.longest_step,
            "longest_solver_step": self.longest_solver_step,
            "step_time": {name: getattr(times, name, None) for name in ("mean", "worst", "bound")},
            "judged": [found.signal.name for found in self.judged],
            "errors": self.errors,
            "rms_errors": {found.signal.name: found.rms for found in every},
            "tolerances": {found.signal.name: found.allowed for found in every},
            "modes": [
                {
                    "kind": mode.kind,
                    "states": list(mode.states),
                    "eigenvalue": [mode.eigenvalue.real, mode.eigenvalue.imag],
                    "time": mode.time,
                }
                for mode in self.modes
            ],
            "events": self.events,
            "advice": self.advice,
        }

    def facts(self) -> list[tuple[str, str]]:
        longest, times = "none found", self.step_time
        if self.longest_step and self.longest_solver_step:
            longest = _steps(self.longest_step, self.longest_solver_step)
        facts = [
            ("Scenario", f"{self.stop:g} s at {_steps(self.step, self.solver_step)}"),
            ("Tight solution", f"a solver step of {duration(self.tight_step)}"),
            (
                "Passes if",
                f"RMS errors are within the tolerance, and peaks within {PEAK_FACTOR} times that",
            ),
            ("Longest step", longest),
        ]
        if times is not None:
            measured = f"mean {duration(times.mean)}, worst {duration(times.worst)}"
            share = f"({percent(times.worst / self.step)} of the step)"
            facts.append(("Step time", f"{measured} {share}, bound {duration(times.bound, 2)}"))
        return facts

    def unresolved(self) -> list[str]:
        """The modes and events that the step does not resolve, as a few sentences."""
        decays = [mode for mode in self.modes if mode.kind == "decay"]
        lines = _some([str(mode) for mode in self.modes if mode.kind != "decay"], "modes")
        if decays:
            fastest = decays[0]
            lines.append(
                f"Decays that settle within a step, in {listing(fastest.states, 3)} with a time "
                f"constant of {duration(1 / abs(fastest.eigenvalue))}"
                + (f", and {len(decays) - 1} slower." if decays[1:] else ".")
                + " They are harmless unless the errors say otherwise."
            )
        return lines + _some(self.events, "events")

    def __repr__(self) -> str:
        lines = [f"{title}: {fact}" for title, fact in self.facts()]
        return "\n".join([self.verdict, *lines, *self.unresolved(), *self.advice])


def error_rows(found: Sequence[Deviation]) -> list[list[str]]:
    """Under `HEADERS`."""
    return [
        [
            d.signal.name,
            *(amount(d.signal, value) for value in (d.rms, d.peak)),
            *(percent(value / d.scale) for value in (d.rms, d.peak)),
            amount(d.signal, d.allowed),
        ]
        for d in found
    ]


def _steps(step: float, solver_step: float) -> str:
    inner = f", with a solver step of {step_text(solver_step)}" if step > 1.5 * solver_step else ""
    return step_text(step) + inner


def _some(lines: Sequence[str], what: str) -> list[str]:
    rest = len(lines) - _MOST_LISTED
    return [*lines[:_MOST_LISTED], *([f"And {rest} more {what}."] if rest > 0 else [])]
