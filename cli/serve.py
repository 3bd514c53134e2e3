"""The command `serve`."""

from __future__ import annotations

import gc
from pathlib import Path
from typing import Annotated

import typer

from . import options
from .printing import progress, say

_TRUTHS = {"true": True, "false": False}


def serve(
    target: Annotated[
        str,
        typer.Argument(
            metavar="TARGET",
            help="A built-in system, file.py:ClassName, an .fmu file, or a setup's .toml file.",
        ),
    ],
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 is any free.")] = 0,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    token: Annotated[
        str | None,
        typer.Option(metavar="TEXT", envvar="RAMAIR_TOKEN", help="In place of a random one."),
    ] = None,
    running: Annotated[
        bool | None,
        typer.Option(
            "--run/--paused", help="By default it runs only with a CAN bus.", show_default=False
        ),
    ] = None,
    speed: Annotated[float, typer.Option(metavar="X", help="Times real time.")] = 1.0,
    history: Annotated[
        str | None, typer.Option(metavar="TIME", help="For how long rows are kept.")
    ] = None,
    experiment: Annotated[
        bool, typer.Option(help="Whether inputs follow the model's experiment until they are set.")
    ] = True,
    signal: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="A variable of your own, such as a controller's switch."
        ),
    ] = None,
    dbc: Annotated[Path | None, typer.Option(metavar="FILE", help="The CAN messages.")] = None,
    can: Annotated[
        str | None, typer.Option(metavar="INTERFACE:CHANNEL", help="Such as socketcan:can0.")
    ] = None,
    bitrate: Annotated[int | None, typer.Option(metavar="N", min=1, help="In bit/s.")] = None,
    map: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SIGNAL=NAME",
            help='The variable in a CAN signal, or -, and its unit if need be: "Temp=T [degC]".',
        ),
    ] = None,
    map_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML file of entries for --map.")
    ] = None,
    node: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A node of the DBC whose messages the plant sends."),
    ] = None,
    set: options.Settings = None,
    set_file: options.SetFiles = None,
    input: options.InputFile = None,
    column: options.Columns = None,
    ignore: options.Ignored = None,
    sample_time: options.SampleTime = None,
    record: options.Record = None,
    start: options.Start = None,
    step: options.Step = None,
    resolution: options.Resolution = None,
    solver: options.Solver = "realtime",
    solver_step: options.SolverStep = None,
    steady: options.Steady = None,
) -> None:
    """Serve a live panel, a JSON interface and, with --dbc, a CAN bus.

    It prints the page's address, and serves until Ctrl-C.
    """
    from .. import workbench

    own = options.assignments(signal, "--signal")
    with progress("Building"):
        panel = workbench.serve(
            target,
            port=port,
            host=host,
            token=token,
            running=running,
            speed=speed,
            dbc=dbc,
            can=can,
            bitrate=bitrate,
            map=options.assignments(map, "--map"),
            map_file=map_file,
            nodes=node or (),
            block=False,
            history=history,
            experiment=experiment,
            signals={name: _TRUTHS.get(value.lower(), value) for name, value in own.items()},
            set=options.settings(set, set_file),
            input=input,
            columns=options.columns(column, ignore),
            sample_time=sample_time,
            record=record or (),
            start=start,
            step=step,
            resolution=resolution,
            solver=solver,
            solver_step=solver_step,
            steady=steady,
        )
    with panel:
        gc.freeze()  # searching the imports' objects for cycles would take several steps
        for line in panel.messages:
            say(line)
        print(panel.address, flush=True)
        say("Open that address in a browser. Ctrl-C ends the run.")
        panel.wait()
