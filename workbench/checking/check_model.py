"""Translate a model, or read an FMU's description, and report on it."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

from fmpy.validation import validate_fmu

from ...compiler import Dae, Loop, Tree, flatten, sort_model, tears_of
from ...fmu_build.package.archive import read_archive
from ...fmu_build.package.scenario import FOLDER, expected_outputs
from ...fmu_build.package.variables import interface
from ...modelling.errors import ModelError, ModelWarning, RamairError, first_paragraph, listing
from ...modelling.garbage_collection import collector_paused
from ...modelling.loading import Target, load
from ..simulators import Defaults, Signal, is_fmu
from ..simulators import fmu_file as unpacking
from ..simulators.reference import defaults_of, signal_of
from .formulas import formulas
from .report import Report
from .shorts import shorted_parts


def check(
    target: Target, *, set: Mapping[str, object] | None = None, steady: bool | None = None
) -> Report:
    """Translate a model without compiling it, or inspect an FMU without loading its binary.

    A model that is not well posed raises `ModelError`.

    Args:
        target: A built-in system's name, "file.py:Class", a model, its class, or an FMU's path.
        set: Constructor arguments, and values of parameters and inputs.
        steady: Whether to start from steady state; by default as the experiment says.
    """
    if is_fmu(target):
        if set or steady is not None:
            raise RamairError(f"{target} is checked as it was built: nothing can be set.")
        return _check_fmu(Path(str(target)))
    with warnings.catch_warnings(record=True) as caught, collector_paused():
        warnings.simplefilter("always", ModelWarning)
        model, settings = load(target, set)
        tree = Tree(model)
        shorts = shorted_parts(tree)
        try:
            dae = sort_model(flatten(tree, settings), steady)
        except ModelError as error:  # a short is then the likeliest cause
            error.args = ("\n".join([str(error), *shorts]),)
            raise
    signals = {variable.var.name: signal_of(variable) for variable in interface(dae, None)}
    problems = list(dict.fromkeys(str(warning.message) for warning in caught))
    return Report(
        name=dae.flat.name,
        doc=first_paragraph(dae.flat.doc),
        variables=signals,
        states=[var.name for var in dae.states],
        loops=[_unknowns(loop) for loop in dae.loops],
        index=dae.index,
        problems=shorts + problems,
        facts=dict(_facts(dae, signals, len(problems))),
        formulas=formulas(dae),
    )


def _unknowns(loop: Loop) -> list[str]:
    return [var.name for var in loop.members]


def _facts(dae: Dae, signals: Mapping[str, Signal], mismatches: int) -> Iterator[tuple[str, str]]:
    flat = dae.flat
    left = sum(len(block.members) for block in dae.written)
    yield "Equations", f"{left}, after removing {len(flat.aliases)} aliases"
    yield "States", _counted([var.name for var in dae.states])
    yield "Index", f"{dae.index}" + (", reduced to 1" if dae.index > 1 else "")
    yield "Loops", "\n".join(_loops(dae)) or "none"
    kinds = {"when": flat.whens, "sample": flat.clocks, "stop": flat.stops, "delay": flat.delays}
    kinds["switch"] = [switch for switch in dae.switches if switch.level]
    yield "Events", ", ".join(f"{len(v)} {kind}" for kind, v in kinds.items() if v) or "none"
    rates = [
        f"{'explicit' if rate.explicit else 'implicit'} at "
        + (f"{rate.step:g} s" if rate.step else "the solver's step")
        + f": {listing(rate.models, 4)}"
        for rate in flat.rates
        if rate.models
    ]
    if rates:
        yield "Multi-rate", "\n".join(rates)
    real = [s for s in signals.values() if s.dtype is float and not s.name.startswith("der(")]
    bare = [signal.name for signal in real if not signal.unit]
    verdict = f"{mismatches} to look into" if mismatches else "no mismatch"
    yield "Units", verdict + (f"; {len(bare)} without a unit: {listing(bare, 4)}" if bare else "")
    start = ", from steady state" if dae.initialisation.from_steady_state else ""
    yield "Default run", _run(defaults_of(dae)) + start


def _loops(dae: Dae) -> Iterator[str]:
    iterated = set(tears_of(block for block in dae.written if isinstance(block, Loop)))
    largest = sorted(dae.loops, key=lambda loop: -len(_unknowns(loop)))
    for loop in largest[:8]:
        method = "in closed form"
        if iterated.intersection(loop.tears):
            method = "linear" if loop.linear else f"by Newton's method in {len(loop.tears)}"
        yield f"size {len(_unknowns(loop))}, {method}: {listing(_unknowns(loop), 4)}"
    if largest[8:]:
        yield f"and {len(largest) - 8} more"


def _counted(names: list[str]) -> str:
    return f"{len(names)}: {listing(names)}" if names else "none"


def _run(defaults: Defaults) -> str:
    if defaults.stop is None:
        return "none"
    step = f" in steps of {defaults.step:g} s" if defaults.step else ""
    return f"{defaults.start:g} to {defaults.stop:g} s{step}"


def _check_fmu(path: Path) -> Report:
    with tempfile.TemporaryDirectory(prefix="ramair-") as name:
        folder, label = Path(name), str(path)
        unpacking.unpack(path, folder)
        description = unpacking.read_description(folder, label)
        signals = unpacking.read_signals(description, label)
        obstacle = unpacking.obstacle(description, folder)
        has_outputs = expected_outputs(read_archive(path, FOLDER)) is not None
        kinds = {
            "co-simulation": description.coSimulation,
            "model exchange": description.modelExchange,
        }
        facts = {
            "FMI": ", ".join([description.fmiVersion, *(k for k, v in kinds.items() if v)]),
            "Made by": description.generationTool or "an unnamed tool",
            "Binaries": ", ".join(unpacking.platforms(folder)) or "none",
            "Sources": "yes" if any(folder.glob("sources/*")) else "no",
            "Scenario": "with expected outputs" if has_outputs else "no expected outputs",
            "Variables": str(len(description.modelVariables)),
            "Default run": _run(unpacking.read_defaults(description, folder, label)),
        }
    problems = [f"{path} {obstacle}"] if obstacle else []
    return Report(
        name=description.modelName or path.stem,
        doc=description.description or "",
        variables=signals,
        states=None,
        loops=None,
        index=None,
        problems=problems + [str(problem) for problem in validate_fmu(label)],
        facts=facts,
        formulas=[],
    )
