"""One system, stepped by our FMUs and by the peers, each with its error."""

from __future__ import annotations

import ctypes
import shutil
import statistics
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from peers import Peers, Run
from rig import REPEATS, Rig, StepTimes, mounted

from ramair.compiler import translate
from ramair.fmu_build import build
from ramair.fmu_build.toolchain.c_compiler import compile_library, host_platform
from ramair.modelling.loading import Target, load

PYTHON_STEPS = 100
TRIAL_STEPS = 100
PATIENCE = 1.0
"""A run that takes longer than this many seconds is repeated three times, not five."""


class Window(NamedTuple):
    """The stretch of a run on which to compare, in seconds."""

    start: float
    stop: float
    at_rest: float = 0.0  # until then nothing happens, so the peers' lead-up may start there


@dataclass(frozen=True)
class Timing:
    seconds: float = float("nan")  # for one communication step
    error: float = float("nan")
    note: str = ""


@dataclass
class Comparison:
    name: str
    states: int
    step: float
    times: StepTimes
    over_floor: float
    timings: dict[str, Timing] = field(default_factory=dict)


def compare(
    name: str,
    target: Target,
    settings: Mapping[str, object],
    folder: Path,
    step: float | None,
    window: Window | None,
    with_peers: bool,
) -> Comparison:
    """Our FMU over its whole experiment; and beside the peers, over the `window` if any."""
    make = partial(build, target, set=settings)
    fmu = make(folder / "ours.fmu")
    with mounted(fmu, step) as rig:
        ours, times = rig.run().outputs, rig.time_steps()
        over_floor = _over_floor(fmu, rig)
    dae = translate(*load(target, settings))
    result = Comparison(name, len(dae.states), rig.step, times, over_floor)
    if not with_peers or not dae.states:
        return result

    first, last, outset = (round(t / rig.step) for t in window) if window else (0, rig.steps, 0)
    steps = range(first, last)
    with mounted(
        make(folder / "tight.fmu", solver="adaptive"), step, stop=steps.stop * rig.step
    ) as tight:
        reference = tight.run({"solver.tolerance": 1e-9}).outputs
    ranges = np.maximum(np.ptp(ours, axis=0), 1e-3 * np.abs(ours).max(axis=0) + 1e-12)

    def error(outputs: np.ndarray, first: int = steps.start) -> float:
        """The largest root-mean-square error of an output, relative to that output's range."""
        squares = (outputs - reference[first : first + len(outputs)]) ** 2
        return float(np.nan_to_num(np.sqrt(squares.mean(axis=0)) / ranges, nan=np.inf).max())

    own = Timing(float(times.each[steps].mean()) if window else times.mean, error(ours[steps]))
    result.timings["ramair"] = own
    peers = Peers(dae, rig.step, outset, steps, rig.inputs, [v.name for v in rig.outputs])
    for peer, variants in peers.variants().items():
        runs = _promising(variants, min(TRIAL_STEPS, len(steps)))
        found = [_at_equal_error(run, len(steps), error, own.error) for run in runs]
        found = [timing for timing in found if timing is not None]
        absent = Timing(note="fails" if variants else "no loops")
        result.timings[peer] = min(found, key=lambda timing: timing.seconds, default=absent)
    python = make(folder / "python.fmu", backend="python")
    with mounted(python, step, stop=min(PYTHON_STEPS, rig.steps) * rig.step) as slow:
        once = slow.run()
    result.timings["pythonfmu"] = Timing(once.seconds / slow.steps, error(once.outputs, 0))
    return result


def _promising(variants: list[Callable[[], Run]], steps: int) -> list[Run]:
    """Those that a short trial shows to be within reach of the fastest."""
    times: dict[Run, float] = {}
    for run in (variant() for variant in variants):
        with suppress(RuntimeError):
            times[run] = run(1e-4, steps)[0]
    return [run for run, seconds in times.items() if seconds < 2 * min(times.values())]


def _at_equal_error(
    run: Run, steps: int, error: Callable[[np.ndarray], float], goal: float
) -> Timing | None:
    """The fastest tolerance that is as accurate as we are.

    Where events at the ends of steps keep a peer from that, the fastest that is about its best.
    """
    tried: list[tuple[float, float, float]] = []
    for tolerance in 10.0 ** -np.arange(2, 12):
        with suppress(RuntimeError):
            seconds, outputs = run(tolerance, steps)
            tried.append((seconds, error(outputs), tolerance))
            stalled = len(tried) > 2 and tolerance < 2e-6 and tried[-1][1] > 0.8 * tried[-3][1]
            if tried[-1][1] <= goal or stalled:
                break
    best = min((found for _, found, _ in tried), default=np.inf)
    if best == np.inf:
        return None
    seconds, found, tolerance = min(t for t in tried if t[1] <= max(goal, 1.3 * best))
    again = [run(tolerance, steps)[0] for _ in range(2 if seconds > PATIENCE else REPEATS - 1)]
    return Timing(statistics.median([seconds, *again]) / steps, found)


def _over_floor(fmu: Path, ours: Rig) -> float:
    """The median over nine instants of the run, each timed right before a run of `ours`.

    The floor is taken in a copy of the FMU that can time its parts.
    """
    probed = fmu.with_name("probed.fmu")
    with zipfile.ZipFile(fmu) as original, zipfile.ZipFile(probed, "w") as copy:
        (source,) = (name for name in original.namelist() if name.startswith("sources/"))
        text = "#define FMI2_OVERRIDE_FUNCTION_PREFIX\n" + original.read(source).decode()
        binary = compile_library(
            [text + Path(__file__).with_name("floor.c").read_text()], host_platform()
        )
        for name in original.namelist():
            with copy.open(name, "w") as member:
                if name.startswith("binaries/"):
                    member.write(binary)
                else:
                    shutil.copyfileobj(original.open(name), member)
    floors, means = [], []
    for share in np.arange(1, 10) / 9:
        with mounted(probed, ours.step, stop=share * ours.steps * ours.step) as rig:
            measure = rig.fmu.dll.floor_seconds
            measure.argtypes, measure.restype = [ctypes.c_void_p, ctypes.c_double], ctypes.c_double
            rig.run(at_end=lambda instance, f=measure: floors.append(f(instance, ours.step)))
        means.append(ours.run().seconds / ours.steps)
    return float(np.median(np.divide(means, floors)))
