"""What an FMU logs: the causes of its failures, and its warnings."""

from __future__ import annotations

import ctypes
import re
from collections import deque
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import Any

import fmpy
from fmpy import fmi2

from ...fmu_build.replay import messages
from ...fmu_build.replay.host_library import optional_library
from ...fmu_build.replay.rig import WARNING

_MOST_WARNINGS = 20
_ESCAPE = re.compile(r"##|#([ribs]\d+)#")
_NUMBER = re.compile(r"(?<![\w\[,.])[-+]?\d[\d.]*(?:[eE][-+]?\d+)?")  # but not one within a name


def _note(key: Any, name: bytes, status: int, category: bytes, message: Any) -> None:
    if status >= WARNING and message:
        messages.pass_on(key, status, message)


# FMPy's proxy, which formats messages, keeps one logger for the whole process.
_FMPY_LOGGER = fmi2.fmi2CallbackLoggerTYPE(_note)


class FmuLog:
    """`names` has the variable for each reference that a message may cite, such as "r12"."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self._names, self._stack = names, ExitStack()
        self._latest: deque[str] = deque(maxlen=3)
        self._warnings: dict[str, str] = {}  # by their text without its numbers
        self._has_warned = False
        self._key = self._stack.enter_context(messages.hearing(self._hear))

    @property
    def has_warned(self) -> bool:
        messages.deliver()
        return self._has_warned

    def callbacks(self) -> Any:
        """For a new instance."""
        made = fmi2.fmi2CallbackFunctions()
        made.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(fmpy.calloc)
        made.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(fmpy.free)
        made.componentEnvironment = self._key
        if not optional_library():
            with suppress(OSError):  # FMPy ships its proxy for x86 alone
                from fmpy.logging import addLoggerProxy

                made.logger = _FMPY_LOGGER
                addLoggerProxy(ctypes.byref(made))
                return made
        made.logger = ctypes.cast(messages.logger(), fmi2.fmi2CallbackLoggerTYPE)
        return made

    def _hear(self, status: int, message: bytes) -> None:
        if not message:
            return
        text = _ESCAPE.sub(
            lambda found: self._names.get(found[1], found[0]) if found[1] else "#",
            message.decode(errors="replace").strip(),
        )
        self._latest.append(text)
        if status == WARNING:
            self.warn(text)

    def warn(self, text: str) -> None:
        self._has_warned = True
        if len(self._warnings) < _MOST_WARNINGS:
            self._warnings.setdefault(_NUMBER.sub("", text), text)

    def take_warnings(self) -> list[str]:
        messages.deliver()
        taken, self._warnings = list(self._warnings.values()), {}
        return taken

    def take_latest(self) -> list[str]:
        """Other exporters may spread a cause over several messages."""
        messages.deliver()
        taken = list(self._latest)
        self._latest.clear()
        return taken

    def close(self) -> None:
        self._stack.close()
