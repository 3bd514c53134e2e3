"""What FMUs log, on its way to whoever hears each instance.

Python raises a Ctrl-C in the next of its own code that runs, and an exception in a callback from C
is lost. So the logger runs none: it leaves each message in a queue, for `deliver`.
"""

from __future__ import annotations

import ctypes
import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .host_library import own_library

QUEUE: deque[bytes] = deque()

_LISTENER = ctypes.CFUNCTYPE(None, ctypes.c_char_p)(QUEUE.append)
_HEARERS: dict[int, Callable[[int, bytes], None]] = {}
_KEYS = itertools.count(1)
_DELIVERING = threading.RLock()


def logger() -> Any:
    """The C function to give an instance, with a key from `hearing` as its environment."""
    library = own_library()
    library.set_listener(_LISTENER)
    return library.log_formatted


@contextmanager
def hearing(hear: Callable[[int, bytes], None]) -> Iterator[int]:
    """Yields a key. `hear` gets the status and the text of each message that bears it."""
    _HEARERS[key := next(_KEYS)] = hear
    try:
        yield key
    finally:
        deliver()
        del _HEARERS[key]


def pass_on(key: int | None, status: int, text: bytes) -> None:
    if key in _HEARERS:
        _HEARERS[key](status, text)
    else:  # from an FMU that does not give back its environment
        print(text.decode(errors="replace"))


def deliver() -> None:
    with _DELIVERING:
        while QUEUE:
            key, status, text = QUEUE.popleft().split(b" ", 2)
            pass_on(int(key), int(status), text)
