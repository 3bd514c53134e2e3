"""The commands, and what becomes of their errors and warnings."""

from __future__ import annotations

import atexit
import gc
import io
import os
import signal
import sys
import traceback
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from .compare import compare
from .cosim import cosim
from .fit import fit
from .linearize import linearize
from .models import build, check, list_systems
from .printing import say
from .qualify import qualify
from .run import run
from .serve import serve
from .sweep import sweep
from .validate import validate
from .wrap import wrap

FAILED, MISTAKE, INTERRUPTED = 1, 2, 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command("list")(list_systems)
for command in (check, build, wrap, run, qualify, compare, cosim, linearize, fit, sweep, validate):
    app.command()(command)
app.command()(serve)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"ramair {version('ramair')}")
        raise typer.Exit


@app.callback()
def _ramair(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Acausal models in Python, compiled to native FMI 2.0 co-simulation FMUs.

    Try: ramair run aero-engine --plot flight.png
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console may lack ° or Ω
    _spare_the_collector()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # to clean up as on Ctrl-C
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: say(str(message), "Warning", "bold yellow")
            app(arguments, prog_name="ramair")
    except SystemExit as end:
        return _exit_status(end)
    except Exception as error:
        explained = _explain(error)
        if explained is None or os.environ.get("RAMAIR_DEBUG"):
            raise
        say(" ".join([explained[0], *getattr(error, "__notes__", [])]), "Error", "bold red")
        return explained[1]
    finally:
        signal.signal(signal.SIGTERM, before)
    return 0


def _spare_the_collector() -> None:
    """Imports make many lasting objects. Searching them for cycles takes a tenth of a second."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _exit_status(end: SystemExit) -> int:
    cause: BaseException | None = end
    while cause is not None and not isinstance(cause, KeyboardInterrupt):
        cause = cause.__context__
    if cause is not None:
        say(" ".join(["Interrupted.", *getattr(cause, "__notes__", [])]))
        return INTERRUPTED
    if isinstance(end.code, str):  # from a user's file
        say(end.code, "Error", "bold red")
        return MISTAKE
    return end.code or 0


def _explain(error: Exception) -> tuple[str, int] | None:
    """The message and the exit status; None for a fault of ramair's, which needs its traceback."""
    from ..modelling.errors import RamairError, SimulationError
    from ..modelling.loading import load

    if isinstance(error, RamairError):
        return str(error), FAILED if isinstance(error, SimulationError) else MISTAKE
    if isinstance(error, SyntaxError):
        return f"{Path(error.filename or '?').name}:{error.lineno}: {error.msg}.", MISTAKE
    frames = list(traceback.walk_tb(error.__traceback__))
    users = [f for f in frames if f[0].f_globals.get("__name__", "").startswith("ramair_user_")]
    if not users and any(frame.f_code is load.__code__ for frame, _ in frames):
        users = frames  # a constructor has refused an argument
    if not users:
        return None
    frame, line = users[-1]
    cause = str(error).strip().partition("\n")[0]
    return f"{Path(frame.f_code.co_filename).name}:{line}: {type(error).__name__}: {cause}", MISTAKE
