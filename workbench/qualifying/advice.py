"""What to change in a model that misses its tolerance or its deadline."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from ...fmu_build.package.timing import Timing
from ...modelling.errors import listing
from .modes import Mode
from .quantities import duration, step_text
from .step_search import Search
from .step_times import StepTime
from .trials import Trials

_TIGHT = 0.5  # of the step, beyond which little is left for a rig's other work
_SLOW = 100  # solver steps in a part's shortest time constant


def accuracy_advice(
    trials: Trials, search: Search, timing: Timing, modes: Sequence[Mode], times: StepTime | None
) -> Iterator[str]:
    """For a step that has failed. `modes` are those that it does not resolve."""
    shorter = search.solver_step
    if shorter is not None:
        more = trials.solver_step / shorter
        cost = f", in about {duration(times.mean * more)}" if times else ""
        yield (
            f'Shorten the step to {step_text(shorter)}. Or keep it, and build with --solver-step "'
            f'{step_text(shorter)}": each step is then {trials.step / shorter:.0f} of the '
            f"solver's{cost}."
        )
    if search.blames_rates:
        own = [group for group in timing.groups if group.step or group.is_limited]
        parts = listing(model for group in own for model in group.models) or "the model"
        yield f"The error comes from the Rate of {parts}. Shorten its step or its limit."
    main = timing.groups[0].states
    in_main = [mode for mode in modes if mode.states[0] in main]
    culprits = [mode for mode in in_main if mode.kind != "decay"] or in_main
    parts = list(dict.fromkeys(part for mode in culprits for part in _owners(mode.states)))
    count = sum(any(state.startswith(f"{part}.") for part in parts) for state in main)
    if shorter is not None and parts and "" not in parts and 2 * count <= len(main):
        yield (
            f"What is too fast lies in {listing(parts)}, with {count} of {len(main)} states. Give "
            f"that its own rate, `self.rate = Rate(step={shorter:.6g})`, so that the rest keeps "
            "its step. Then qualify again, since coupling two rates adds an error."
        )


def time_advice(
    trials: Trials, timing: Timing, modes: Sequence[Mode], times: StepTime
) -> Iterator[str]:
    """`modes` are all that were found."""
    if times.worst <= _TIGHT * trials.step:
        return
    yield (
        f"The worst step, at t = {trials.step * times.each.argmax():.6g} s, takes "
        f"{times.worst / trials.step:.0%} of the rig's step. Leave room for the rig's other work, "
        "and for a slower processor."
    )
    main = timing.groups[0].states
    for part, count in Counter(state.partition(".")[0] for state in main if "." in state).items():
        own = [m for m in modes if any(state.startswith(f"{part}.") for state in m.states)]
        fastest = max((abs(mode.eigenvalue) for mode in own), default=math.inf)
        if len(main) <= 4 * count < 4 * len(main) and fastest * trials.solver_step * _SLOW <= 1:
            step = trials.solver_step * 10 ** math.floor(
                -math.log10(10 * fastest * trials.solver_step)
            )
            yield (
                f"{part} has {count} of {len(main)} states, and no time constant under "
                f"{duration(1 / fastest)}. With `self.rate = Rate(step={step:.6g})` its work is "
                "spread over several steps."
            )


def _owners(states: Sequence[str]) -> list[str]:
    """The smallest part that has all these states; else those at the top. "" is the model."""
    paths = [state.split(".")[:-1] for state in states]
    shared = 0
    while all(len(path) > shared and path[shared] == paths[0][shared] for path in paths):
        shared += 1
    return [".".join(path[: max(shared, 1)]) for path in paths]
