"""The structs of rig.c."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from ctypes import c_size_t, c_void_p

import numpy as np

WARNING, DISCARD, ERROR, FATAL, PENDING = range(1, 6)
"""Of fmi2Status."""

LONGEST_CALL = 0.05
"""In seconds. Python hears Ctrl-C only between its calls into C."""

_TYPES = ("Real", "Integer", "Boolean")
_FUNCTIONS = [*(f"fmi2{verb}{kind}" for verb in ("Set", "Get") for kind in _TYPES), "fmi2DoStep"]


def address(array: np.ndarray | None) -> c_void_p:
    return c_void_p(None if array is None else array.ctypes.data)


class Rig(ctypes.Structure):
    """An instance of an FMU, and the functions that step it."""

    _fields_ = [(name, c_void_p) for name in ("instance", *_FUNCTIONS)]

    def bind(self, library: ctypes.CDLL, instance: int | None) -> None:
        self.instance = instance
        for name in _FUNCTIONS:
            setattr(self, name, ctypes.cast(getattr(library, name), c_void_p))


class Signals(ctypes.Structure):
    """Variables, each given by its value reference, its FMI type and its place in a row."""

    _fields_ = [
        *((name, c_void_p) for name in ("references", "places", "real_values", "wholes")),
        *((name, c_size_t) for name in _TYPES),
    ]

    def __init__(self, variables: Sequence[tuple[int, str, int]]) -> None:
        ordered = sorted(variables, key=lambda variable: _TYPES.index(variable[1]))
        references, kinds, places = ([variable[i] for variable in ordered] for i in range(3))
        self._arrays = (
            np.array(references, np.uintc),
            np.array(places, np.uintp),
            np.zeros(len(ordered)),
            np.zeros(len(ordered), np.intc),
        )
        super().__init__(*map(address, self._arrays), *map(kinds.count, _TYPES))
