"""The C runtime's files, and the constants that generated code shares with them."""

from __future__ import annotations

import re
from functools import cache
from importlib.resources import files

HEADER = "solver/model.h"
LOOK_UPS = "solver/tables.c"

_BEFORE = "solver interpreter band_lu algebraic_loops routines linear_system"
_BEFORE += " work_vectors implicit_euler steady_state delays"
_METHODS = {
    "realtime": "scales ros2 stiff_flows ros2_error heun_error euler_error warnings "
    "coupling_drift coupling_error realtime multi_rate",
    "adaptive": "rodas",
}
_AFTER = "time_events events simulation"
_FMI = "floating_point instance lifecycle variables derivatives saved_state importer_time stepping"


def runtime_files(solver: str) -> list[str]:
    """In the order in which they are joined; each may use those before it."""
    own = f"{_BEFORE} {_METHODS[solver]} {_AFTER}"
    return [f"solver/{name}.c" for name in own.split()] + [f"fmi2/{n}.c" for n in _FMI.split()]


def runtime_text(name: str) -> str:
    package = files(__name__.rpartition(".codegen.")[0])
    return package.joinpath("runtime", *name.split("/")).read_text(encoding="utf-8")


@cache
def _enumerators() -> dict[str, int]:
    found: dict[str, int] = {}
    for name in {HEADER, *(name for solver in _METHODS for name in runtime_files(solver))}:
        text = re.sub(r"/\*.*?\*/", "", runtime_text(name), flags=re.DOTALL)
        for body in re.findall(r"^enum {(.*?)}", text, re.DOTALL | re.MULTILINE):
            value = -1
            for enumerator, _, given in (item.partition("=") for item in body.split(",")):
                if given and not given.strip().isdigit():
                    break
                found[enumerator.strip()] = value = int(given or value + 1)
    return found


def constant(name: str) -> int:
    """The value of one of the runtime's enumerators, so that it is written down only there."""
    return _enumerators()[name]
