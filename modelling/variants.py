"""Statements by which a variant of a model changes the connections that it inherits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from .errors import ModelError, caller, listing
from .model import Model, Port, Statement, own_members
from .statements import End, check_ends
from .symbols import Parameter, Variable


@dataclass(frozen=True, eq=False)
class Disconnection(Statement):
    ends: tuple[End, ...]


@dataclass(frozen=True, eq=False)
class Insertion(Statement):
    """`near` is joined to `at`, and `far` to all that `at` was joined to."""

    at: End
    near: End
    far: End


def disconnect(*ends: Port | Variable) -> Disconnection:
    """Undo connections that have been yielded before, by this model or by its parts.

    Given one port, it takes that out of its connections, and the other ports there stay joined.
    Given several, it undoes the `connect` of just those.
    """
    if not ends:
        raise ModelError(f"{caller()}: disconnect needs a port.")
    check_ends("disconnect", ends)
    return Disconnection(ends)


def insert(
    part: Model | Sequence[Port | Variable],
    *,
    after: Port | Variable | None = None,
    before: Port | Variable | None = None,
) -> Insertion:
    """Put a part in series between a port and all that it has been connected to.

    Args:
        part: A model with two ports of that kind, or a pair of ports. The first is its inlet.
            Between connected variables, a block's pair is `u` and `y`.
        after: The port that is to feed the part's inlet.
        before: Or the port that the part's outlet is to feed.
    """
    at = before if after is None else after
    if at is None or not (after is None or before is None):
        raise ModelError(f"{caller()}: insert needs either after=PORT or before=PORT.")
    check_ends("insert", [at])
    pair = _through(part, at) if isinstance(part, Model) else part
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ModelError(f"{caller()}: insert takes a part, or a pair of its ports.")
    inlet, outlet = pair
    check_ends("insert", [at, inlet, outlet])
    if len({id(at), id(inlet), id(outlet)}) < 3:
        raise ModelError(f"{caller()}: insert needs two different ports, and a third to go beside.")
    return Insertion(at, outlet, inlet) if after is None else Insertion(at, inlet, outlet)


def _through(part: Model, at: End) -> list[End]:
    """The part's inlet and outlet for what `at` carries."""
    found = _like(part, at)
    if len(found) == 2:
        return list(found.values())
    passages = [
        f".{name}"
        for name, member in own_members(part)
        if isinstance(member, Model) and len(_like(member, at)) == 2
    ]
    advice = "Give a pair of them, as (inlet, outlet)."
    if passages:
        advice = f"Give one of its parts: {listing(passages)}."
    elif len(found) < 2:
        advice = "To join it at the side, use connect."
    what = f"ports like a {type(at).__name__}" if isinstance(at, Port) else "signals, u and y"
    has = listing(f".{name}" for name in found) or "none"
    raise ModelError(
        f"{caller()}: insert needs a part with two {what}, and this {type(part).__name__} has "
        f"{has}. {advice}"
    )


def _like(part: Model, at: End) -> dict[str, End]:
    """A part's ports that could be joined to `at`, less those that only sense."""
    members = dict(own_members(part))
    if not isinstance(at, Port):
        return {name: m for name in ("u", "y") if isinstance(m := members.get(name), Variable)}
    kind = _variable_names(at)
    return {
        name: member
        for name, member in members.items()
        if isinstance(member, Port) and _variable_names(member) == kind and not only_senses(member)
    }


def _variable_names(port: Port) -> set[str]:
    return {name for name, member in own_members(port) if not isinstance(member, Parameter)}


def only_senses(port: Port) -> bool:
    """Whether nothing can leave through a port, which is how a sensor's is declared."""
    flows = [m for _, m in own_members(port) if isinstance(m, Variable) and m.attributes.flow]
    return bool(flows) and all(flow.attributes.min == 0 for flow in flows)
