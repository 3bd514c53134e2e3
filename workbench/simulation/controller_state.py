"""Save what a Python controller remembers, and put it back in place.

Nothing is replaced by a copy, so whoever shares an object with the controller still does.
"""

from __future__ import annotations

import array
import dis
import random
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from types import CellType, CodeType, FunctionType, MethodType, SimpleNamespace
from typing import Any

import numpy as np

_Undo = Callable[[], object]
_PLAIN = (int, float, complex, str, bytes, type(None), type, np.generic)
_NOT_STATE = {*sys.stdlib_module_names, "ramair", "_pytest", "matplotlib", "numpy", "pandas"}
"""Packages whose objects, such as a logger or a file, are no controller's memory."""
_MISSING = object()


def save_state(controllers: Iterable[object]) -> Callable[[], None]:
    """Returns the way back to here, for all that the controllers can reach."""
    undo: list[_Undo] = []
    seen: dict[int, object] = {}
    pending = list(controllers)
    while pending:
        item = pending.pop()
        if not isinstance(item, _PLAIN) and id(item) not in seen:
            seen[id(item)] = item
            pending += _save(item, undo)

    def restore() -> None:
        for step in undo:
            step()

    return restore


def _is_users(module: str | None) -> bool:
    package = (module or "").partition(".")[0]
    return package not in _NOT_STATE or ".tests." in str(module)


def _save(item: Any, undo: list[_Undo]) -> list[object]:
    """Adds to `undo` what restores the item itself, and returns what the item holds."""
    held: list[object] = []
    if isinstance(item, dict):
        entries = dict(item)
        undo += [item.clear, partial(item.update, entries)]
        held += entries.values()
    elif isinstance(item, list | deque | set):
        held += item
        undo += [
            item.clear,
            partial(item.update if isinstance(item, set) else item.extend, [*held]),
        ]
    elif isinstance(item, tuple | frozenset):
        held += item
    elif isinstance(item, bytearray | array.array):
        undo.append(partial(item.__setitem__, slice(None), item[:]))
    elif isinstance(item, np.ndarray):
        undo += [partial(np.copyto, item, item.copy())] if item.flags.writeable else []
    elif isinstance(item, random.Random):
        undo.append(partial(item.setstate, item.getstate()))
    elif isinstance(item, np.random.RandomState):
        undo.append(partial(item.set_state, item.get_state()))
    elif isinstance(item, np.random.Generator):
        undo.append(partial(setattr, item.bit_generator, "state", item.bit_generator.state))
    elif isinstance(item, CellType):
        with suppress(ValueError):  # it is empty
            held.append(item.cell_contents)
            undo.append(partial(setattr, item, "cell_contents", item.cell_contents))
    elif isinstance(item, MethodType):
        return [item.__self__, item.__func__]
    elif isinstance(item, partial):
        return [item.func, item.args, item.keywords]
    elif isinstance(item, FunctionType):
        return _save_function(item, undo) if _is_users(item.__module__) else []
    elif isinstance(item, Iterator) and not hasattr(item, "fileno"):
        warnings.warn(
            f"A controller holds a {type(item).__name__}, which `restore` cannot rewind. Keep its "
            "state in plain attributes.",
            stacklevel=4,
        )
    if isinstance(item, SimpleNamespace) or _is_users(type(item).__module__):
        held += _save_attributes(item, undo)
    return held


def _save_attributes(item: Any, undo: list[_Undo]) -> list[object]:
    held: list[object] = [vars(item)] if hasattr(item, "__dict__") else []
    for cls in type(item).__mro__:
        for name, member in vars(cls).items() if _is_users(cls.__module__) else ():
            if type(member).__name__ == "member_descriptor":  # of `__slots__`
                if (value := getattr(item, name, _MISSING)) is not _MISSING:
                    undo.append(partial(member.__set__, item, value))
                    held.append(value)
            elif not name.startswith("_") or isinstance(member, FunctionType):
                held.append(member)
    return held


def _save_function(function: FunctionType, undo: list[_Undo]) -> list[object]:
    scope, (read, assigned) = function.__globals__, _global_names(function.__code__)
    undo.append(partial(scope.update, {name: scope[name] for name in assigned if name in scope}))
    held = [vars(function), function.__closure__, function.__defaults__, function.__kwdefaults__]
    return [*held, *(scope.get(name) for name in read | assigned)]


@cache
def _global_names(code: CodeType) -> tuple[frozenset[str], frozenset[str]]:
    """Those that some code reads, and those that it assigns."""
    instructions = list(dis.get_instructions(code))
    read, assigned = (
        frozenset(each.argval for each in instructions if each.opname == operation)
        for operation in ("LOAD_GLOBAL", "STORE_GLOBAL")
    )
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            read, assigned = read | _global_names(inner)[0], assigned | _global_names(inner)[1]
    return read, assigned
