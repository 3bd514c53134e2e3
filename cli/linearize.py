"""The command `linearize`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from . import options
from .printing import say, say_written, show, show_table

_MOST_SHOWN = 12  # rows or columns of a matrix


def linearize(
    target: options.Target,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Of the default run; by default its start.")
    ] = None,
    inputs: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="By default all Real ones. Repeatable.")
    ] = None,
    outputs: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Likewise.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="For the matrices: .mat or .npz."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A Bode plot: .png, .svg or .pdf.")
    ] = None,
    step_test: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="How long to compare with small steps; 0 for not at all."
        ),
    ] = None,
    set: options.Settings = None,
    set_file: options.SetFiles = None,
    input: options.InputFile = None,
    column: options.Columns = None,
    ignore: options.Ignored = None,
    sample_time: options.SampleTime = None,
    solver: options.Solver = "realtime",
    solver_step: options.SolverStep = None,
    steady: options.Steady = None,
) -> None:
    """Give the matrices A, B, C and D of a model at an instant, in SI."""
    from .. import workbench

    linear = workbench.linearize(
        target,
        output,
        at=at,
        inputs=inputs,
        outputs=outputs,
        step_test=step_test,
        set=options.settings(set, set_file),
        input=input,
        columns=options.columns(column, ignore),
        sample_time=sample_time,
        solver=solver,
        solver_step=solver_step,
        steady=steady,
        plot=plot,
    )
    show(repr(linear))
    for name, matrix, rows, columns in (
        ("A", linear.A, linear.states, linear.states),
        ("B", linear.B, linear.states, linear.inputs),
        ("C", linear.C, linear.outputs, linear.states),
        ("D", linear.D, linear.outputs, linear.inputs),
    ):
        if max(matrix.shape) > _MOST_SHOWN:
            say(f"{name} is {len(rows)} by {len(columns)}. -o FILE.mat or FILE.npz keeps it.")
        elif matrix.size:
            show("")
            show_table(
                [name, *columns], [[n, *r] for n, r in zip(rows, matrix.tolist(), strict=True)]
            )
    say_written(output, plot)
