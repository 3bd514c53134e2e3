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
SetFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--set-file",
        metavar="FILE",
        help="A TOML file of values for --set, such as fit writes. --set overrides it.",
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="HEADER=NAME",
        help='The variable in a column, and its unit if need be: "CH1=heat [kW]"; or in several: '
        '"mean(TC?)=T [degC]". Repeatable.',
    ),
]
Ignored = Annotated[
    list[str] | None,
    typer.Option(
        "--ignore",
        metavar="HEADER",
        help='A column to leave out, or "*" for all that name no variable. Repeatable.',
    ),
]
SampleTime = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="The time between the rows of a table that has no times."),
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
Resolution = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Sample this often between rows, for the plot to show."),
]
InputFile = Annotated[
    Path | None,
    typer.Option(
        "--input", metavar="FILE", help="Inputs over time: text, xlsx, MDF, TDMS, MAT or Parquet."
    ),
]
ResultFile = Annotated[
    Path | None,
    typer.Option(
        "-o", "--output", metavar="FILE", help="For the result: .csv, .parquet, .mat or .mf4."
    ),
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


def settings(given: list[str] | None, files: list[Path] | None = None) -> dict[str, object]:
    """Of --set and --set-file. A later file overrides an earlier one, and --set overrides all."""
    found: dict[str, object] = {}
    for file in files or ():
        from ..workbench.tables.set_files import read_settings

        found |= read_settings(file)
    return found | assignments(given, "--set", repeats=True)


def columns(given: list[str] | None, ignored: list[str] | None) -> dict[str, str | None]:
    """Of --column and --ignore: for each header its variable, or None."""
    from ..modelling.errors import RamairError

    found: dict[str, str | None] = dict.fromkeys(header.strip() for header in ignored or ())
    for text in given or ():
        header, _, name = (part.strip() for part in text.rpartition("="))
        if not (header and name):
            raise RamairError(f'--column takes "HEADER=NAME [unit]", not {text!r}.')
        if header in found:
            raise RamairError(f"--column or --ignore is given twice for {header}.")
        found[header] = name
    return found
