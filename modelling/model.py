"""Models and ports: the objects whose attributes name a system's symbols."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import casadi as ca
import numpy as np

from .errors import ModelError, caller
from .guard import building
from .symbols import Variable, serials


class Statement:
    """What a model may yield besides equations, such as a `connect` or a `when`."""


Equations: TypeAlias = Iterable["ca.SX | Statement | Equations"]
"""What `equations` and `initial_equations` yield."""

OWNER = "_ramair_owner"
SOURCE = "_ramair_source"
_ONCE_OWNED = "_ramair_once_owned"


class _Guarded(type):
    """Runs constructors under the guard, so that they need no `super().__init__()`."""

    if not TYPE_CHECKING:  # a type checker would take this for every constructor's signature

        def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
            source, serial = caller(), next(serials)
            try:
                with building:
                    instance = super().__call__(*arguments, **keywords)
            except ModelError as error:
                if Path(source.file).name not in str(error):  # lead from a library to its user
                    error.args = (f"{error}\n  in {cls.__name__}(...) at {source}",)
                raise
            vars(instance).update({SOURCE: source, "_ramair_serial": serial})
            return instance


class Part(metaclass=_Guarded):
    """What models and ports share: the first one to which a member is assigned owns it."""

    _ramair_serial = 0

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
        for local, member in members(name, value):
            if vars(member).setdefault(OWNER, self) is self:
                vars(self).setdefault(_ONCE_OWNED, {})[local, id(member)] = member
        super().__setattr__(name, value)


Member: TypeAlias = Part | Variable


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


def members(name: str, value: object) -> Iterator[tuple[str, Member]]:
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


def own_members(part: Part) -> Iterator[tuple[str, Member]]:
    """Every member that a model's or port's attributes hold, owned or not."""
    for name, value in vars(part).items():
        if name not in (OWNER, _ONCE_OWNED):
            yield from members(name, value)


def once_owned(part: Part) -> list[tuple[str, Member]]:
    """Each assignment of a member of its own, the latest first. It may since have been replaced."""
    assigned = vars(part).get(_ONCE_OWNED, {})
    return [(name, member) for (name, _), member in reversed(assigned.items())]
