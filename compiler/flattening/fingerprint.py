"""A hash of all that a model says, which takes far less time than translating it."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from operator import attrgetter
from typing import Any

import casadi as ca

from ...modelling.model import SOURCE, Port
from ...modelling.symbols import Attributes
from ..expressions import column
from .hierarchy import Tree

_PLAIN = attrgetter(*(f.name for f in fields(Attributes) if f.name not in ("start", "binding")))


def fingerprint(tree: Tree) -> str:
    """Equal for two trees only if they translate alike, source lines and messages included."""
    expressions: list[ca.SX] = []

    def plain(item: Any) -> object:
        """The item with its expressions set aside."""
        if isinstance(item, ca.SX):
            expressions.append(item)
            return "expression"
        if isinstance(item, Port):
            return tree.ports[id(item)].name if id(item) in tree.ports else vars(item)[SOURCE]
        if isinstance(item, list | tuple):
            return [plain(entry) for entry in item]
        if isinstance(item, Mapping):
            return plain(list(item.items()))
        if is_dataclass(item):
            return type(item).__name__, [plain(getattr(item, f.name)) for f in fields(item)]
        return item.tolist() if hasattr(item, "tolist") else item

    top = tree.instances[0].model
    facts = [type(top).__doc__, plain(tree.experiment), plain(tree.rates)]
    facts += [(instance.name, plain(limit)) for instance, limit in tree.limits]
    facts += [
        (p.name, type(p.port).__name__, p.source, list(p.members)) for p in tree.ports.values()
    ]
    media: dict[object, int] = {None: 0}  # it matters only which are equal
    facts.append([media.setdefault(p.port.medium, len(media)) for p in tree.ports.values()])
    for instance in tree.instances:
        facts.append((instance.title, instance.rate))
        for var, symbol in instance.members:
            a = var.attributes
            kinds = [base.__name__ for base in type(symbol).__mro__[:3]]
            facts.append((var.name, kinds, _PLAIN(a), a.start is None, a.binding is None))
            expressions += (e for e in (symbol, a.start, a.binding) if e is not None)
        facts.append(plain((instance.equations, instance.initial_equations)))
    return hashlib.sha256((repr(facts) + column(expressions).serialize()).encode()).hexdigest()
