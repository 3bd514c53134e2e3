"""The command `compare`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from . import options
from .printing import say, say_written, show, show_table

Tolerances = Annotated[
    list[str] | None,
    typer.Option(
        metavar="LIMIT",
        help='A share of each variable\'s range, by default 1%; an amount, "0.5 K"; or either for '
        'some variables, "T*=0.5 K".',
    ),
]


def compare(
    table: Annotated[str, typer.Argument(metavar="TABLE", help="Such as a rig's log.")],
    reference: Annotated[
        str,
        typer.Argument(metavar="REFERENCE", help="A table, or an FMU for its expected outputs."),
    ],
    tolerance: Tolerances = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw an overlay: .png, .svg or .pdf.")
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Compare from here.")] = None,
    stop: Annotated[str | None, typer.Option(metavar="TIME", help="Compare up to here.")] = None,
    shift: Annotated[str, typer.Option(metavar="TIME", help="Add this to TABLE's times.")] = "0",
    column: options.Columns = None,
    ignore: options.Ignored = None,
    sample_time: options.SampleTime = None,
) -> None:
    """Hold a table against a reference, column by column. Their times may differ.

    The exit status is 1 if a difference is past the tolerance.
    """
    from .. import workbench
    from ..workbench.comparing.overlay import amount

    result = workbench.compare(
        table,
        reference,
        tolerance=tolerance or (),
        start=start,
        stop=stop,
        shift=shift,
        columns=options.columns(column, ignore),
        sample_time=sample_time,
        plot=plot,
    )
    rows = [
        [
            trace.signal.name,
            amount(trace.signal, trace.peak),
            trace.peak_time,
            *(amount(trace.signal, value) for value in (trace.rms, trace.allowed)),
            "differs" if trace.peak > trace.allowed else "ok",
        ]
        for trace in result.traces
    ]
    headers = ["Column", "Largest difference", "At [s]", "RMS", "Tolerance", ""]
    show_table(headers, rows, styles=[None if row[-1] == "ok" else "red" for row in rows])
    for note in result.notes:
        say(note)
    show(f"{'Passed' if result.passed else 'Failed'}: {result.verdict}")
    say_written(plot)
    raise typer.Exit(0 if result.passed else 1)
