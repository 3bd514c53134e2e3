"""Hold a table against a reference."""

from __future__ import annotations

import math
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...fmu_build.package.archive import read_archive
from ...fmu_build.package.scenario import FOLDER, expected_outputs, scenario_remark
from ...modelling.errors import RamairError, listing
from ...modelling.units import parse_value
from ..plotting.time_series import check_image
from ..simulators import Signal, fmu_file, is_fmu
from ..tables import TableSource, read_table
from ..tables.columns import signal_in
from ..tables.reading import Renames, check_matched, has_times, table_signals
from .alignment import Series, differences
from .differences import Differences
from .overlay import Trace
from .tolerances import Tolerance, Tolerances, scale_of


@dataclass(frozen=True)
class _Side:
    label: str
    source: TableSource
    signals: dict[str, Signal]
    is_fmu: bool = False


def compare(
    table: TableSource,
    reference: TableSource,
    *,
    tolerance: Tolerance = "1%",
    start: float | str | None = None,
    stop: float | str | None = None,
    shift: float | str = 0.0,
    columns: Renames | None = None,
    sample_time: float | str | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> Differences:
    """Compare the columns that two tables share. Their times and their units may differ.

    Args:
        table: Any table that `run` reads, such as a rig's log; or a DataFrame.
        reference: Another; or an FMU, for the expected outputs that it carries.
        tolerance: For each column's largest difference: a share of its range, such as "1%"; an
            amount, such as "0.5 K"; or a list or mapping with entries such as "T*=0.5 K".
        start, stop: The times between which to compare, by the reference's clock.
        shift: Is added to the times of `table`.
        columns: For a header of either table, "NAME" or "NAME [unit]"; or None to skip it.
        sample_time: The time between the rows of a table that has no times.
        plot: A PNG, SVG or PDF file for an overlay.
    """
    tolerances, delay = Tolerances(tolerance), parse_value("shift", shift, "s")
    first = -math.inf if start is None else parse_value("start", start, "s")
    last = math.inf if stop is None else parse_value("stop", stop, "s")
    if plot is not None:
        check_image(plot)
    with ExitStack() as stack:
        one = stack.enter_context(_opened(table, "the table", columns))
        other = stack.enter_context(_opened(reference, "the reference", columns))
        signals = _shared_signals(one, other)
        matched: set[str] = set()
        found, expected = (_read(s, signals, columns, sample_time, matched) for s in (one, other))
    check_matched(columns, matched)
    found["time"] += delay
    names = [name for name in signals if name in found and name in expected]
    if not names:
        raise RamairError(
            f"{one.label} and {other.label} share no column. The first has {listing(one.signals)}, "
            f'and the second {listing(other.signals)}. Pair them with --column "HEADER=NAME".'
        )
    tolerances.check([signals[name] for name in names])
    pairs = {name: (_series(found, name), _series(expected, name)) for name in names}
    traces = [t for n in names if (t := _trace(signals[n], *pairs[n], tolerances, first, last))]
    if not traces:
        spans = [f"{t['time'].iloc[0]:g} to {t['time'].iloc[-1]:g} s" for t in (found, expected)]
        raise RamairError(
            f"There is no time at which to compare: {one.label} runs from {spans[0]}, and "
            f"{other.label} from {spans[1]}. See --shift, --start and --stop."
        )
    traces.sort(key=lambda trace: -trace.peak / max(trace.allowed, 1e-300))
    result = _judged(one, other, traces, set(names), (first, last))
    if plot is not None:
        result.plot(plot)
    return result


@contextmanager
def _opened(source: TableSource, role: str, columns: Renames | None) -> Iterator[_Side]:
    if isinstance(source, pd.DataFrame):
        signals = table_signals(source, columns)
        described = [name for name in source.attrs.get("units", ()) if name in source]
        known = {name: signal_in(source, name) for name in described}
        yield _Side(role, source, {n: known.get(n, signal) for n, signal in signals.items()})
    elif not is_fmu(source):
        yield _Side(str(source), source, table_signals(source, columns))
    else:
        path, members = Path(source), read_archive(Path(source), FOLDER)
        if (member := expected_outputs(members)) is None:
            cause = scenario_remark(members) or "Run it with -o FILE.csv, and compare with that."
            raise RamairError(f"{path} carries no expected outputs. {cause}")
        with tempfile.TemporaryDirectory(prefix="ramair-") as name:
            folder = Path(name)
            fmu_file.unpack(path, folder)
            declared = fmu_file.read_signals(
                fmu_file.read_description(folder, str(path)), str(path)
            )
            listed = table_signals(folder / member)
            signals = {name: declared[name] for name in listed if name in declared}
            yield _Side(str(path), folder / member, signals, is_fmu=True)


def _shared_signals(one: _Side, other: _Side) -> dict[str, Signal]:
    """The reference's columns, or an FMU's. One that states no unit takes that of its partner."""
    main, second = (one, other) if one.is_fmu else (other, one)
    signals = {}
    for name, signal in main.signals.items():
        partner = second.signals.get(name, signal)
        if signal.unit is None and not main.is_fmu:
            signal = replace(signal, unit=partner.unit)
        if partner.dtype is bool:
            signal = replace(signal, dtype=bool)
        signals[name] = signal
    return signals


def _read(
    side: _Side,
    signals: Mapping[str, Signal],
    columns: Renames | None,
    sample_time: float | str | None,
    matched: set[str],
) -> pd.DataFrame:
    # A column that is renamed, but that the other table lacks, must not be a mistake.
    renamed = {name.partition("[")[0].strip() for name in (columns or {}).values() if name}
    known = {name: s for name, s in side.signals.items() if name in renamed} | dict(signals)
    is_timed = sample_time is None or has_times(side.source, known, columns)
    return read_table(
        side.source,
        known,
        gaps=True,
        others="ignore",
        rename=columns,
        sample_time=None if is_timed else sample_time,
        matched=matched,
    )


def _series(table: pd.DataFrame, name: str) -> Series:
    present = table[["time", name]].dropna().to_numpy(float)
    return Series(present[:, 0], present[:, 1])


def _trace(
    signal: Signal,
    found: Series,
    expected: Series,
    tolerances: Tolerances,
    start: float,
    stop: float,
) -> Trace | None:
    if not (len(found.times) and len(expected.times)):
        return None
    is_switch = signal.dtype is not float or np.isin(expected.values, (0, 1)).all()
    times, values = differences(found, expected, bool(is_switch) and np.ptp(expected.values) > 0)
    within = (start <= times) & (times <= stop)
    allowed = tolerances.allowed(signal, scale_of(signal, expected.values))
    apart = Series(times[within], values[within])
    return Trace(signal, found, expected, apart, allowed) if within.any() else None


def _judged(
    one: _Side, other: _Side, traces: list[Trace], shared: set[str], window: tuple[float, float]
) -> Differences:
    problems, notes = [], []
    if past := [trace.signal.name for trace in traces if trace.peak > trace.allowed]:
        problems.append(
            f"{one.label} differs from {other.label} by more than the tolerance in {listing(past)}."
        )
    if empty := sorted(shared - {trace.signal.name for trace in traces}):
        problems.append(f"The tables have no values at a common time for {listing(empty)}.")
    for side in (one, other):
        if alone := [name for name in side.signals if name not in shared]:
            notes.append(f"Only {side.label} has {listing(alone)}.")
    for trace in traces:
        wanted = trace.found if one.is_fmu else trace.reference
        first, last = max(wanted.times[0], window[0]), min(wanted.times[-1], window[1])
        slack = 1.01 * max(float(np.median(s.spacing)) for s in (trace.found, trace.reference))
        times = trace.difference.times
        if times[0] > first + slack or times[-1] < last - slack:
            # A log that ends early has not shown that the rig runs the FMU's scenario.
            (problems if one.is_fmu or other.is_fmu else notes).append(
                f"{trace.signal.name} is compared only from {times[0]:g} to {times[-1]:g} s, of "
                f"{first:g} to {last:g} s. If that is meant, give --start or --stop."
            )
            break
    return Differences((one.label, other.label), traces, problems, notes)
