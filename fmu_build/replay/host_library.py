"""Shared libraries in this process: FMUs' binaries, and the C by which ramair drives them."""

from __future__ import annotations

import _ctypes
import atexit
import ctypes
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from importlib.resources import files
from pathlib import Path

from ...modelling.errors import RamairError
from ..toolchain.c_compiler import compile_library
from ..toolchain.platforms import Platform, host_platform

Listener = ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.c_char_p)
"""Takes a status and a message from `log_formatted`."""


def bundled_host() -> Platform:
    """This machine as a target of the compiler that comes with ramair, whatever `CC` says."""
    if (host := host_platform()) is None:
        raise RamairError("ramair builds no binary for this machine.")
    return replace(host, name="this machine")


@contextmanager
def loaded(binary: bytes) -> Iterator[ctypes.CDLL]:
    with tempfile.TemporaryDirectory(prefix="ramair-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, f"library{bundled_host().suffix}")
        path.write_bytes(binary)
        try:
            library = ctypes.CDLL(str(path))
        except OSError as error:
            raise RamairError(f"A binary cannot be loaded: {error}.") from None
        try:
            yield library
        finally:
            unload = "FreeLibrary" if sys.platform == "win32" else "dlclose"
            getattr(_ctypes, unload)(library._handle)


@cache
def own_library(*names: str) -> ctypes.CDLL:
    """C files of this folder, compiled together. The library stays loaded."""
    folder = files(__name__.rpartition(".")[0])
    units = [folder.joinpath(name).read_text(encoding="utf-8") for name in names]
    stack = ExitStack()
    atexit.register(stack.close)
    return stack.enter_context(loaded(compile_library(units, bundled_host())))
