"""One run of a search, as a worker makes it."""

from __future__ import annotations

import pickle
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from ...modelling.errors import RamairError
from ...modelling.units import parse_value
from ..cosimulation.opening import amended
from ..cosimulation.setup import Setup, read_setup
from ..simulation import Simulation
from ..simulation.opening import is_setup
from ..simulators import is_fmu
from ..simulators.targets import built
from ..sweeping.job import Case, Outcome

Faults = Mapping[str, Mapping[str, object]]


@dataclass(frozen=True)
class Trial:
    """The `Work` of a search.

    Args:
        target: The name of one of the `files`, or a setup whose targets are such names.
        options: Of the `Simulation`.
        faults: For a name in each case, the values to set at that time.
        controller: Pickled, so that each run gets a new one; or empty.
        source: Its file, which pickling leaves out of tracebacks.
        paths: Where the modules are that it needs.
    """

    files: Mapping[str, bytes]
    target: str | Setup
    options: Mapping[str, Any]
    faults: Faults
    stop: float | str | None
    controller: bytes
    period: float | str | None
    source: str
    paths: list[str]
    timeout: float | None

    @contextmanager
    def simulation(self, folder: Path, case: Case) -> Iterator[Simulation]:
        if isinstance(self.target, Setup):
            models = {
                n: replace(m, target=folder / str(m.target)) for n, m in self.target.models.items()
            }
            target: Any = replace(self.target, models=models)
        else:
            target = folder / self.target
        settings = {
            **self.options["set"],
            **{k: v for k, v in case.items() if k not in self.faults},
        }
        with Simulation(target, **{**self.options, "set": settings}) as simulation:
            for name in filter(case.__contains__, self.faults):
                simulation.at(case[name], self.faults[name])
            yield simulation

    def outcome(self, folder: Path, case: Case) -> Outcome:
        def run() -> pd.DataFrame:
            with self.simulation(folder, case) as simulation:
                if self.controller:
                    sys.path += [path for path in self.paths if path not in sys.path]
                    simulation.control(pickle.loads(self.controller), self.period)
                simulation.advance(duration(simulation, self.stop))
            return simulation.result

        try:
            return Outcome.of(run)
        except Exception:  # a controller's own
            return Outcome(error=traceback.format_exc().replace("<dynamic-code>", self.source))


def duration(simulation: Simulation, stop: float | str | None) -> float:
    last = simulation.default_stop if stop is None else parse_value("stop", stop, "s")
    if last is None or not last > simulation.time:
        raise RamairError(f"Give a stop that is after the start, {simulation.time:g} s.")
    return last - simulation.time


def packed(
    target: Any, folder: Path, options: dict[str, Any]
) -> tuple[dict[str, bytes], str | Setup, dict[str, Any]]:
    """Build what needs it. Returns the files, the target and the options of a `Trial`."""
    if not is_setup(target):
        solver = [options[name] for name in ("solver", "solver_step", "steady")]
        path, rest = built(target, folder, options["set"], *solver)
        spent = {} if is_fmu(target) else {"solver_step": None, "steady": None}
        return {"model.fmu": path.read_bytes()}, "model.fmu", {**options, "set": rest, **spent}
    plan, files = amended(read_setup(target), options["set"], ()), {}
    for name, m in plan.models.items():
        path, rest = built(m.target, folder, m.set, m.solver, m.solver_step, m.steady)
        files[file := f"{len(files)}.fmu"] = path.read_bytes()
        spent = {} if is_fmu(m.target) else {"solver_step": None, "steady": None}
        plan.models[name] = replace(m, target=file, set=rest, **spent)
    return files, plan, {**options, "set": {}}


def module_of(controller: object) -> ModuleType | None:
    owner = getattr(controller, "func", controller)  # of a partial
    return sys.modules.get(getattr(owner, "__module__", ""))


def pickled(controller: Callable[[Simulation], object] | None) -> bytes:
    """With the code of its own module, which a worker may not be able to import."""
    import cloudpickle

    if controller is None:
        return b""
    module = module_of(controller)
    is_new = module and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
    if is_new:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(controller)
    except (pickle.PicklingError, TypeError, ValueError) as error:
        raise RamairError(f"The controller cannot be sent to the workers: {error}.") from None
    finally:
        if is_new:
            cloudpickle.unregister_pickle_by_value(module)
