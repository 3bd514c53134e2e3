"""A model's default experiment as tables: its inputs, and the outputs that its FMU gives."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...modelling.experiment import Experiment
from ..package.scenario import Scenario
from ..package.variables import FmuVariable
from .player import playing
from .stimuli import jumps, stimulus_table

_MOST_ROWS, _MOST_NUMBERS = 5000, 200_000  # of the outputs
_ROUNDING = 1e-10  # by which importers' times may differ


def default_scenario(
    experiment: Experiment,
    points: Mapping[str, Any],
    variables: Sequence[FmuVariable],
    description: Any,
    binary: bytes | None,
    longest: float,
) -> Scenario:
    """Run `binary`, which is for this machine, for a simulated time of `longest` at most."""
    step = float(experiment.communication_step)
    whole = max(1, math.floor(experiment.stop / step * (1 + 1e-12)))
    inputs = {
        v.var.name: (points.get(v.var.name, [(0.0, v.start)]), v.variability != "continuous")
        for v in variables
        if v.causality == "input"
    }
    names = [v.var.name for v in variables if v.causality == "output"]
    outputs = remark = None
    count = min(whole, math.floor(longest / step))
    if binary is not None and names:
        stride = _stride(count, min(_MOST_ROWS, max(100, _MOST_NUMBERS // len(names))))
        with playing(binary, description) as player:
            played, *stretched = (
                player.run(step * k, count, _stretched(inputs, k), names, stride=stride)
                for k in (1.0, 1 - _ROUNDING, 1 + _ROUNDING)
            )
        if played.failure:
            remark = f"The default experiment fails, so it has no outputs. {played.failure}"
        else:
            numbers = stride * np.arange(len(played.rows))
            direct = [jumps(*inputs[name], step) for name in _fed_through(description)]
            # Importers differ on whether the row at such a jump shows the old input or the new.
            plain = ~np.isin(numbers, np.concatenate([[], *direct]))
            # And an event at the very end of a step falls to either side, as their times round.
            size = 1e-3 * np.ptp(played.rows, axis=0) + 1e-6 * np.abs(played.rows).max(axis=0)
            for other in (other for other in stretched if not other.failure):
                plain &= (np.abs(other.rows - played.rows) <= size + 1e-9).all(axis=1)
            outputs = np.column_stack([step * numbers, played.rows])[plain]
            if count < whole:
                end = f"{step * numbers[-1]:g} s"
                remark = f"The default experiment is long, so its outputs end at t = {end}."
    table = stimulus_table(inputs, step, whole)
    return Scenario(
        float(f"{step * whole:.15g}"), step, list(inputs), table, names, outputs, remark
    )


def _stretched(inputs: Mapping[str, tuple[Any, bool]], factor: float) -> dict[str, np.ndarray]:
    return {name: np.array(points, float) * (factor, 1) for name, (points, _) in inputs.items()}


def _stride(count: int, most: int) -> int:
    """The least of 1, 2, 5, 10, 20 and so on that leaves `most` rows at most."""
    rounds = (digit * 10**power for power in range(20) for digit in (1, 2, 5))
    return next(stride for stride in rounds if count <= most * stride)


def _fed_through(description: Any) -> list[str]:
    """The inputs on which an output depends directly."""
    scalars = description.findall("ModelVariables/ScalarVariable")
    indices = " ".join(description.xpath("ModelStructure/Outputs/Unknown/@dependencies")).split()
    known = [scalars[int(index) - 1] for index in set(indices)]
    return [scalar.get("name") for scalar in known if scalar.get("causality") == "input"]
