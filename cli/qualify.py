"""The command `qualify`."""

from __future__ import annotations

import json
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import options
from .compare import Tolerances
from .printing import progress, say_written, show, show_table

if TYPE_CHECKING:
    from ..workbench import Qualification

_MOST_SHOWN, _MOST_STATES = 20, 5  # the report has them all


def qualify(
    target: Annotated[
        str, typer.Argument(metavar="TARGET", help="A built-in system, or file.py:ClassName.")
    ],
    step: Annotated[
        str | None, typer.Option(metavar="TIME", help="The rig's step; by default the model's.")
    ] = None,
    tolerance: Tolerances = None,
    report: Annotated[
        Path | None,
        typer.Option(
            *("-o", "--output", "--report"),
            metavar="FILE",
            help="The HTML report; by default TARGET's name and -report.html.",
        ),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the findings as JSON, in SI.")
    ] = False,
    set: options.Settings = None,
    set_file: options.SetFiles = None,
    input: options.InputFile = None,
    column: options.Columns = None,
    ignore: options.Ignored = None,
    sample_time: options.SampleTime = None,
    stop: options.Stop = None,
    solver_step: options.SolverStep = None,
    steady: options.Steady = None,
) -> None:
    """Say whether a model is accurate and fast enough at a rig's step.

    The exit status is 1 if it is not.
    """
    # On a busy machine, the threads of an eigenvalue problem spend their time waiting.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from .. import workbench

    name = re.split(r"[:/\\]", target)[-1].removesuffix(".py")
    report = report or Path(f"{name}-report.html")
    with progress("Building") as advance:
        result = workbench.qualify(
            target,
            report,
            step=step,
            tolerance=tolerance or (),
            set=options.settings(set, set_file),
            input=input,
            columns=options.columns(column, ignore),
            sample_time=sample_time,
            stop=stop,
            solver_step=solver_step,
            steady=steady,
            progress=lambda task, done, total: advance(done, total, task),
        )
    if as_json:
        print(json.dumps(result.as_dict(), indent=1))
    else:
        _show(result)
    say_written(report)
    raise typer.Exit(0 if result.passed else 1)


def _show(result: Qualification) -> None:
    from ..workbench.qualifying.qualification import HEADERS, error_rows

    tables = (
        ("Errors that decide", result.judged, _MOST_SHOWN),
        ("Errors of states", result.others, _MOST_STATES),
    )
    for title, found, most in (table for table in tables if table[1]):
        styles = ["red" if deviation.excess > 1 else None for deviation in found[:most]]
        title += f": the worst {most} of {len(found)}" * (len(found) > most)
        show_table(HEADERS, error_rows(found[:most]), title=title, styles=styles)
        show("")
    show("\n".join(f"{title:<16}{fact}" for title, fact in result.facts()))
    for title, lines in (("Not resolved", result.unresolved()), ("Advice", result.advice)):
        if lines:
            show("\n  ".join([f"\n{title}", *lines]))
    show(f"\n{'Passed' if result.passed else 'Failed'}: {result.verdict}")
