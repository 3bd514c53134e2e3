"""Models and ports: the objects whose attributes name a system's symbols."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import casadi as ca
import numpy as np

from .errors import ModelError, caller
from .guard import building
from .symbols import Variable


class Statement:
    """What a model may yield besides equations: a `connect`, `when`, `require` or `stop`."""


Equations: TypeAlias = Iterable["ca.SX | Statement | Equations"]
"""What `equations` and `initial_equations` yield."""

OWNER = "_ramair_owner"
SOURCE = "_ramair_source"


class _Guarded(type):
    """Runs constructors under the guard, so that they need no `super().__init__()`."""

    if not TYPE_CHECKING:  # a type checker would take this for every constructor's signature

        def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
            source = caller()
            try:
                with building:
                    instance = super().__call__(*arguments, **keywords)
            except ModelError as error:
                if Path(source.file).name not in str(error):  # lead from a library to its user
                    error.args = (f"{error}\n  in {cls.__name__}(...) at {source}",)
                raise
            vars(instance)[SOURCE] = source
            return instance


class Part(metaclass=_Guarded):
    """What models and ports share: the first one to which a member is assigned owns it."""

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(vars(self).get(name), Variable) and not isinstance(value, Variable):
            raise ModelError(
                f"{caller()}: `=` replaces the variable {name!r}. An equation is written "
                f"`yield self.{name} == ...`, and a value is given to the constructor."
            )
        if isinstance(value, list) and _repeats_one_new_member(value):
            raise ModelError(
                f"{caller()}: {name!r} holds one object {len(value)} times, as `[x] * n` does. "
                "Make each one anew: [X(...) for _ in range(n)]."
            )
        for _, member in members(name, value):
            vars(member).setdefault(OWNER, self)
        super().__setattr__(name, value)


def _repeats_one_new_member(items: list[Any]) -> bool:
    new = len(items) > 1 and isinstance(items[0], Part | Variable) and OWNER not in vars(items[0])
    return new and all(item is items[0] for item in items)


class Port(Part):
    """A set of variables that `connect` joins: potentials are equal and flows sum to zero."""

    medium: Hashable = None
    """What the port carries. Joined ports must have equal media; one with None takes any."""


class Model(Part):
    """A component or a system. Declare members in `__init__` and yield its equations."""

    def equations(self) -> Equations:
        """Yield equations (`left == right`), connections, and `when`, `stop` or `require`."""
        return ()

    def initial_equations(self) -> Equations:
        """Yield equations that hold at the start only. They override start values."""
        return ()


def members(name: str, value: object) -> Iterator[tuple[str, Part | Variable]]:
    """The symbols, ports and models in an attribute, each with its name."""
    if isinstance(value, Part | Variable):
        yield name, value
        return
    if isinstance(value, dict):
        items = value.items()
    elif isinstance(value, list | tuple) or (
        isinstance(value, np.ndarray) and value.dtype == object and value.ndim
    ):
        items = enumerate(value)
    else:
        return
    for key, item in items:
        if not isinstance(key, int):
            yield from members(f"{name}.{key}", item)
        elif name.endswith("]"):  # FMI writes two indices in one pair of brackets
            yield from members(f"{name[:-1]},{key}]", item)
        else:
            yield from members(f"{name}[{key}]", item)


def own_members(part: Part) -> Iterator[tuple[str, Part | Variable]]:
    """Every member that a model's or port's attributes hold, owned or not."""
    for name, value in vars(part).items():
        if name != OWNER:
            yield from members(name, value)
