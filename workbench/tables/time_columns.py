"""Tell which time column each channel follows."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

from ...modelling.errors import RamairError
from .channels import Log, first_text, is_empty
from .headers import Column, folded
from .offers import ignore_flags
from .times import CLOCK, DATE

TimeColumn = tuple[Column, ...]
"""One column, or that of the dates and that of the clock times."""


def time_columns(log: Log, columns: Sequence[Column]) -> dict[int, TimeColumn]:
    """For the place of each column that follows one, its time column.

    It is the one that bears its name, or else the nearest before it in its group.
    """
    times = [c for c in columns if c.name == "time" and not is_empty(log.channels[c.place].read())]
    if any(column.is_renamed for column in times):
        times = [c for c in times if _rank(c) or c.is_date or c.time_of is not None]
    found = {column.time_of: (column,) for column in times if column.time_of is not None}
    shared = [column for column in times if column.time_of is None]
    others = [
        c for c in columns if c.name != "time" and (c.title or c.name) and c.place not in found
    ]
    groups: dict[str, list[Column]] = {}
    for column in sorted([*shared, *others], key=lambda column: column.place):
        groups.setdefault(log.channels[column.place].group, []).append(column)
    for members in groups.values():
        found |= _in_group(log, columns, members)
    timed = [group for group, members in groups.items() if any(c.name == "time" for c in members)]
    if len(timed) == 1 and len(shared) == 1:  # one group may hold the time for all
        for column in others:
            channel = log.channels[column.place]
            if channel.times is None and channel.sampling is None:
                found.setdefault(column.place, (shared[0],))
    return found


def _rank(column: Column) -> int:
    return 2 if column.is_renamed else int(folded(column.label) == "time")


def _in_group(
    log: Log, columns: Sequence[Column], members: Sequence[Column]
) -> dict[int, TimeColumn]:
    runs = [list(run) for _, run in groupby(members, key=lambda column: column.name == "time")]
    times = [run for run in runs if run[0].name == "time"]
    channels = [run for run in runs if run[0].name != "time"]
    starts_timed, ends_timed = (runs[end][0].name == "time" for end in (0, -1))
    if not starts_timed and not ends_timed and len(times) > 1:
        if any(column.name for column in channels[0]):
            raise _rivals(log, columns, times[0][0], times[1][0])
        channels = channels[1:]
    elif starts_timed and ends_timed and len(times) > 1:  # the last has no channel
        times[-2] += times.pop()
    chosen = [_one(log, columns, run) for run in times]
    chosen = chosen * len(channels) if len(chosen) == 1 else chosen
    return {c.place: time for run, time in zip(channels, chosen, strict=False) for c in run}


def _one(log: Log, columns: Sequence[Column], run: Sequence[Column]) -> TimeColumn:
    """Of time columns with no channel between them."""
    firsts = {column: first_text(log.channels[column.place].read()) for column in run}
    dates, clocks = ([c for c in run if kind.fullmatch(firsts[c])] for kind in (DATE, CLOCK))
    choices: list[TimeColumn] = [(column,) for column in run]
    if len(dates) == len(clocks) == 1:
        choices = [(*dates, *clocks), *((c,) for c in run if c not in (*dates, *clocks))]

    def rank(choice: TimeColumn) -> tuple[int, bool]:
        return max(map(_rank, choice)), not choice[-1].is_date

    choices.sort(key=rank, reverse=True)
    if len(choices) > 1 and rank(choices[0]) == rank(choices[1]):
        raise _rivals(log, columns, choices[0][-1], choices[1][-1])
    return choices[0]


def _rivals(log: Log, columns: Sequence[Column], one: Column, other: Column) -> RamairError:
    flags = " or ".join(ignore_flags(columns, [column]) for column in (one, other))
    return RamairError(f"{log.head}, {other}: {one} is time too. Leave one out with {flags}.")
