"""The rows of a simulation so far."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..running.between_rows import MOST_KEPT, Sampling, attach, worth_keeping
from ..running.recording import result_frame
from ..running.stepper import Block
from ..simulators import Signal

_MOST_FRESH = 4096  # samples, before they are thinned


class _Chunk(NamedTuple):
    rows: np.ndarray
    kept: np.ndarray  # of the samples between them
    end: float


class History:
    """The last sample is provisional: whatever is set at its instant replaces it.

    No array is ever changed, so that saved states share them.

    Args:
        span: The time for which rows are kept.
        between: Whether samples between rows are kept.
    """

    def __init__(
        self, columns: Mapping[str, Signal], sampling: Sampling, span: float, between: bool = True
    ) -> None:
        self._columns, self._sampling, self._span, self._between = columns, sampling, span, between
        self._chunks: list[_Chunk] = []
        self._fresh: list[Block] = []
        self._last = Block(np.empty((0, len(columns))), np.empty(0, bool))
        self._fresh_count = 0

    @property
    def time(self) -> float:
        """Of the last sample."""
        return self._last.samples[0, 0] if len(self._last.samples) else math.nan

    def add(self, block: Block) -> None:
        samples, is_row = block
        if not len(samples):
            return
        if self.time < samples[0, 0]:
            self._fresh.append(self._last)
        if len(samples) > 1:
            self._fresh.append(Block(samples[:-1], is_row[:-1]))
        self._last = Block(samples[-1:], is_row[-1:])
        self._fresh_count += len(samples)
        if self._fresh_count > _MOST_FRESH and self._fresh:
            self._chunks.append(self._thinned(self._fresh))
            self._fresh, self._fresh_count = [], 0
            while self._chunks[0].end < samples[-1, 0] - self._span and len(self._chunks) > 1:
                del self._chunks[0]

    def _thinned(self, blocks: list[Block]) -> _Chunk:
        whole = Block(*map(np.concatenate, zip(*blocks, strict=True)))
        kept = worth_keeping(whole, self._sampling.parts) if self._between else np.empty(0)
        return _Chunk(whole.samples[whole.is_row], kept, whole.samples[-1, 0])

    def result(self, since: float = -math.inf) -> pd.DataFrame:
        """The rows from a time on. The last is the present, whether or not it is a whole step."""
        last = self._last.samples
        if not len(last):
            return result_frame(last, self._columns)
        since = max(since, self.time - self._span)
        since -= 1e-6 * self._sampling.step
        chunks = [chunk for chunk in self._chunks if chunk.end >= since]
        chunks.append(self._thinned([*self._fresh, Block(last, np.ones(1, bool))]))
        rows = np.concatenate([chunk.rows for chunk in chunks])
        result = result_frame(rows[np.searchsorted(rows[:, 0], since) :], self._columns)
        kept = [chunk.kept for chunk in chunks]
        has_all = self._between and sum(map(len, kept)) <= MOST_KEPT
        attach(result, self._sampling, kept if has_all else None)
        return result

    def save(self) -> Callable[[], None]:
        """Returns the way back to here."""
        chunks, fresh, last, count = [*self._chunks], [*self._fresh], self._last, self._fresh_count

        def restore() -> None:
            self._chunks, self._fresh = [*chunks], [*fresh]
            self._last, self._fresh_count = last, count

        return restore
