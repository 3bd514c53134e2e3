"""Build a model, run its scenario at a rig's step, and judge it."""

from __future__ import annotations

import math
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from pathlib import Path

from lxml import etree  # pyright: ignore[reportAttributeAccessIssue]

from ...fmu_build.build_fmu import build
from ...fmu_build.files import check_writable, replacing
from ...fmu_build.package.archive import DESCRIPTION
from ...fmu_build.package.timing import TIMING_FILE, Timing
from ...fmu_build.replay.player import playing
from ...modelling.errors import RamairError, listing
from ...modelling.loading import Target
from ...modelling.units import parse_value
from ..comparing.alignment import Series
from ..comparing.overlay import Trace
from ..comparing.tolerances import Tolerance, Tolerances
from ..running.inputs import Inputs, input_points
from ..running.stepping import Grid, driven_inputs
from ..simulators import FmuSimulator, is_fmu
from ..simulators.fmu_file import binary_path, unpack
from ..tables.reading import Renames
from .advice import accuracy_advice, time_advice
from .deviations import Deviation, errors
from .events import unresolved_events, unresolved_samples
from .modes import MOST_STATES, Mode, find_modes, refinement_for, ringing, unresolved_modes
from .qualification import Qualification
from .quantities import duration, percent
from .report import report_page
from .step_search import longest_step
from .step_times import StepTime, time_steps
from .trials import Setup, Trial, Trials

_TASKS = ("Building", "Solving tightly", "Timing the steps", "Trying other steps")
_PLOTTED = 4  # variables


def qualify(
    target: Target,
    report: str | os.PathLike[str] | None = None,
    *,
    step: float | str | None = None,
    tolerance: Tolerance = "1%",
    set: Mapping[str, object] | None = None,
    input: Inputs | None = None,
    columns: Renames | None = None,
    sample_time: float | str | None = None,
    stop: float | str | None = None,
    solver_step: float | str | None = None,
    steady: bool | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Qualification:
    """Say whether a model's real-time FMU is accurate and fast enough at a rig's step.

    Args:
        target: A built-in system's name, "file.py:Class", a model, or its class.
        report: An HTML file to write the findings to, with plots.
        step: The rig's; by default the experiment's.
        tolerance: For the RMS error of each output, or of each state if there is no output. Its
            peak may be ten times that. The forms are those of `compare`.
        set, solver_step, steady: As for `build`.
        input, columns, sample_time, stop: The scenario, as for `run`.
        progress: Called as each task begins, with its name, the tasks done, and their total.

    Raises:
        SimulationError: If the scenario fails however short the step.
    """
    tolerances = Tolerances(tolerance)
    if is_fmu(target):
        raise RamairError(f"{target} is built already. Qualify the model that it was built from.")
    if report is not None:
        if Path(report).suffix.lower() not in (".html", ".htm"):
            raise RamairError(f"Cannot write {report}: the name of a report ends in .html.")
        check_writable(Path(report))
    inner = None if solver_step is None else parse_value("solver_step", solver_step, "s")

    def begin(task: int) -> None:
        if progress is not None:
            progress(_TASKS[task], task, len(_TASKS))

    begin(0)
    with tempfile.TemporaryDirectory(prefix="ramair-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        options = {"set": set, "solver_step": inner, "steady": steady, "scenario": False}
        unpack(build(target, folder / "model.fmu", **options), folder)
        with closing(FmuSimulator(folder)) as fmu:
            grid = Grid.of(fmu.defaults, None, stop, step)
            given = input_points(fmu, input, columns, sample_time, (grid.start, grid.stop))
            points = driven_inputs(fmu, set or {}, given)
        binary = binary_path(fmu.description, folder)
        assert binary is not None
        timing = Timing.from_bytes((folder / TIMING_FILE).read_bytes())
        with playing(binary.read_bytes(), etree.parse(folder / DESCRIPTION).getroot()) as player:
            outputs = fmu.names("output")
            states = [n for group in timing.groups for n in group.states if n in fmu.signals]
            measured = list(dict.fromkeys(outputs + states))
            signals = [fmu.signals[n] for n in dict.fromkeys(measured + timing.discrete)]
            judged = len(outputs or states)
            setup = Setup(
                player, points, grid.stop, signals, judged, len(measured), len(states), tolerances
            )
            result = _judge(fmu, _trials(fmu, setup, grid.step), timing, begin)
    if report is not None:
        with replacing(Path(report)) as partial:
            partial.write_text(report_page(result), encoding="utf-8", errors="replace")
    return result


def _trials(fmu: FmuSimulator, setup: Setup, step: float) -> Trials:
    if not setup.judged:
        raise RamairError(f"{fmu.name} has neither an output nor a state, so nothing to qualify.")
    if step > setup.stop * (1 + 1e-12):
        raise RamairError(f"A step of {step:g} s is longer than the scenario, {setup.stop:g} s.")
    setup.tolerances.check(setup.signals[: setup.measured])
    longest = fmu.signals["solver.step"].start
    assert longest is not None
    trials = Trials(setup, step, math.ceil(step / longest - 1e-6) or 1)
    trials.check_length()
    return trials


def _judge(
    fmu: FmuSimulator, trials: Trials, timing: Timing, begin: Callable[[int], None]
) -> Qualification:
    setup = trials.setup
    begin(1)
    rates = {u.variable.derivative.name: u.variable.name for u in fmu.description.derivatives}
    modes = find_modes(trials, timing, rates)
    trials.solve_tightly(refinement_for(ringing(modes)))
    given = trials.run()
    found = trials.measure(given.played, trials.tight, setup.measured)
    judged, others = (
        sorted(part, key=lambda deviation: -deviation.excess)
        for part in (found[: setup.judged], found[setup.judged :])
    )
    begin(2)
    times = time_steps(trials, fmu.names("output"), timing.work_bound)
    begin(3)
    doubts = list(_doubts(trials, modes))
    search = longest_step(trials, given, any(g.step or g.is_limited for g in timing.groups))
    unresolved = unresolved_modes(modes, setup.tolerances.share, setup.stop)
    advice = list(time_advice(trials, timing, modes, times)) if times else []
    if given.excess > 1:
        advice = [*accuracy_advice(trials, search, timing, unresolved, times), *advice]
    if setup.state_count > MOST_STATES or (setup.state_count and not rates):
        advice.append(
            "The modes of this model were not examined: it has too many or hidden states."
        )
    return Qualification(
        name=fmu.name,
        step=trials.step,
        solver_step=trials.solver_step,
        stop=trials.step * trials.count,
        tight_step=trials.solver_step / trials.refinement,
        problems=[*_problems(given, judged, times), *doubts],
        judged=judged,
        others=others,
        longest_step=None if doubts else search.step,
        longest_solver_step=None if doubts else search.solver_step,
        step_time=times,
        modes=unresolved,
        events=[
            *given.played.warnings,
            *unresolved_events(trials, given, timing.discrete),
            *unresolved_samples(timing.periods, trials.solver_step),
        ],
        advice=advice,
        traces=[_trace(trials, given, deviation) for deviation in judged[:_PLOTTED]],
        points=search.points,
    )


def _problems(given: Trial, judged: list[Deviation], times: StepTime | None) -> Iterator[str]:
    if given.played.failure:
        yield given.played.failure
    if past := [deviation for deviation in judged if deviation.excess > 1]:
        worst = past[0]
        rest = f" Also past it: {listing((d.signal.name for d in past[1:]), 4)}." * (len(past) > 1)
        yield (
            f"{worst.signal.name} is past its tolerance of {percent(worst.allowed / worst.scale)}: "
            f"its error is {percent(worst.rms / worst.scale)} RMS, and "
            f"{percent(worst.peak / worst.scale)} at its peak.{rest}"
        )
    if times is not None and times.worst > given.step:
        yield f"The worst step takes {duration(times.worst)} on this machine, and would be late."


def _doubts(trials: Trials, modes: list[Mode]) -> Iterator[str]:
    """Why the tight solution cannot be trusted."""
    tight = duration(trials.solver_step / trials.refinement)
    if trials.unconverged:
        yield (
            f"No tight solution was found: {listing(trials.unconverged, 4)} still changes when a "
            f"solver step of {tight} is doubled. If the model is chaotic, give an earlier --stop."
        )
    for mode in [mode for mode in ringing(modes) if mode.speed > trials.refinement][:1]:
        yield f"Even a solver step of {tight} wipes out a mode, so its effect is unknown. {mode}"


def _trace(trials: Trials, given: Trial, deviation: Deviation) -> Trace:
    place = [signal.name for signal in trials.setup.signals].index(deviation.signal.name)
    values, tight = given.played.rows[:, place].copy(), trials.tight[:, place].copy()
    times = trials.times[: len(values)]
    apart = errors(values, tight[: len(values)], trials.setup.tolerances.share)
    series = Series(times, values), Series(trials.times, tight), Series(times, apart)
    return Trace(deviation.signal, *series, deviation.allowed)
