"""ASAM MDF files, by asammdf."""

from __future__ import annotations

import gc
import logging
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from asammdf import MDF, Signal

from ....modelling.errors import RamairError
from ...simulators.base import TIME
from ..channels import Cells, Channel, Log, as_cells
from ..stated_units import unit_conversion
from .frames import CHUNK_ROWS, VERSION, Field, check_version

_TIME, _INDEX = 1, 4  # what a master channel counts


@contextmanager
def read(path: Path) -> Iterator[Log]:
    with closing(_opened(path)) as file:
        if version := re.fullmatch(r"ramair result (\d+)", file.header.description or ""):
            check_version(version[1], path)
        channels = []
        for number, group in enumerate(file.groups):
            master = file.masters_db.get(number)
            kind = None if master is None else getattr(group.channels[master], "sync_type", _TIME)
            times = cache(partial(_seconds, file, number)) if kind == _TIME else None
            name = getattr(group.channel_group, "acq_name", "") or f"group {number + 1}"
            channels += [
                Channel(
                    channel.name,
                    partial(_cells, file, number, place),
                    [unit] if (unit := _unit(channel)) else [],
                    group=name,
                    times=times,
                )
                for place, channel in enumerate(group.channels)
                if group.channel_group.cycles_nr and not (times and place == master)
            ]
        yield Log(str(path), channels)


def _opened(path: Path) -> Any:
    """On a file that it cannot open, asammdf would print tracebacks besides raising."""
    logger, hook = logging.getLogger("asammdf"), sys.unraisablehook
    level, sys.unraisablehook = logger.level, lambda _: None
    logger.setLevel(logging.CRITICAL + 1)
    try:
        try:
            return MDF(path, process_bus_logging=False)  # pyright: ignore[reportCallIssue]
        except Exception as error:
            cause = str(error) or type(error).__name__
        gc.collect()  # the half-made object fails once more as it is deleted
        raise ValueError(cause)
    finally:
        logger.setLevel(level)
        sys.unraisablehook = hook


def _unit(channel: Any) -> str:
    """The channel's own overrides that of its conversion."""
    return (channel.unit or getattr(channel.conversion, "unit", "") or "").strip()


def _seconds(file: Any, group: int) -> np.ndarray:
    unit = _unit(file.groups[group].channels[file.masters_db[group]])
    try:
        return unit_conversion(unit, TIME)[0] * file.get_master(group)
    except RamairError as error:
        raise RamairError(f"{file.name}, group {group + 1}: {error}") from None


def _cells(file: Any, group: int, place: int) -> Cells:
    """Physical values; but the numbers behind named states, and NaN where they are invalid."""
    raw, invalid = file.get(
        group=group, index=place, raw=True, samples_only=True, ignore_invalidation_bits=True
    )
    if len(raw) != (stated := file.groups[group].channel_group.cycles_nr):
        raise ValueError(f"it is cut short, with {len(raw):,} of {stated:,} samples")
    conversion = file.groups[group].channels[place].conversion
    values = conversion.convert(raw, ignore_value2text_conversions=True) if conversion else raw
    if invalid is not None and values.dtype.kind in "fiub":
        values = np.where(np.asarray(invalid), np.nan, values)
    return as_cells(values)


def write(path: Path, fields: Sequence[Field]) -> None:
    """A table that does not start with time counts its rows instead."""
    count, is_timed = len(fields[0].values), fields[0].name == "time"
    master = fields[0] if is_timed else Field("index", None, np.arange(count))
    channels = fields[1:] if is_timed else fields

    def samples(field: Field, first: int) -> np.ndarray:
        if field.dtype is str:  # all chunks take the width of the whole
            return np.char.encode(field.chunk(0, count), "utf-8")[first : first + CHUNK_ROWS]
        return field.chunk(first).astype(np.uint8 if field.dtype is bool else field.dtype)

    with closing(MDF(version="4.10")) as file:
        file.header.description = f"ramair result {VERSION}"
        signals = [
            Signal(
                samples(field, 0),
                master.chunk(0),
                field.unit or "",
                field.name,
                encoding="utf-8" if field.dtype is str else None,
                master_metadata=(master.name, _TIME if is_timed else _INDEX),  # pyright: ignore[reportArgumentType]
            )
            for field in channels
        ]
        file.append(signals, common_timebase=True)
        for first in range(CHUNK_ROWS, count, CHUNK_ROWS):
            chunks = [master.chunk(first), *(samples(field, first) for field in channels)]
            file.extend(0, [(chunk, None) for chunk in chunks])
        Path(file.save(path, overwrite=True)).replace(path)  # it puts the suffix in lower case
