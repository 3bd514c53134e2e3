"""National Instruments' TDMS files, by npTDMS."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from ....modelling.errors import RamairError
from ...simulators.base import TIME
from ..channels import Channel, Log, Sampling, TableWarning, as_cells
from ..stated_units import unit_conversion

_UNIT_KEYS = ("unit_string", "ni_unitdescription", "unit", "units")


@contextmanager
def read(path: Path) -> Iterator[Log]:
    def as_warning(record: logging.LogRecord) -> bool:
        """npTDMS only logs that a file is cut short, or that it leaves a channel unscaled."""
        warnings.warn(f"{path}: {record.getMessage()}", TableWarning, stacklevel=2)
        return False

    log_manager.console_handler.addFilter(as_warning)
    try:
        with path.open("rb") as source, TdmsFile.open(source) as file:
            groups = file.groups()
            found = [_channel(c) for group in groups for c in group.channels() if len(c)]
            properties = [item for owner in (file, *groups) for item in owner.properties.items()]
            notes = [f"{key}: {text}" for key, text in properties if isinstance(text, str)]
            yield Log(str(path), found, notes)
    finally:
        log_manager.console_handler.removeFilter(as_warning)


def _channel(channel: Any) -> Channel:
    stated = {key.lower(): value for key, value in channel.properties.items()}
    units = [str(stated[key]).strip() for key in _UNIT_KEYS if stated.get(key)]
    sampling = None
    if "wf_increment" in stated:
        try:
            factor = unit_conversion(str(stated.get("wf_xunit_string", "s")), TIME)[0]
        except RamairError:
            pass  # a spectrum
        else:
            origin = stated.get("wf_start_time")
            is_dated = isinstance(origin, np.datetime64) and origin > np.datetime64("1905")
            sampling = Sampling(
                factor * float(stated["wf_increment"]),
                factor * float(stated.get("wf_start_offset", 0.0)),
                origin if is_dated else None,
            )
    return Channel(
        channel.name,
        lambda: as_cells(channel[:]),
        units[:1],
        group=channel.group_name,
        sampling=sampling,
    )
