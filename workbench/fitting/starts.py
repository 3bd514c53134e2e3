"""The state in which each log starts."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError
from .free_parameters import FreeParameter, free_parameters
from .predictions import Rig

_START = re.compile(r"(?i)start|init|(?<!\d)0$")


def start_values(rig: Rig, taken: Collection[str]) -> dict[str, str]:
    """For a measured variable, the one state or parameter that sets its start, if it is free.

    Names only suggest the candidates, such as `air.T_start`. Each is then tried.
    """
    signals, found = rig.simulator.signals, {}
    for name in rig.measured:
        candidates = [
            signal.name
            for signal in signals.values()
            if signal.settable and signal.dtype is float and signal.unit == signals[name].unit
            if signal.causality not in ("parameter", "input") or _START.search(signal.name)
        ]
        setters = [candidate for candidate in candidates if _sets(rig, candidate, name)]
        if len(setters) == 1 and setters[0] not in (*taken, *rig.settings, *found.values()):
            found[name] = setters[0]
    return found


def _sets(rig: Rig, candidate: str, name: str) -> bool:
    signal = rig.simulator.signals[candidate]
    usual = rig.settings.get(candidate, signal.start or 0.0)
    step = 1e-3 * (abs(usual) or 1.0)
    tried = usual + step if signal.max is None or usual + step <= signal.max else usual - step
    try:
        found = rig.initial({**rig.settings, candidate: tried}, name, rig.simulator.defaults.start)
    except RamairError:
        return False
    return math.isclose(found, tried, abs_tol=1e-4 * step, rel_tol=0)


def own_parameters(
    rig: Rig,
    asked: list[FreeParameter],
    starts: Mapping[str, str],
    is_implied: bool,
    measured: pd.DataFrame,
) -> list[FreeParameter]:
    """Of one log: those asked for, and if `is_implied` the starts of what it measures."""
    own = {parameter.name: parameter for parameter in asked}
    for name, setter in starts.items():
        samples = measured[name].dropna().to_numpy()
        if len(samples) and (is_implied or setter in own):
            free = own.get(setter) or free_parameters([setter], rig)[0]
            first = min(max(float(samples[0]), free.low), free.high)
            own[setter] = replace(free, start=first, size=float(np.ptp(samples)))
    return list(own.values())


def missed_starts(
    measured: pd.DataFrame, computed: pd.DataFrame, fitted: Collection[str]
) -> Iterator[str]:
    """The variables whose first sample is far from the model's start, for the noise of the log.

    A start that is `fitted` takes its share of the model's error, so it must stand out from that.
    """
    for name in measured:
        residuals = (computed[name].to_numpy() - measured[name].to_numpy()).astype(float)
        known = residuals[~np.isnan(residuals)]
        if len(known) > 4 and not np.isnan(residuals[0]):
            noise, spread = (
                np.median(abs(np.diff(known))),
                measured[name].max() - measured[name].min(),
            )
            usual = 3 * np.sqrt(np.mean(known**2)) if name in fitted else 0.0
            if abs(known[0]) > max(
                5 * noise, usual, 0.03 * spread, 1e-6 * abs(measured[name].iloc[0])
            ):
                yield str(name)
