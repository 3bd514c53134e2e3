"""The differences between two series that are sampled at different times."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_SAME_TIME = 1e-6  # of the time between samples


class Series(NamedTuple):
    times: np.ndarray
    values: np.ndarray

    @property
    def spacing(self) -> np.ndarray:
        """At each sample, the time to the further of its neighbours."""
        gaps = np.diff(np.unique(self.times))
        widest = np.maximum(np.append(gaps, 0), np.insert(gaps, 0, 0))
        return widest[np.searchsorted(np.unique(self.times), self.times)]


def differences(first: Series, second: Series, held: bool) -> Series:
    """`first` less `second`, at the samples of whichever is the coarser there.

    The finer is interpolated. `held` says that a value does not ramp between samples.
    """
    one, other = _beyond(first, second, held), _beyond(second, first, held)
    times = np.concatenate([one.times, other.times])
    values = np.concatenate([one.values, -other.values])
    # Where both have a sample, the larger difference stands for the two.
    order = np.lexsort((-np.abs(values), times))
    _, places = np.unique(times[order], return_index=True)
    return Series(times[order][places], values[order][places])


def _beyond(coarse: Series, fine: Series, held: bool) -> Series:
    """How far samples of `coarse` lie outside what `fine` can have been at their times."""
    t, v = fine
    before = np.clip(np.searchsorted(t, coarse.times, "right") - 1, 0, max(len(t) - 2, 0))
    after = np.minimum(before + 1, len(t) - 1)
    gap = t[after] - t[before]
    slack = _SAME_TIME * np.minimum(gap, coarse.spacing) + 1e-13 * np.abs(coarse.times)
    first = np.searchsorted(t, coarse.times - slack, "left")
    last = np.searchsorted(t, coarse.times + slack, "right") - 1
    coincides = first <= last
    between = (t[0] < coarse.times) & (coarse.times < t[-1]) & (gap <= 1.01 * coarse.spacing)
    low, high = _plausible(fine, before, after, coarse.times, held)
    # At an event a table may have several rows of one time, and each is right.
    at_first, at_last = v[np.minimum(first, len(t) - 1)], v[last]
    low = np.where(coincides, np.minimum(at_first, at_last), low)
    high = np.where(coincides, np.maximum(at_first, at_last), high)
    beyond = coarse.values - np.clip(coarse.values, low, high)
    kept = np.flatnonzero(coincides | between)
    order = kept[np.lexsort((np.abs(beyond[kept]), coarse.times[kept]))]
    _, places = np.unique(coarse.times[order], return_index=True)
    return Series(coarse.times[order][places], beyond[order][places])


def _plausible(
    series: Series, before: np.ndarray, after: np.ndarray, times: np.ndarray, held: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest value between two samples: from their chord to the lines beside it.

    On a smooth curve that is little more than the chord. At a jump it is all between the two.
    """
    t, v = series
    ends = np.minimum(v[before], v[after]), np.maximum(v[before], v[after])
    if held or len(t) < 2:
        return ends
    gaps = np.diff(t)
    slopes = np.divide(np.diff(v), gaps, out=np.zeros(len(gaps)), where=gaps > 0)
    own = slopes[before]
    chord = v[before] + own * (times - t[before])
    beside = slopes[np.maximum(before - 1, 0)], slopes[np.minimum(after, len(gaps) - 1)]
    left, right = (beside[0] - own) * (times - t[before]), (beside[1] - own) * (times - t[after])
    trend = np.minimum(*np.abs(beside)) * gaps[before]
    bend = np.where(np.abs(left) < np.abs(right), left, right)
    jumps = left * right < 0
    low = np.maximum(chord + np.minimum(left, right), ends[0] - trend)
    high = np.minimum(chord + np.maximum(left, right), ends[1] + trend)
    return (
        np.where(jumps, low, chord + np.minimum(bend, 0)),
        np.where(jumps, high, chord + np.maximum(bend, 0)),
    )
