"""From a target to a simulation that suits a rig, and to what the page tells of it."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...modelling.loading import load
from ...modelling.model import Model
from ...modelling.units import parse_value
from ..cosimulation.opening import amended
from ..cosimulation.setup import read_setup
from ..simulation import Simulation
from ..simulation.opening import is_setup
from ..simulators import is_fmu
from .protocol import VERSION, described
from .replay import Recipe

if TYPE_CHECKING:
    from .dbc import Route

    Matcher = Callable[[Simulation, Mapping[str, str] | None], list[Route]]

_HISTORY = 600.0  # s, as far as these allow:
_LEAST_ROWS, _MOST_ROWS, _MOST_NUMBERS = 30_000, 600_000, 20_000_000


class Plant:
    """The step and the history depend on the model, so it may have to be opened twice.

    Args:
        options: Those of a `Simulation`.
        match: Gives its CAN messages.
    """

    def __init__(self, target: Any, options: Mapping[str, Any], match: Matcher | None) -> None:
        self._target, self._options = target, options
        self._settings = options.get("set") or {}
        self._setup = amended(read_setup(target), self._settings, ()) if is_setup(target) else None
        self.wires = self._setup.wires if self._setup else {}
        given = options.get("history")
        self.history = _HISTORY if given is None else parse_value("history", given, "s")
        first = Simulation(target, **{**options, "history": self.history})
        try:
            self.routes = match(first, self.wires if self._setup else None) if match else []
            step = _step(first.step, self.routes, options.get("step") is None)
            most = min(_MOST_ROWS, _MOST_NUMBERS // len(first.result.columns))
        except BaseException:
            first.close()
            raise
        usual = min(max(_HISTORY, _LEAST_ROWS * step), most * step)
        history = usual if given is None else self.history
        self.simulation = first
        if step != first.step or not math.isclose(history, self.history):
            first.close()
            self.history = history
            self.simulation = Simulation(target, **{**options, "step": step, "history": history})

    def models(self) -> dict[str, Model]:
        """Those that are no FMU, by their names in a setup."""
        members = self._setup.models if self._setup else {}
        given = {name: (member.target, member.set) for name, member in members.items()}
        given = given or {"": (self._target, self._settings)}
        return {name: load(*pair)[0] for name, pair in given.items() if not is_fmu(pair[0])}

    @property
    def _label(self) -> str | None:
        return os.fspath(self._target) if isinstance(self._target, str | os.PathLike) else None

    def recipe(self) -> Recipe:
        options = self._options
        flags = {
            "--start": options.get("start"),
            "--step": self.simulation.step,
            "--resolution": self.simulation.resolution,
            "--solver": None if options.get("solver") == "realtime" else options.get("solver"),
            "--solver-step": options.get("solver_step"),
        }
        words = [
            w for flag, value in flags.items() if value is not None for w in (flag, f"{value}")
        ]
        words += {None: [], True: ["--steady"], False: ["--no-steady"]}[options.get("steady")]
        record = options.get("record", ())
        for name in [record] if isinstance(record, str) else record:
            words += ["--record", name]
        return Recipe(
            self._label or "TARGET",
            words,
            self._settings,
            {*self.wires, *(options.get("signals") or ())},
            self._setup is not None,
            options.get("input") is not None,
        )

    def description(self, schematics: Sequence[str]) -> dict[str, Any]:
        simulation = self.simulation
        sources = dict.fromkeys(simulation.tables, "table") | self.wires
        for route in (route for route in self.routes if not route.is_sent):
            sources |= {match.variable.name: "CAN" for match in route.matches}
        return {
            "version": VERSION,
            "name": Path(self._label).name if self._label else simulation.name,
            "start": simulation.time,
            "stop": simulation.default_stop,
            "step": simulation.step,
            "history": self.history,
            "models": list(self._setup.models) if self._setup else [],
            "schematics": schematics,
            "variables": [
                described(signal, name in self.wires, sources.get(name))
                for name, signal in simulation.variables.items()
            ],
        }


def _step(usual: float, routes: Sequence[Route], may_change: bool) -> float:
    """The longest, up to the usual one, that divides the cycle time of every message."""
    cycles = [round(1000 * route.cycle) for route in routes if route.cycle]  # µs
    if not cycles:
        return usual
    common = math.gcd(*cycles) / 1e6
    step = common / math.ceil(common / usual - 1e-9)
    if math.isclose(step, usual):
        return usual
    if not may_change:
        warnings.warn(
            f"Frames are exchanged only every {usual:g} s, which does not divide all their cycle "
            f"times. A --step of {step:g} s does.",
            stacklevel=4,
        )
    return step if may_change else usual
