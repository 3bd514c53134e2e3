"""The arguments that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer


def _seconds(text: str) -> float:
    from ..modelling.units import parse_value

    return parse_value("--solver-step", text, "s")


Target = Annotated[
    str,
    typer.Argument(
        metavar="TARGET",
        help="A built-in system, file.py:ClassName, or an .fmu file.",
        show_default=False,
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help='A parameter, constant input or constructor argument: "field_altitude=4000 ft".',
    ),
]
Solver = Annotated[str, typer.Option(metavar="NAME", help="realtime, adaptive or reference.")]
SolverStep = Annotated[
    float | None,
    typer.Option(metavar="TIME", parser=_seconds, help="The solver's longest step."),
]
Steady = Annotated[
    bool | None,
    typer.Option("--steady/--no-steady", help="Start from steady state.", show_default=False),
]
Start = Annotated[str | None, typer.Option(metavar="TIME", help="The start time.")]
Stop = Annotated[str | None, typer.Option(metavar="TIME", help='The end time: 300, or "5 min".')]
Step = Annotated[
    str | None, typer.Option(metavar="TIME", help="The communication step, between two rows.")
]
InputFile = Annotated[
    Path | None,
    typer.Option("--input", metavar="FILE", help="Inputs over time: a CSV, TSV or xlsx file."),
]
ResultFile = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="The CSV file for the result."),
]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Plot the result: .png, .svg or .pdf.")
]
Record = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Also record this variable; * and ? are wildcards."),
]


def assignments(given: list[str] | None, option: str, repeats: bool = False) -> dict[str, str]:
    """Each NAME=VALUE of an option. If a name `repeats`, its last value holds."""
    from ..modelling.errors import RamairError

    found: dict[str, str] = {}
    for text in given or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise RamairError(f"{option} takes NAME=VALUE, not {text!r}.")
        if name in found and not repeats:
            raise RamairError(f"{option} is given twice for {name}.")
        found[name] = value
    return found


def settings(given: list[str] | None) -> dict[str, str]:
    return assignments(given, "--set", repeats=True)
