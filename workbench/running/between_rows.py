"""What a result keeps of the samples between its rows, for requirements and plots."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from ctypes import c_double, c_size_t
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...fmu_build.replay.host_library import optional_library
from ...fmu_build.replay.rig import address
from ...modelling.errors import RamairError
from ...modelling.units import parse_value
from ..simulators import Simulator
from .stepper import Block

MOST_KEPT = 2**24
"""Samples between the rows of one result. Beyond that it keeps none."""

_MOST_IN_A_ROW = 10_000
_BEND = 0.1  # the change of slope over a row's time that is worth a sample, relative to the slope
_ROUNDING = 1e-11
_KEPT = np.dtype([("column", np.int32), ("time", float), ("value", float)])


class Sampling(NamedTuple):
    """How a run is sampled.

    Args:
        step: The time between its rows.
        resolution: The time between its samples, or None if the rows are all.
        facts: For the `attrs` of its result, from which a requirement tells what it has not seen.
    """

    step: float
    resolution: float | None
    facts: Mapping[str, object]

    @classmethod
    def of(
        cls, simulator: Simulator, step: float, given: float | str | None, *, is_fine: bool
    ) -> Sampling:
        """Without a `given` resolution, it is the simulator's own step if `is_fine`."""
        own, coarse = simulator.own_step(), simulator.coarse_models()
        facts: dict[str, object] = {"model_step": own}
        if coarse:
            facts["coarse_models"] = coarse
        if given is None:
            can_split = is_fine and own and simulator.variable_step
            span = own * math.ceil(step / own / _MOST_IN_A_ROW) if can_split else step
        else:
            span = facts["resolution"] = parse_value("resolution", given, "s")
            if not span * _MOST_IN_A_ROW * (1 + 1e-9) >= step:
                raise RamairError(
                    f"The resolution must be at least 1/{_MOST_IN_A_ROW:,} of the step of "
                    f"{step:g} s, but is {span:g} s."
                )
        is_split = span < step * (1 - 1e-6)
        if is_split and not simulator.variable_step:
            raise RamairError(f"{simulator.name} takes only steps of one length, so no resolution.")
        return cls(step, span if is_split else None, facts)

    @property
    def parts(self) -> int:
        """Samples in a row's time."""
        return math.ceil(self.step / self.resolution - 1e-6) if self.resolution else 1


def worth_keeping(block: Block, parts: int) -> np.ndarray:
    """Of the samples between rows, those at which a variable bends: so every peak and edge."""
    if block.is_row.all():
        return np.empty(0, _KEPT)
    times, values = block.samples[:, 0], block.samples[:, 1:]
    bends = _bends(block.samples, _BEND / parts)
    bends[block.is_row] = False
    samples, columns = np.unravel_index(np.flatnonzero(bends), bends.shape)
    kept = np.empty(len(samples), _KEPT)
    kept["column"], kept["time"], kept["value"] = columns, times[samples], values[samples, columns]
    return kept


def _bends(samples: np.ndarray, bend: float) -> np.ndarray:
    times, values = samples[:, 0], samples[:, 1:]
    bends = np.ones(values.shape, bool)
    if library := optional_library():
        samples = np.ascontiguousarray(samples, float)
        sizes, limits = map(c_size_t, values.shape), map(c_double, (bend, _ROUNDING))
        library.mark_bends(address(samples), *sizes, *limits, address(bends))
        return bends
    spans = np.diff(times)[:, None]
    with np.errstate(all="ignore"):
        slopes = np.diff(values, axis=0) / spans
        least = bend * (np.abs(slopes[1:]) + np.abs(slopes[:-1]))
        least += _ROUNDING * np.abs(values[1:-1]) / spans[1:]
        bends[1:-1] = ~(np.abs(np.diff(slopes, axis=0)) <= least)
    return bends


class BetweenRows(str):
    """Is kept in a result's `attrs`. pandas copies those at each operation, and writes them as
    JSON, so to pandas this is a short text."""

    resolution: float
    kept: np.ndarray
    columns: dict[str, tuple[int, int]]  # for each name, its number and the checksum of its rows

    def __deepcopy__(self, memo: Any) -> BetweenRows:
        return self


def _checksums(times: np.ndarray, columns: Iterable[np.ndarray]) -> list[int]:
    start = zlib.crc32(np.ascontiguousarray(times, float).data)
    return [zlib.crc32(np.ascontiguousarray(values, float).data, start) for values in columns]


def attach(result: pd.DataFrame, sampling: Sampling, kept: Sequence[np.ndarray] | None) -> None:
    """Give a result its samples between rows; None if it has lost them."""
    result.attrs.update(sampling.facts)
    if kept is not None and (sampling.resolution or any(map(len, kept))):
        resolution = sampling.resolution or sampling.step
        between = result.attrs["between_rows"] = BetweenRows(f"samples every {resolution:g} s")
        between.resolution, between.kept = resolution, np.concatenate([np.empty(0, _KEPT), *kept])
        bare = result.copy(deep=False)
        bare.attrs = {}  # which pandas would copy for each column
        names = [str(name) for name in bare.columns[1:]]
        times, values = bare["time"].to_numpy(), (bare[name].to_numpy() for name in names)
        between.columns = dict(zip(names, enumerate(_checksums(times, values)), strict=True))


class Collector:
    """Takes the samples between rows out of a run's blocks."""

    def __init__(self, sampling: Sampling) -> None:
        self._sampling, self._count = sampling, 0
        self._kept: list[np.ndarray] | None = []

    def rows(self, blocks: Iterable[Block]) -> Iterator[np.ndarray]:
        for block in blocks:
            if self._sampling.resolution is None:
                yield block.samples
                continue
            if self._kept is not None:
                self._kept.append(worth_keeping(block, self._sampling.parts))
                self._count += len(self._kept[-1])
                self._kept = self._kept if self._count <= MOST_KEPT else None
            yield block.samples[block.is_row]

    def attach_to(self, result: pd.DataFrame) -> None:
        attach(result, self._sampling, self._kept)


class Course(NamedTuple):
    """A variable over time. `resolution` is the longest time in which it was not seen."""

    times: np.ndarray
    values: np.ndarray
    resolution: float


def course(result: pd.DataFrame, name: str) -> Course:
    """A column with its samples between rows, unless the column has been changed since."""
    times, values = result["time"].to_numpy(float), result[name].to_numpy(float)
    between = result.attrs.get("between_rows")
    known = between.columns.get(name) if isinstance(between, BetweenRows) else None
    is_same = known is not None and len(times) and [known[1]] == _checksums(times, [values])
    if between is None or known is None or not is_same:
        return Course(times, values, float(np.diff(times).max(initial=0.0)))
    kept = between.kept[between.kept["column"] == known[0]]
    kept = kept[kept["time"] > times[0]]
    times, values = np.append(times, kept["time"]), np.append(values, kept["value"])
    order = np.argsort(times, kind="stable")
    return Course(times[order], values[order], between.resolution)
