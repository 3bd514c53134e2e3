"""The command `wrap`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from . import options
from .printing import say_written, show_table

_MOST_SHOWN = 60  # variables


def _repeated(metavar: str, help: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=f"{help} Repeatable.")


def _names(given: list[str] | None) -> list[str]:
    return [name.strip() for text in given or () for name in re.split(r",(?![^\[]*\])", text)]


def wrap(
    sources: Annotated[list[Path], typer.Argument(metavar="FILE.c...", help="The controller.")],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="By default the first file's name."),
    ] = None,
    period: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Between calls; by default the importer's step."),
    ] = None,
    set: Annotated[
        list[str] | None, _repeated("NAME=VALUE", "A parameter's or an input's start.", "--set")
    ] = None,
    set_file: options.SetFiles = None,
    init: Annotated[str | None, typer.Option(metavar="NAME", help="The init function.")] = None,
    step: Annotated[str | None, typer.Option(metavar="NAME", help="The step function.")] = None,
    inputs: Annotated[list[str] | None, _repeated("NAMES", "Arguments or members.")] = None,
    outputs: Annotated[list[str] | None, _repeated("NAMES", "Arguments or members.")] = None,
    parameters: Annotated[list[str] | None, _repeated("NAMES", "Arguments or members.")] = None,
    include: Annotated[
        list[Path] | None, _repeated("FOLDER", "Of headers.", "-I", "--include")
    ] = None,
    define: Annotated[
        list[str] | None, _repeated("NAME[=VALUE]", "A macro.", "-D", "--define")
    ] = None,
    platform: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Such as linux64,win64; or all.")
    ] = None,
) -> None:
    """Compile a controller in C, with an init and a step function, to an FMU."""
    from fmpy import read_model_description

    from .. import fmu_build

    path = fmu_build.wrap(
        sources,
        output,
        period=period,
        set=options.settings(set, set_file),
        init=init,
        step=step,
        inputs=_names(inputs),
        outputs=_names(outputs),
        parameters=_names(parameters),
        include=include or (),
        define=define or (),
        platform=platform,
    )
    variables = read_model_description(path, validate=False).modelVariables
    rows = [
        [v.name, v.causality, v.type, v.unit, v.start] for v in variables if v.causality != "local"
    ]
    if (rest := len(rows) - _MOST_SHOWN) > 0:
        rows[_MOST_SHOWN:] = [[f"and {rest} more", *[""] * 4]]
    show_table(["Variable", "Role", "Type", "Unit", "Start"], rows)
    say_written(path)
