"""From a model to an FMU."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from pathlib import Path

from ..compiler import Tree
from ..modelling.errors import RamairError, did_you_mean
from ..modelling.garbage_collection import collector_paused
from ..modelling.loading import Target, catalogue, load
from .cache import Recipe, cached_fmu
from .files import check_writable
from .package.archive import read_archive, write_archive
from .package.names import model_identifier
from .package.scenario import FOLDER, scenario_remark
from .toolchain.platforms import choose_platforms

SOLVERS = ("realtime", "adaptive")
BACKENDS = ("native", "python")


@collector_paused()
def build(
    target: Target,
    output: str | os.PathLike[str] | None = None,
    *,
    set: Mapping[str, object] | None = None,
    solver: str = "realtime",
    solver_step: float | None = None,
    steady: bool | None = None,
    platform: str | Iterable[str] | None = None,
    backend: str = "native",
    expose: str | Iterable[str] | None = None,
    closed: bool = False,
    scenario: bool = True,
    progress: Callable[[str, int, int], None] | None = None,
) -> Path:
    """Build an FMI 2.0 co-simulation FMU, and return its path.

    Args:
        target: A built-in system's name, "file.py:Class", a model class or a model.
        output: The FMU to write; by default named after the target, in the current folder.
        set: Constructor arguments, and new defaults for parameters and inputs. A value may be
            text with a unit, such as "4000 ft".
        solver: "realtime" or "adaptive".
        solver_step: The solver's longest step; by default as the model's experiment says.
        steady: Whether to start from steady state; by default as the experiment says.
        platform: Names from `PLATFORMS`, as a list or joined by commas; "all" for the five that
            FMI 2.0 names; or "source" for no binary. By default this machine's.
        backend: "native", or "python" for a pythonfmu FMU on the reference solver, which runs
            only where ramair is installed.
        expose: The variables to show besides inputs, outputs and the solver's: names of
            variables or sub-models, patterns with * and ?, "parameters", "states", or "io" for
            no more. By default all, and in a closed FMU "io".
        closed: For giving a model away: binaries only, with no source, no equations, and no name
            of what `expose` leaves out.
        scenario: Whether to run the default experiment, and pack its inputs and outputs as CSV.
        progress: Called as each task begins, with its name, the tasks done, and their total.
    """
    _check_options(solver, solver_step, backend, platform)
    native = backend == "native"
    platform = platform if isinstance(platform, str | None) else list(platform)
    platforms = choose_platforms(platform) if native else []
    if closed:
        _check_closed(native, platform)
        expose = "io" if expose is None else expose
    if output is not None:
        _check_output(Path(output))
    total = 3 + len(platforms)
    done = iter(range(total))

    def begin(task: str) -> None:
        if progress is not None:
            progress(task, next(done), total)

    begin("Translating the model")
    model, settings = load(target, set)
    tree = Tree(model)
    identifier = model_identifier(type(model).__name__)
    named = isinstance(target, str) and target in catalogue()
    path = Path(output or f"{target if named else identifier}.fmu")
    shown = expose if isinstance(expose, str | None) else list(expose)
    recipe = Recipe(
        settings, solver, solver_step, steady, platforms, native, shown, closed, scenario
    )

    def make(fmu: Path) -> None:
        from .assembly import assemble  # a cached build need not wait for the compiler's modules

        write_archive(fmu, assemble(tree, recipe, identifier, begin))

    cached_fmu(tree, recipe, path, make)
    if scenario and (remark := scenario_remark(read_archive(path, FOLDER))):
        warnings.warn(remark, stacklevel=3)
    return path


def _check_options(solver: str, step: float | None, backend: str, platform: object) -> None:
    if backend not in BACKENDS:
        raise RamairError(f"The backend is {' or '.join(BACKENDS)}, not {backend!r}.")
    if backend == "python":
        if solver not in ("realtime", "reference") or step is not None or platform is not None:
            raise RamairError(
                "The python backend runs the reference solver wherever ramair is installed, so "
                "it takes no --solver, --solver-step or --platform."
            )
    elif solver not in SOLVERS:
        advice = " The reference solver runs in Python: use --backend python."
        raise RamairError(
            f"An FMU's solver is {' or '.join(SOLVERS)}, not {solver!r}."
            + (advice if solver == "reference" else did_you_mean(str(solver), SOLVERS))
        )
    if step is not None and not (isinstance(step, Real) and 1e-12 <= step < math.inf):
        raise RamairError(f"The solver's step must be positive and finite, not {step!r}.")


def _check_closed(native: bool, platform: str | list[str] | None) -> None:
    if not native:
        raise RamairError("An FMU of the python backend holds its equations. It cannot be closed.")
    names = platform if isinstance(platform, list) else [platform]
    if any("source" in str(entry) for entry in names):
        raise RamairError("A closed FMU has no source. Give --platform the binaries that it needs.")


def _check_output(path: Path) -> None:
    check_writable(path)
    if path.suffix != ".fmu":
        raise RamairError(f"Cannot write {path}: the name of an FMU ends in .fmu.")
