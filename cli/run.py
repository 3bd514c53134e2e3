"""The command `run`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from . import options
from .printing import console, printable, progress, say, say_written, show_table

if TYPE_CHECKING:
    import pandas as pd

    from ..workbench import RunStatus

_MOST_SHOWN = 30  # variables


def run(
    target: options.Target,
    output: options.ResultFile = None,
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
    resolution: options.Resolution = None,
    solver: options.Solver = "realtime",
    solver_step: options.SolverStep = None,
    steady: options.Steady = None,
    plot: options.Plot = None,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Keep pace with the clock, and show live values.")
    ] = False,
) -> None:
    """Build a model if need be, and run it.

    Times and inputs are by default those of the model's experiment.
    """
    from .. import workbench

    with _live_values() if realtime else _bar() as report:
        result = workbench.run(
            target,
            output,
            set=options.settings(set, set_file),
            input=input,
            columns=options.columns(column, ignore),
            sample_time=sample_time,
            record=record or (),
            start=start,
            stop=stop,
            step=step,
            resolution=resolution,
            solver=solver,
            solver_step=solver_step,
            steady=steady,
            plot=plot,
            realtime=realtime,
            progress=report,
        )
    show_summary(result)
    if "ended" in result.attrs:
        say(result.attrs["ended"])
    if realtime:
        say(f"{result.attrs['overruns']:,} overruns in {len(result) - 1:,} steps")
    say_written(output, plot)
    if output is None and plot is None:
        say("To keep the result, add -o FILE.csv or --plot FILE.png.")


def show_summary(result: pd.DataFrame) -> None:
    """The ends and extremes of each column, in display units."""
    from ..workbench.tables.columns import display, signal_in

    rows = []
    for name in result.columns[:_MOST_SHOWN]:
        unit, factor, offset = display(signal_in(result, name))
        values = factor * result[name].to_numpy(float) + offset
        marks = (values[0], values[-1], values.min(), values.max())
        rounding = 1e-11 * max(map(abs, marks))
        rows.append([name, unit, *(0.0 if abs(mark) < rounding else mark for mark in marks)])
    if rest := len(result.columns) - len(rows):
        rows.append([f"and {rest} more", *[""] * 5])
    show_table(["Variable", "Unit", "Start", "End", "Min", "Max"], rows)


@contextmanager
def _bar() -> Iterator[Callable[[RunStatus], None]]:
    with progress("Building") as report:
        yield lambda status: report(status.share, 1, f"t = {status.time:.6g} s")


@contextmanager
def _live_values() -> Iterator[Callable[[RunStatus], None]]:
    """In place on a terminal, and else as lines. No thread draws, which would cause overruns."""
    from rich.live import Live
    from rich.text import Text

    from ..workbench.tables.columns import display

    out = console(stderr=True)

    def report(status: RunStatus) -> None:
        lines = [f"t = {status.time:.3f} s, {status.overruns} overruns"]
        for signal, value in list(status.values.items())[:_MOST_SHOWN]:
            unit, factor, offset = display(signal)
            lines.append(f"{signal.name} = {factor * value + offset:.6g} {unit}".rstrip())
        if out.is_terminal:
            live.update(Text(printable("\n".join(lines))), refresh=True)
        else:
            print(printable(", ".join(lines)), file=out.file, flush=True)

    live = Live(console=out, auto_refresh=False, transient=True)
    if out.is_terminal:
        live.start()
    try:
        yield report
    finally:
        live.stop()
