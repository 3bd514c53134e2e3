"""The errors that ramair raises on purpose, and the places in users' files that they cite."""

from __future__ import annotations

import difflib
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

OWN_FOLDERS = tuple(
    f"{Path(__file__).parents[1] / name}{os.sep}" for name in ("modelling", "compiler")
)
"""A mistake in a model is never on a line of these."""


class RamairError(Exception):
    """Bad input. The message names the cause and is fit to print without a traceback."""


class ModelError(RamairError):
    """A mistake in a model."""


class SimulationError(RamairError):
    """A model failed to initialise or to take a step."""


class ModelWarning(UserWarning):
    """A model compiles, but probably does not say what its author meant."""


class Source(NamedTuple):
    """A line of a Python file. It prints without its folder, so that FMUs are reproducible."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{Path(self.file).name}:{self.line}"


def caller() -> Source:
    """The innermost line on the stack outside the language and its compiler."""
    frame = sys._getframe(1)
    while frame.f_back is not None and frame.f_code.co_filename.startswith(OWN_FOLDERS):
        frame = frame.f_back
    return Source(frame.f_code.co_filename, frame.f_lineno)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest known names; or nothing."""
    folded: dict[str, str] = {}
    for candidate in known:
        folded.setdefault(candidate.lower(), candidate)
    close = difflib.get_close_matches(name.lower(), folded, n=3)
    return f" Did you mean {' or '.join(repr(folded[c]) for c in close)}?" if close else ""


def listing(names: Iterable[str], most: int = 8) -> str:
    """Names joined by commas, cut short when there are many."""
    items = list(names)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def first_paragraph(doc: str) -> str:
    """Of a docstring, as one line."""
    return " ".join(doc.partition("\n\n")[0].split())
