"""Shared libraries in this process: FMUs' binaries, and the C by which ramair drives them."""

from __future__ import annotations

import _ctypes
import atexit
import ctypes
import os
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

_SOURCES = ("rig.c", "log_proxy.c", "player.c", "loop.c", "bends.c")


def bundled_host() -> Platform:
    """This machine as a target of the compiler that comes with ramair, whatever `CC` says."""
    if (host := host_platform()) is None:
        raise RamairError("ramair builds no binary for this machine.")
    return replace(host, name="this machine")


def _load(binary: bytes, stack: ExitStack) -> ctypes.CDLL:
    """From a file that lasts as long as `stack`."""
    folder = tempfile.TemporaryDirectory(prefix="ramair-", ignore_cleanup_errors=True)
    path = Path(stack.enter_context(folder), f"library{bundled_host().suffix}")
    path.write_bytes(binary)
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise RamairError(f"A binary cannot be loaded: {error}.") from None


def _unload(library: ctypes.CDLL) -> None:
    getattr(_ctypes, "FreeLibrary" if sys.platform == "win32" else "dlclose")(library._handle)


@contextmanager
def loaded(binary: bytes) -> Iterator[ctypes.CDLL]:
    with ExitStack() as stack:
        stack.callback(_unload, library := _load(binary, stack))
        yield library


@cache
def own_library() -> ctypes.CDLL:
    """The C of this folder. It stays loaded."""
    folder = files(__name__.rpartition(".")[0])
    unit = "\n".join(folder.joinpath(name).read_text(encoding="utf-8") for name in _SOURCES)
    with ExitStack() as stack:
        library = _load(compile_library([unit], bundled_host()), stack)
        if sys.platform == "win32":  # which deletes no file that is loaded
            stack.callback(_unload, library)
            atexit.register(stack.pop_all().close)
    return library


def optional_library() -> ctypes.CDLL | None:
    """`own_library`, for work that Python can also do; None if Python is to do it."""
    choice = os.environ.get("RAMAIR_LOOP") or "compiled"
    if choice not in ("compiled", "python"):
        raise RamairError(f"RAMAIR_LOOP is compiled or python, not {choice!r}.")
    return own_library() if choice == "compiled" and _can_compile() else None


@cache
def _can_compile() -> bool:
    try:
        own_library()
    except (RamairError, OSError):
        return False
    return True
