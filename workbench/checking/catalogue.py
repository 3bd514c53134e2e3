"""The systems that can be run by name."""

from __future__ import annotations

import inspect

from ...modelling.errors import first_paragraph
from ...modelling.loading import catalogue, model_class


def systems() -> dict[str, str]:
    """The built-in systems and those of other installed packages, each with a line on it."""
    return {name: _summary(name) for name in catalogue()}


def _summary(name: str) -> str:
    try:
        doc = inspect.getdoc(model_class(name)) or ""
    except ImportError as error:  # one package's missing dependency should not hide the others
        return f"Cannot be loaded: {error}"
    return first_paragraph(doc)
