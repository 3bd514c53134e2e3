"""The command `cosim`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from . import options, printing
from .run import show_summary


def cosim(
    setup: Annotated[Path, typer.Argument(help="The TOML file of models and wires.")],
    output: options.ResultFile = None,
    set: options.Settings = None,
    set_file: options.SetFiles = None,
    column: options.Columns = None,
    ignore: options.Ignored = None,
    sample_time: options.SampleTime = None,
    record: options.Record = None,
    stop: options.Stop = None,
    step: Annotated[str | None, typer.Option(metavar="TIME", help="The time between rows.")] = None,
    resolution: options.Resolution = None,
    plot: options.Plot = None,
) -> None:
    """Run several FMUs that are wired together. Names are MODEL.VARIABLE."""
    from ..workbench import cosimulation

    with printing.progress("Co-simulating") as report:
        result = cosimulation.cosim(
            setup,
            output,
            set=options.settings(set, set_file),
            columns=options.columns(column, ignore),
            sample_time=sample_time,
            record=record or (),
            stop=stop,
            step=step,
            resolution=resolution,
            plot=plot,
            progress=report,
        )
    show_summary(result)
    printing.say_written(output, plot)
