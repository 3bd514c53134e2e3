"""The commands `list`, `check` and `build`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from . import options
from .printing import progress, say, show, show_table


def list_systems() -> None:
    """List the built-in systems."""
    from ..workbench import systems

    show_table(["System", "What it is"], systems().items())


def check(
    target: options.Target,
    set: options.Settings = None,
    set_file: options.SetFiles = None,
    steady: options.Steady = None,
    equations: Annotated[
        bool, typer.Option("--equations", help="Show the equations, in the order of solving.")
    ] = False,
    variables: Annotated[bool, typer.Option("--variables", help="List every variable.")] = False,
    diagram: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the parts and connections: .png, .svg or .pdf."),
    ] = None,
    inside: Annotated[
        str, typer.Option(metavar="PART", help="The sub-model that --diagram draws.")
    ] = "",
) -> None:
    """Show a model's states, loops, index and units."""
    from .. import workbench
    from ..modelling.errors import RamairError

    settings = options.settings(set, set_file)
    if inside and diagram is None:
        raise RamairError("--inside says what --diagram draws. Add --diagram FILE.")
    if diagram is not None:  # first, since it helps most where the check fails
        workbench.diagram(target, diagram, set=settings, inside=inside)
        say(f"Wrote {diagram}")
    report = workbench.check(target, set=settings, steady=steady)
    show(report.text(variables=variables))
    if equations and report.index is None:
        say("An FMU does not tell its equations. Check the model instead.")
    elif equations:
        show("\n  ".join(["\nEquations, each after the unknown that it gives", *report.equations]))


def build(
    target: Annotated[
        str, typer.Argument(metavar="TARGET", help="A built-in system, or file.py:ClassName.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="By default TARGET's name, as .fmu."),
    ] = None,
    set: options.Settings = None,
    set_file: options.SetFiles = None,
    solver: Annotated[str, typer.Option(metavar="NAME", help="realtime or adaptive.")] = "realtime",
    solver_step: options.SolverStep = None,
    steady: options.Steady = None,
    platform: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES",
            help="Such as linux64,win64; or all, or source. By default this machine's.",
        ),
    ] = None,
    backend: Annotated[str, typer.Option(metavar="NAME", help="native or python.")] = "native",
    expose: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATTERN",
            help="Show only these besides inputs and outputs: names with * and ?, "
            "or io, parameters, states.",
        ),
    ] = None,
    closed: Annotated[
        bool,
        typer.Option("--closed", help="Binaries only: no source, equations or hidden names."),
    ] = False,
    scenario: Annotated[
        bool, typer.Option(help="Run the default experiment, and pack its inputs and outputs.")
    ] = True,
) -> None:
    """Compile a model to an FMI 2.0 co-simulation FMU."""
    from .. import fmu_build
    from ..modelling.errors import RamairError

    if target.lower().endswith(".fmu"):
        raise RamairError(f"{target} is an FMU already. Give a system or file.py:ClassName.")
    with progress("Building") as report:
        path = fmu_build.build(
            target,
            output,
            set=options.settings(set, set_file),
            solver=solver,
            solver_step=solver_step,
            steady=steady,
            platform=platform,
            backend=backend,
            expose=expose or None,
            closed=closed,
            scenario=scenario,
            progress=lambda task, done, total: report(done, total, task),
        )
    say(f"Wrote {path} ({path.stat().st_size / 1e3:,.0f} kB)")
