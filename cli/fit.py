"""The command `fit`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from . import options, printing

_RANGE = "NAME[=LOW:HIGH[:GUESS]]"


def fit(
    target: options.Target,
    table: Annotated[str, typer.Argument(help="The file of measurements.")],
    more: Annotated[list[str] | None, typer.Argument(help="Further files to fit to.")] = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(
            "--parameter", "-p", metavar=_RANGE, help='To fit, as "G=0:1 kW/K". Repeatable.'
        ),
    ] = None,
    per_row: Annotated[
        list[str] | None, typer.Option(metavar=_RANGE, help="To fit anew for each row.")
    ] = None,
    per_log: Annotated[
        list[str] | None,
        typer.Option(metavar=_RANGE, help="To fit anew for each log, such as a start value."),
    ] = None,
    predict: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="A table to compare the fitted model with. Repeatable."),
    ] = None,
    column: options.Columns = None,
    ignore: options.Ignored = None,
    sample_time: options.SampleTime = None,
    hold: Annotated[
        bool, typer.Option("--hold", help="Inputs keep a row's value until the next row.")
    ] = False,
    weight: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=FACTOR", help="The factor on a variable's residuals, in SI."),
    ] = None,
    settle: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Read each row after this time, not at steady state."),
    ] = None,
    leave_one_out: Annotated[
        bool, typer.Option("--leave-one-out", help="Also predict each row or log from the others.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="For the values: .toml for --set-file, or a table with their errors.",
        ),
    ] = None,
    residuals: Annotated[
        Path | None, typer.Option(help="A file for measured and computed values.")
    ] = None,
    plot: options.Plot = None,
    set: options.Settings = None,
    set_file: options.SetFiles = None,
    step: options.Step = None,
    solver: options.Solver = "realtime",
    solver_step: options.SolverStep = None,
    steady: options.Steady = None,
) -> None:
    """Fit parameters to measurements: operating points, or a run for each table with times."""
    from ..modelling.errors import RamairError
    from ..workbench import fitting, tables
    from ..workbench.plotting import time_series
    from ..workbench.running import recording

    sources = [table, *(more or ())]
    is_set_file = output is not None and output.suffix.lower() == ".toml"
    for path in filter(None, (output, residuals)):
        check = recording.check_apart if is_set_file and path is output else recording.check_output
        check(path, *sources, *(predict or ()))
    if output and residuals and output.resolve() == residuals.resolve():
        raise RamairError(f"--output and --residuals both name {output}. Give each its own file.")
    if plot is not None:
        time_series.check_image(plot)
    with printing.progress("Fitting") as report:
        result = fitting.fit(
            target,
            sources,
            _ranges(parameter, "--parameter"),
            per_row=_ranges(per_row, "--per-row"),
            per_log=_ranges(per_log, "--per-log"),
            predict=predict or (),
            columns=options.columns(column, ignore),
            sample_time=sample_time,
            hold=hold,
            weights=options.assignments(weight, "--weight") or None,
            set=options.settings(set, set_file),
            steady=steady,
            settle=settle,
            step=step,
            solver=solver,
            solver_step=solver_step,
            leave_one_out=leave_one_out,
            progress=lambda trial, rms: report(trial, None, f"Trial {trial}, RMS {rms:.4g}"),
        )
    printing.show(result.report())
    if output is not None and is_set_file:
        result.save(output)
    elif output is not None:
        tables.write_table(result.parameters.reset_index(), output)
    if residuals is not None:
        tables.write_table(result.table, residuals)
    if plot is not None:
        result.plot(plot)
    printing.say_written(output, residuals, plot)


def _ranges(given: list[str] | None, option: str) -> dict[str, str]:
    return options.assignments(
        [text if "=" in text else f"{text}=:" for text in given or ()], option
    )
