"""Gather the verdicts that are reached within a block of code."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_OPEN: list[list[Any]] = []


@contextmanager
def collecting() -> Iterator[list[Any]]:
    """Of nested blocks, only the innermost gets a verdict."""
    _OPEN.append(verdicts := [])
    try:
        yield verdicts
    finally:
        _OPEN.pop()


def note(verdict: object) -> None:
    if _OPEN:
        _OPEN[-1].append(verdict)
