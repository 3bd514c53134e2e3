"""What an FMU logs: the causes of its failures, and its warnings."""

from __future__ import annotations

import ctypes
import itertools
import re
from collections import deque
from collections.abc import Mapping
from typing import Any

import fmpy
from fmpy import fmi2

from ...fmu_build.replay.host_library import Listener, own_library

WARNING, DISCARD, ERROR, FATAL, PENDING = range(1, 6)
"""Of fmi2Status."""

_MOST_WARNINGS = 20
_ESCAPE = re.compile(r"##|#([ribs]\d+)#")
_NUMBER = re.compile(r"(?<![\w\[,.])[-+]?\d[\d.]*(?:[eE][-+]?\d+)?")  # but not one within a name
_OPEN: dict[int, FmuLog] = {}
_KEYS = itertools.count(1)


def _note(key: Any, name: bytes, status: int, category: bytes, message: Any) -> None:
    if key in _OPEN:
        _OPEN[key].hear(status, message)
    else:
        fmi2.printLogMessage(key, name, status, category, message)


# FMPy's proxy, which formats messages, keeps one logger for the whole process. So all instances
# share this one, and are told apart by their component environment.
_LOGGER = fmi2.fmi2CallbackLoggerTYPE(_note)


class FmuLog:
    """`names` has the variable for each reference that a message may cite, such as "r12"."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self._names, self._key = names, next(_KEYS)
        self._latest: deque[str] = deque(maxlen=3)
        self._warnings: dict[str, str] = {}  # by their text without its numbers
        self._listener = Listener(self.hear)
        self.has_warned = False
        _OPEN[self._key] = self

    def callbacks(self) -> Any:
        """For a new instance."""
        made = fmi2.fmi2CallbackFunctions()
        made.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(fmpy.calloc)
        made.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(fmpy.free)
        try:
            from fmpy.logging import addLoggerProxy
        except OSError:  # FMPy ships its proxy for x86 alone
            proxy = own_library("log_proxy.c").log_formatted
            made.logger = ctypes.cast(proxy, fmi2.fmi2CallbackLoggerTYPE)
            made.componentEnvironment = ctypes.cast(self._listener, ctypes.c_void_p)
        else:
            made.logger, made.componentEnvironment = _LOGGER, self._key
            addLoggerProxy(ctypes.byref(made))
        return made

    def hear(self, status: int, message: bytes | None) -> None:
        if status < WARNING or not message:
            return
        text = _ESCAPE.sub(
            lambda found: self._names.get(found[1], found[0]) if found[1] else "#",
            message.decode(errors="replace").strip(),
        )
        self._latest.append(text)
        if status == WARNING:
            self.warn(text)

    def warn(self, text: str) -> None:
        self.has_warned = True
        if len(self._warnings) < _MOST_WARNINGS:
            self._warnings.setdefault(_NUMBER.sub("", text), text)

    def take_warnings(self) -> list[str]:
        taken, self._warnings = list(self._warnings.values()), {}
        return taken

    def take_latest(self) -> list[str]:
        """Other exporters may spread a cause over several messages."""
        taken = list(self._latest)
        self._latest.clear()
        return taken

    def close(self) -> None:
        del _OPEN[self._key]
