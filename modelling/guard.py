"""Turn the slips of Python code that builds a model into `ModelError`s with file and line."""

from __future__ import annotations

import threading
import traceback
from pathlib import Path
from types import TracebackType
from typing import Any

import casadi as ca

from .errors import OWN_FOLDERS, ModelError, RamairError, Source, caller, did_you_mean

_AS_NUMBER = (
    "a symbol was used as a plain number, as by float() or a function of `math`. "
    "Use CasADi's function instead: casadi.sqrt(x), casadi.exp(x), casadi.floor(x), ..."
)
_AS_TRUTH = (
    "a symbol was used as a Python truth value, as by `if`, `and`, `or`, `not`, min() or max(). "
    "That is decided once, while the model is built. Use casadi.if_else(condition, a, b), "
    "logic_and, logic_or, fmin or fmax instead, and bracket a comparison: b == (x > 1)."
)
_TRAPS = {"__float__": _AS_NUMBER, "__int__": _AS_NUMBER, "__bool__": _AS_TRUTH}
_LIBRARY_FOLDERS = (*OWN_FOLDERS, str(Path(ca.__file__).parent))


class _Guard:
    """A re-entrant context in which users' code runs.

    CasADi converts a symbol to NaN without complaint, and `fmax` then hides the NaN. Inside the
    context that conversion raises. Other threads, and code outside it, see CasADi unchanged.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._thread = threading.local()
        self._originals = {name: getattr(ca.SX, name) for name in _TRAPS}
        self._traps = {name: self._trap(name) for name in _TRAPS}

    def _trap(self, name: str) -> Any:
        def convert(value: ca.SX) -> Any:
            if getattr(self._thread, "depth", 0) and not value.is_constant():
                raise ModelError(f"{caller()}: {_TRAPS[name]}")
            return self._originals[name](value)

        return convert

    def _count(self, change: int) -> None:
        with self._lock:
            self._users += change
            for name, method in (self._traps if self._users else self._originals).items():
                setattr(ca.SX, name, method)

    def __enter__(self) -> None:
        self._thread.depth = getattr(self._thread, "depth", 0) + 1
        if self._thread.depth == 1:
            self._count(+1)

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._thread.depth -= 1
        if self._thread.depth == 0:
            self._count(-1)
        if isinstance(error, Exception) and not isinstance(error, RamairError | Warning):
            raise explain(error) from error


def explain(error: Exception) -> ModelError:
    """Restate an exception from users' code, at the innermost line that is theirs."""
    where = caller()
    for frame, line in traceback.walk_tb(error.__traceback__):
        file = frame.f_code.co_filename
        if not file.startswith(_LIBRARY_FOLDERS) and not file.startswith("<frozen"):
            where = Source(file, line)
    text = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        where, text = Source(error.filename, error.lineno), f"SyntaxError: {error.msg}"
        if "yield" in (error.text or ""):
            text += ". An equation is written `yield left == right`"
    advice = ""
    if isinstance(error, AttributeError) and error.name and hasattr(error.obj, "__dict__"):
        advice = did_you_mean(error.name, vars(error.obj))
    elif isinstance(error, TypeError) and any(f"{op}: '" in text for op in "&|~"):
        advice = " Combine conditions with casadi.logic_and, logic_or and logic_not."
    elif isinstance(error, TypeError) and "for ^" in text:
        advice = " A power is written **."
    elif isinstance(error, TypeError) and "Variable.__init__() takes 1 positional" in text:
        advice = ' Name the attribute, as in Variable(unit="K", start=293.15).'
    return ModelError(f"{where}: {text.rstrip('.')}.{advice}")


building = _Guard()
