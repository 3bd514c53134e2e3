"""The command `sweep`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import options, printing

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS, _MOST_COLUMNS, _MOST_FAILURES = 20, 6, 5


def sweep(
    target: options.Target,
    grid: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES",
            help='An axis: "h=0,2,5 km", or first, last and count as "h=0:10:6 km". Repeatable.',
        ),
    ] = None,
    cases: Annotated[
        str | None, typer.Option(metavar="FILE", help="A table with a row for each case.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The summary's file. With it, a sweep resumes."),
    ] = None,
    plot: options.Plot = None,
    show: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help='What to print and plot, as "T max". Repeatable.'),
    ] = None,
    set: options.Settings = None,
    set_file: options.SetFiles = None,
    input: options.InputFile = None,
    column: options.Columns = None,
    ignore: options.Ignored = None,
    sample_time: options.SampleTime = None,
    record: options.Record = None,
    start: options.Start = None,
    stop: options.Stop = None,
    step: options.Step = None,
    solver: options.Solver = "realtime",
    solver_step: options.SolverStep = None,
    steady: options.Steady = None,
    jobs: Annotated[
        int | None, typer.Option(help="The number of processes; by default one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Fail a case that takes longer.")
    ] = None,
    journal: Annotated[
        Path | None, typer.Option(help="Keep the finished cases in this file, and resume from it.")
    ] = None,
) -> None:
    """Run a grid or table of cases on one built FMU. Exits with 1 if a case failed."""
    from ..workbench import sweeping

    axes = options.assignments(grid, "--grid")
    filed = {k: v for k, v in options.settings(None, set_file).items() if k not in axes}
    with printing.progress("Sweeping") as report:
        summary = sweeping.sweep(
            target,
            cases,
            grid=axes,
            output=output,
            set=filed | options.settings(set),
            input=input,
            columns=options.columns(column, ignore),
            sample_time=sample_time,
            record=record or (),
            start=start,
            stop=stop,
            step=step,
            solver=solver,
            solver_step=solver_step,
            steady=steady,
            jobs=jobs,
            scheduler=scheduler,
            timeout=timeout,
            journal=journal,
            plot=plot,
            plot_columns=show or (),
            progress=report,
        )
    _print(summary, show or [])
    printing.say_written(output, plot)
    if any(summary["error message"]):
        raise typer.Exit(1)


def _print(summary: pd.DataFrame, chosen: list[str]) -> None:
    from ..modelling.units import titled
    from ..workbench.tables.columns import display, signal_in

    swept, results = summary.attrs["swept"], list(summary.attrs["units"])
    results = [name for name in results if name not in swept]
    if len(results) > _MOST_COLUMNS:
        results = [name for name in results if name.endswith(" final")][:_MOST_COLUMNS]
    headers = ["case"]
    columns: list[Sequence[object]] = [range(min(len(summary), _MOST_ROWS))]
    for name in [*swept, *(chosen or results)]:
        unit, factor, offset = display(signal_in(summary, name))
        headers.append(titled(name, unit))
        values = summary[name].to_numpy()[:_MOST_ROWS]
        columns.append([None if math.isnan(v) else factor * v + offset for v in values])
    printing.show_table(headers, zip(*columns, strict=True))
    if len(summary) > _MOST_ROWS:
        printing.say(f"These are the first {_MOST_ROWS} of {len(summary)} cases.")
    for column, verb in (("warning message", "gave a warning"), ("error message", "failed")):
        messages = [(number, text) for number, text in enumerate(summary[column]) if text]
        if messages:
            printing.say(f"{len(messages)} of {len(summary)} cases {verb}:")
        for number, text in messages[:_MOST_FAILURES]:
            printing.say(f"  case {number}: {text}")
