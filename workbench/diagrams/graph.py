"""What a schematic shows, without any places."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Shape = Literal["part", "list", "input", "output", "port", "variable", "label", "junction"]


@dataclass(frozen=True)
class Node:
    """A box, or the dot of a junction. A label stands in a signal from one part to others.

    Args:
        name: Its text. One node may stand for several inputs or outputs, a line each.
        detail: A part's class.
        paths: For each line, the name from the top model on.
        beside: The part to which an input leads. It is drawn again for each.
    """

    name: str
    shape: Shape
    detail: str = ""
    paths: tuple[str, ...] = ()
    beside: str = ""


@dataclass(frozen=True)
class Link:
    """A connection of ports of one `kind`, or without a kind a signal from `a` to `b`.

    Args:
        ports: The text for each end.
        paths: The names of those ports from the top model on.
    """

    a: Node
    b: Node
    kind: str | None = None
    ports: tuple[str, str] = ("", "")
    paths: tuple[str, ...] = ()


@dataclass(frozen=True)
class LoosePort:
    """A port of a part that is connected to nothing."""

    node: Node
    kind: str
    text: str
    path: str


@dataclass
class Schematic:
    """`room` is the width, in points, that is left free for a value beside each variable."""

    title: str
    nodes: list[Node]
    links: list[Link]
    loose: list[LoosePort]
    room: float = 0.0
