"""From a target to its simulator."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from ...fmu_build.build_fmu import SOLVERS, build
from ...modelling.errors import RamairError, did_you_mean
from ...modelling.loading import Target, load
from .base import Simulator
from .fmu import FmuSimulator
from .fmu_file import unpack


def is_fmu(target: Target) -> bool:
    return isinstance(target, str | os.PathLike) and os.fspath(target).lower().endswith(".fmu")


def built(
    target: Target,
    folder: Path,
    settings: Mapping[str, object],
    solver: str,
    solver_step: float | None,
    steady: bool | None,
) -> tuple[Path, dict[str, object]]:
    """The target's FMU, in `folder` unless it is one, and the settings that it is yet to take."""
    if is_fmu(target):
        return Path(str(target)), dict(settings)
    (model, rest), path = load(target, settings), folder / "model.fmu"
    build(model, path, solver=solver, solver_step=solver_step, steady=steady, scenario=False)
    return path, rest


@contextmanager
def open_simulator(
    target: Target,
    settings: Mapping[str, object],
    solver: str = "realtime",
    solver_step: float | None = None,
    steady: bool | None = None,
) -> Iterator[tuple[Simulator, dict[str, object]]]:
    """Yields the simulator, and the settings that were not arguments of the model's constructor."""
    known = (*SOLVERS, "reference")
    if solver not in known:
        raise RamairError(
            f"There is no solver {solver!r}.{did_you_mean(solver, known)} The solvers are "
            f"{', '.join(known)}."
        )
    with tempfile.TemporaryDirectory(prefix="ramair-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        if is_fmu(target):
            path = Path(str(target))
            unpack(path, folder)
            with closing(FmuSimulator(folder, str(path))) as fmu:
                yield fmu, {**settings, **_solver_settings(fmu, path, solver, solver_step, steady)}
            return
        if solver == "reference":
            from ...compiler import translate  # a built FMU need not wait for these
            from .reference import ReferenceSimulator

            model, rest = load(target, settings)
            yield ReferenceSimulator(translate(model, steady=steady)), rest
            return
        path, rest = built(target, folder, settings, solver, solver_step, steady)
        unpack(path, folder)
        with closing(FmuSimulator(folder)) as fmu:
            yield fmu, rest


def _solver_settings(
    fmu: Simulator, path: Path, solver: str, step: float | None, steady: bool | None
) -> dict[str, object]:
    """The solver's options as parameters of an FMU that is already built."""
    if solver == "reference" or (solver == "adaptive" and "solver.tolerance" not in fmu.signals):
        raise RamairError(
            f"{path} has its solver built in. For the {solver} solver, give the model instead."
        )
    if step is not None and "solver.step" not in fmu.signals:
        raise RamairError(f"{path} has no parameter solver.step. Set its own with --set.")
    if steady and "solver.steady" not in fmu.signals:
        raise RamairError(f"{path} cannot start from steady state. Build it with --steady.")
    given = {"solver.step": step, "solver.steady": steady}
    return {name: v for name, v in given.items() if v is not None and name in fmu.signals}
