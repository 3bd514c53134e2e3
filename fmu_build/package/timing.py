"""How a real-time FMU steps, for `qualify`: its groups of states, its samples and its work."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from ...compiler import Kind

if TYPE_CHECKING:  # importing the passes takes time, and a cached FMU is qualified without them
    from ...compiler import Dae

TIMING_FILE = "extra/org.ramair/timing.json"


@dataclass(frozen=True)
class StateGroup:
    """The states of one rate. The first group is the solver's own."""

    models: list[str]
    step: float | None
    is_limited: bool  # it subdivides its step by a limit of its own
    states: list[str]


@dataclass(frozen=True)
class Timing:
    groups: list[StateGroup]
    periods: dict[str, float]  # of each sample
    discrete: list[str]  # the variables that events assign
    work_bound: float  # the most work of a solver step, as a multiple of the least

    @classmethod
    def of(cls, dae: Dae, work_bound: float) -> Timing:
        flat = dae.flat
        states: list[list[str]] = [[] for _ in flat.rates]
        for state in dae.states:
            states[state.rate].append(state.name)
        return cls(
            [
                StateGroup(rate.models, rate.step if i else None, bool(rate.limits), states[i])
                for i, rate in enumerate(flat.rates)
            ],
            {clock.tick.cited: dae.default(clock.period) for clock in flat.clocks},
            [var.name for var in flat.variables.of_kind(Kind.DISCRETE) if var.declared],
            work_bound,
        )

    def to_bytes(self) -> bytes:
        return json.dumps({"version": 1, **asdict(self)}).encode()

    @classmethod
    def from_bytes(cls, content: bytes) -> Timing:
        """Of an FMU that this ramair has just built."""
        stored = json.loads(content)
        groups = [StateGroup(**group) for group in stored["groups"]]
        return cls(groups, stored["periods"], stored["discrete"], stored["work_bound"])
