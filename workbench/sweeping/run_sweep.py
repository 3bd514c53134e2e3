"""Run many cases on one built FMU, and summarise each."""

from __future__ import annotations

import builtins
import math
import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError
from ...modelling.loading import Target
from ..plotting.time_series import check_image
from ..running.inputs import Inputs, input_points
from ..running.recording import Recorder, check_output
from ..running.stepping import Grid, recorded_names
from ..simulators import Signal, Simulator, is_fmu, open_simulator
from ..simulators.targets import built
from ..tables import TableSource, write_table
from ..tables.columns import described, signal_in
from ..tables.reading import Renames, check_matched
from .cases import Axes, list_cases
from .executors import check_workers, workers_for
from .job import STATISTICS, Case, Job, Outcome
from .journal import Journal
from .maps import plot_sweep

ERROR, WARNING = "error message", "warning message"


def sweep(
    target: Target,
    cases: TableSource | None = None,
    *,
    grid: Axes | None = None,
    output: str | os.PathLike[str] | None = None,
    set: Mapping[str, object] | None = None,
    input: Inputs | None = None,
    columns: Renames | None = None,
    sample_time: float | str | None = None,
    record: Sequence[str] = (),
    start: float | str | None = None,
    stop: float | str | None = None,
    step: float | str | None = None,
    solver: str = "realtime",
    solver_step: float | None = None,
    steady: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    journal: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    plot_columns: Sequence[str] = (),
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Build the target once, and run it for each case. The options of `run` hold for all cases.

    Args:
        target: A built-in system's name, "file.py:Class", a model, its class, or an FMU's path.
        cases: A table with a column for each parameter or constant input, and a row for each case.
        grid: For each name its values, or text such as "1, 2, 5 km" or "0:5:11 km" (first, last,
            count). Every combination is a case, with each row of `cases` if both are given.
        output: A file for the summary: .csv, .parquet, .mat or .mf4.
        columns: As for `run`, for the headers of both `cases` and `input`.
        jobs: The number of processes; by default one for each core.
        scheduler: The address of a Dask scheduler, to run on its cluster instead.
        timeout: The seconds on the clock after which a case counts as failed.
        journal: A file that keeps the finished cases. If it exists, the sweep resumes from it. By
            default there is one beside `output` until that is written.
        plot, plot_columns: An image file for `plot_sweep`, and the columns to show in it.
        progress: Called with the numbers of cases done and of all cases.

    Returns:
        A row for each case: its values; "NAME final", "NAME min" and "NAME max" for each output and
        recorded variable; and "error message" and "warning message", which are empty if all is
        well. The numbers of a failed case are NaN.
    """
    check_workers(jobs, scheduler, timeout)
    if sample_time is not None and input is None:
        raise RamairError("--sample-time is for a table of inputs. Give --input.")
    if output is not None:
        check_output(Path(output), cases, input, journal)
    if plot is not None:
        check_image(plot)
    with tempfile.TemporaryDirectory(prefix="ramair-") as folder:
        path, given = built(target, Path(folder), set or {}, solver, solver_step, steady)
        options = (solver, solver_step, steady) if is_fmu(target) else ("realtime", None, None)
        with open_simulator(path, given, *options) as (simulator, settings):
            matched: builtins.set[str] = builtins.set()
            listed = list_cases(simulator, cases, grid or {}, columns, matched)
            times = Grid.of(simulator.defaults, start, stop, step)
            span = (times.start, times.stop)
            points = input_points(simulator, input, columns, sample_time, span, matched)
            check_matched(columns, matched)
            shared = _job(simulator, path, settings, points, record, times, timeout)
    for name in listed[0]:
        if name in shared.settings or name in shared.inputs:
            other = "set" if name in shared.settings else "in the input table"
            raise RamairError(f"{name} is both swept and {other}. Drop one of the two.")
    empty = _summary(simulator.signals, shared.variables, listed[:1], {0: Outcome()})
    for name in plot_columns:
        signal_in(empty.drop(columns=[ERROR, WARNING]), name)
    beside = Path(f"{output}.journal") if output and journal is None else None
    file = beside or journal
    kept = None if file is None else Journal(Path(file), shared, listed)
    outcomes = _outcomes(shared, listed, kept, jobs, scheduler, progress)
    summary = _summary(simulator.signals, shared.variables, listed, outcomes)
    if output is not None:
        write_table(summary, output)
    if plot is not None:
        plot_sweep(summary, plot, columns=plot_columns)
    if beside is not None:
        beside.unlink(missing_ok=True)
    return summary


def _outcomes(
    job: Job,
    cases: Sequence[Case],
    journal: Journal | None,
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
) -> dict[int, Outcome]:
    done = dict(journal.finished) if journal else {}
    report = progress or (lambda done, total: None)
    report(len(done), len(cases))
    if left := {number: case for number, case in enumerate(cases) if number not in done}:
        with workers_for(job, len(left), jobs, scheduler) as running:
            for number, outcome in running(left):
                done[number] = outcome
                if journal:
                    journal.add(number, outcome)
                report(len(done), len(cases))
    return done


def _job(
    simulator: Simulator,
    fmu: Path,
    settings: Mapping[str, object],
    points: Mapping[str, np.ndarray],
    record: Sequence[str],
    times: Grid,
    timeout: float | None,
) -> Job:
    """A mistake that all cases share is refused here, once."""
    signals, names = simulator.signals, recorded_names(simulator, record)
    Recorder(signals, names, times.count)  # refuses a run that is too long for memory
    variables = [n for n in names if signals[n].causality != "input" or n in record]
    if not variables:
        raise RamairError(f"{simulator.name} has no outputs. Name the variables to record.")
    return Job(
        fmu.read_bytes(),
        simulator.set(settings),
        {name: samples.tolist() for name, samples in points.items()},
        variables,
        asdict(times),
        timeout,
    )


def _summary(
    signals: Mapping[str, Signal],
    variables: Sequence[str],
    cases: Sequence[Case],
    outcomes: Mapping[int, Outcome],
) -> pd.DataFrame:
    results = {f"{name} {kind}": signals[name] for name in variables for kind in STATISTICS}
    columns = {name: signals[name] for name in cases[0]} | results
    ordered = [outcomes[number] for number in range(len(cases))]
    rows = [
        [*case.values(), *(outcome.values or [math.nan] * len(results))]
        for case, outcome in zip(cases, ordered, strict=True)
    ]
    frame = pd.DataFrame(np.array(rows), columns=list(columns)).rename_axis("case")
    frame[ERROR] = [outcome.error for outcome in ordered]
    frame[WARNING] = [outcome.warning for outcome in ordered]
    frame.attrs = described(columns) | {"swept": list(cases[0])}
    return frame
