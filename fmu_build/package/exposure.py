"""The choice of the variables that an FMU shows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from ...compiler import Dae, derivatives_of
from ...modelling.errors import RamairError, did_you_mean
from .names import wildcard
from .variables import FmuVariable

_SEPARATOR = re.compile(r",(?![^\[]*\])")  # a comma, but not that of `grid[1,2]`
_MEMBERS = r"([.\[].*)?"  # a part's name covers them


def exposed(
    dae: Dae, variables: Sequence[FmuVariable], patterns: str | Iterable[str] | None
) -> list[FmuVariable]:
    """The inputs, the outputs, the solver's own variables, and those that a pattern names."""
    if patterns is None:
        return list(variables)
    states = {*dae.states, *derivatives_of(dae.states)}
    groups = {
        "io": [v for v in variables if v.causality in ("input", "output")],
        "parameters": [v for v in variables if v.causality == "parameter"],
        "states": [v for v in variables if v.var in states],
        "all": variables,
    }
    chosen = {*groups["io"], *(v for v in variables if v.var.name.startswith("solver."))}
    for entry in [patterns] if isinstance(patterns, str) else patterns:
        for pattern in map(str.strip, _SEPARATOR.split(str(entry))):
            matches = re.compile(wildcard(pattern) + _MEMBERS).fullmatch
            found = [variable for variable in variables if matches(variable.var.name)]
            if not found and pattern not in groups:
                names = [*groups, *(variable.var.name for variable in variables)]
                raise RamairError(
                    f"There is no variable {pattern!r} to expose.{did_you_mean(pattern, names)} "
                    f"Give names, patterns such as 'engine.*', or one of {', '.join(groups)}."
                )
            chosen.update(found, groups.get(pattern, ()))
    return [variable for variable in variables if variable in chosen]
