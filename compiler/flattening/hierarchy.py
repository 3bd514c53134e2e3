"""Walk the tree of models: name every symbol, and run every `equations` method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from types import GeneratorType
from typing import Any

import casadi as ca
import numpy as np

from ...modelling.errors import ModelError, Source
from ...modelling.experiment import Experiment, Rate
from ...modelling.guard import building
from ...modelling.model import OWNER, SOURCE, Member, Model, Part, Port, Statement, own_members
from ...modelling.statements import Connection, End
from ...modelling.symbols import Discrete, Input, Output, Parameter, Variable
from ...modelling.variants import Disconnection, Insertion
from ..expressions import scalars
from ..flat import Kind, RateGroup, Var, Variables
from .missing_yield import refuse_missing_yield
from .replacements import Reader, Replacements
from .rewiring import Rewired, Rewiring, Yielded

DEFAULT_EXPERIMENT = Experiment(stop=10.0, step=0.01, solver_step=0.001)


@dataclass(eq=False)
class Instance:
    """A model in its place in the tree."""

    model: Model
    name: str
    rate: int
    members: list[tuple[Var, Variable]] = field(default_factory=list)
    has_parts: bool = False
    equations: Yielded = field(default_factory=list)
    initial_equations: Yielded = field(default_factory=list)

    @property
    def title(self) -> str:
        kind = type(self.model).__name__
        return f"{self.name} ({kind})" if self.name else kind

    def reader(self, source: Source) -> Reader:
        return Reader(self.name, self.title, self.model, source)


@dataclass(eq=False)
class PortInstance:
    name: str
    instance: Instance
    port: Port
    members: dict[str, Var] = field(default_factory=dict)
    ports: dict[str, PortInstance] = field(default_factory=dict)

    @property
    def source(self) -> Source:
        return vars(self.port)[SOURCE]


class Tree:
    """The instances, ports and variables of a model, with the changes of a variant carried out."""

    def __init__(self, top: Model) -> None:
        if not isinstance(top, Model):
            raise ModelError(f"Expected an instance of a Model, not {top!r}.")
        self.experiment = getattr(top, "experiment", DEFAULT_EXPERIMENT)
        if not isinstance(self.experiment, Experiment):
            raise ModelError(f"{type(top).__name__}.experiment must be an Experiment.")
        self.variables = Variables()
        self.instances: list[Instance] = []
        self.ports: dict[int, PortInstance] = {}  # by id()
        self.rates = [RateGroup(None, False, Rate.max_substeps)]
        self.warnings: list[tuple[str, str, int]] = []  # that flattening gave, with file and line
        self.limits: list[tuple[Instance, Any]] = []
        self._names: dict[int, str] = {id(top): ""}  # of every member, by id()
        self._replacements = Replacements(self._names)
        self._pending: list[tuple[Part, str, Instance]] = []
        self._borrowed: list[tuple[Member, str, Part, Instance]] = []
        self._enter_model(top, "", 0)
        while self._pending or self._borrowed:
            if self._pending:
                self._visit(*self._pending.pop())
                continue
            # Its owner is outside this tree, so the first holder here adopts it.
            member, name, holder, instance = self._borrowed.pop(0)
            if id(member) not in self._names and not self._replacements.is_stale(member, holder):
                self._adopt(member, name, holder, instance)
        self._check_names()
        if self._replacements:
            self._redirect_declarations()
        for instance in self.instances:
            instance.equations = self._statements(instance, "equations")
            instance.initial_equations = self._statements(instance, "initial_equations")
        self._rewire()

    def sides(
        self, connection: Connection, instance: Instance, source: Source
    ) -> list[tuple[PortInstance, bool]]:
        """The ports that a model connects, each with whether it is seen from within its own."""
        ports = [end for end in connection.ends if isinstance(end, Port)]
        for port in ports:
            if id(port) not in self.ports:
                raise ModelError(
                    f"{source}: the port made at {vars(port)[SOURCE]} is not part of the model. "
                    "Assign its component to an attribute of `self` in __init__."
                )
        within = [self._is_own(port, instance.model) for port in ports]
        if isinstance(connection, Rewired):
            within = list(connection.within[: len(ports)])
        return [(self.ports[id(port)], flag) for port, flag in zip(ports, within, strict=True)]

    def _is_own(self, end: End, model: Model) -> bool:
        return id(end) in self.ports and self.ports[id(end)].instance.model is model

    def _redirect_declarations(self) -> None:
        replacements = self._replacements
        replacements.repoint()
        for var, symbol in (pair for instance in self.instances for pair in instance.members):
            a = var.attributes
            reader = Reader(var.name, var.name, symbol, a.source)
            a.start, a.binding = replacements.redirected((a.start, a.binding), reader)
        self.limits = [
            (each, replacements.redirected(limit, each.reader(vars(each.model)[SOURCE])))
            for each, limit in self.limits
        ]

    def _statements(self, instance: Instance, method: str) -> Yielded:
        replacements, found = self._replacements, []
        try:
            items = _yielded(instance, method)
        except ModelError as error:
            replacements.explain(error, instance.reader(vars(instance.model)[SOURCE]))
            raise
        for item, source in items:
            if replacements:
                item = replacements.redirected(item, instance.reader(source))
            if isinstance(item, Statement):
                found.append((item, source))
            else:
                where = f"{source}: in {instance.title},"
                found += [(equation, source) for equation in _equations(item, where)]
        return found

    def _rewire(self) -> None:
        items = (item for instance in self.instances for item, _ in instance.equations)
        if any(isinstance(item, Insertion | Disconnection) for item in items):
            rewiring = Rewiring(self._is_own, lambda end: self._names.get(id(end), _NO_MEMBER))
            for instance in reversed(self.instances):
                instance.equations = rewiring.add(instance.model, instance.equations)
            for instance in self.instances:
                instance.equations = rewiring.standing(instance.equations)

    def _enter_model(self, model: Model, name: str, rate: int) -> None:
        instance = Instance(model, name, rate)
        refuse_missing_yield(type(model))
        declared = getattr(model, "rate", None)
        if isinstance(declared, Rate):
            instance.rate = self._rate_group(declared, instance)
            if declared.limit is not None:
                self.limits.append((instance, declared.limit))
        self.instances.append(instance)
        self._pending.append((model, name, instance))

    def _rate_group(self, rate: Rate, instance: Instance) -> int:
        group = RateGroup(rate.step, rate.method == "explicit", rate.max_substeps)
        same = [
            i
            for i, other in enumerate(self.rates)
            if (other.step, other.explicit) == (group.step, group.explicit)
            and (i > 0 or rate.limit is None)  # or its limit would shorten everyone's step
        ]
        if not instance.name:
            self.rates[0], same = group, [0]
        elif not same:
            self.rates.append(group)
            same = [len(self.rates) - 1]
        found = self.rates[same[0]]
        found.max_substeps = max(found.max_substeps, rate.max_substeps)
        found.models.append(instance.name or instance.title)
        return same[0]

    def _visit(self, part: Part, prefix: str, instance: Instance) -> None:
        first = len(self._pending)
        for name, value in vars(part).items():
            if isinstance(value, type) and value in _BARE:
                raise ModelError(
                    f"{instance.title}: {name} is the class {value.__name__} itself. "
                    f"Write {value.__name__}() with brackets."
                )
        present = list(own_members(part))
        self._replacements.find(part, prefix, present)
        for local, member in present:
            name = f"{prefix}.{local}" if prefix else local
            if vars(member).get(OWNER, part) is part:
                self._adopt(member, name, part, instance)
            elif not prefix and isinstance(member, Input | Output):
                raise ModelError(
                    f"{member.attributes.source}: {local} was assigned to a sub-model first, which "
                    f"so owns it, and the FMU would lack it. Declare `self.{local}` anew before it "
                    "is used, and tie it to the sub-model's with an equation."
                )
            elif id(member) not in self._names:
                self._borrowed.append((member, name, part, instance))
        self._pending[first:] = reversed(self._pending[first:])

    def _adopt(self, member: Member, name: str, holder: Part, instance: Instance) -> None:
        if id(member) in self._names:
            return
        self._names[id(member)] = name
        port = self.ports.get(id(holder))
        if isinstance(member, Model):
            instance.has_parts = True
            self._enter_model(member, name, instance.rate)
        elif isinstance(member, Port):
            self.ports[id(member)] = PortInstance(name, instance, member)
            if port:
                port.ports[name[len(port.name) + 1 :]] = self.ports[id(member)]
            self._pending.append((member, name, instance))
        elif isinstance(member, Variable):
            var = self._declare(member, name, instance, port is not None)
            if port and not isinstance(member, Parameter):
                port.members[name[len(port.name) + 1 :]] = var

    def _declare(self, symbol: Variable, name: str, instance: Instance, in_port: bool) -> Var:
        attributes, top = replace(symbol.attributes), not instance.name
        if (attributes.flow or attributes.stream) and not in_port:
            raise ModelError(
                f"{attributes.source}: {name} is a flow or stream, so it belongs in a Port."
            )
        kind = Kind.CONTINUOUS
        if isinstance(symbol, Discrete):
            kind = Kind.DISCRETE
        elif isinstance(symbol, Input) and top:
            kind = Kind.INPUT
        var = Var(name, symbol, kind, attributes, instance.rate, instance.name, declared=True)
        var.is_output, var.in_port = top and isinstance(symbol, Output), in_port
        instance.members.append((var, symbol))
        return self.variables.add(var)

    def _check_names(self) -> None:
        names: set[str] = set()
        for var in self.variables:
            if var.declared and (var.name == "time" or var.name.startswith("solver.")):
                reserved = var.name.partition(".")[0]
                raise ModelError(f"{var.attributes.source}: the name {reserved!r} is reserved.")
            if var.name in names:
                raise ModelError(f"{var.attributes.source}: two members are named {var.name}.")
            names.add(var.name)


_BARE = (Variable, Input, Output, Discrete, Rate)
_NO_MEMBER = "a port that is not part of the model"


def _yielded(instance: Instance, method: str) -> list[tuple[Any, Source]]:
    """What a method of a model yields, each with its line."""
    function: Callable[[], Any] = getattr(instance.model, method)
    code = getattr(function, "__code__", None)
    if code is getattr(Model, method).__code__:
        if callable(getattr(instance.model, method[:-1], None)):
            raise ModelError(f"{instance.title} defines `{method[:-1]}`; the method is `{method}`.")
        return []
    if code is None:
        raise ModelError(f"{instance.title}: `{method}` must be a method.")
    found: list[tuple[Any, Source]] = []
    where = Source(code.co_filename, code.co_firstlineno)
    with building:
        result = function()
        if result is None:
            raise ModelError(f"{where}: {instance.title}'s `{method}` yields nothing.")
        stack = [iter([result])]
        while stack:
            item = next(stack[-1], stack)
            if item is stack:
                stack.pop()
                continue
            where = _position(stack[-1]) or where
            if isinstance(item, GeneratorType | list | tuple):
                stack.append(iter(item))
            else:
                found.append((item, where))
    return found


def _position(generator: Any) -> Source | None:
    while isinstance(getattr(generator, "gi_yieldfrom", None), GeneratorType):
        generator = generator.gi_yieldfrom
    frame = getattr(generator, "gi_frame", None)
    return Source(frame.f_code.co_filename, frame.f_lineno) if frame else None


def _equations(item: Any, where: str) -> list[ca.SX]:
    if isinstance(item, ca.SX):
        entries = [item] if item.is_scalar() else scalars(ca.vec(item))
        if all(entry.is_op(ca.OP_EQ) for entry in entries):
            return entries
        if not any(entry.is_constant() for entry in entries):
            raise ModelError(
                f"{where} this yields an expression, not an equation. Write `left == right`; "
                "for a condition that must hold, use require()."
            )
    elif not isinstance(item, bool | np.bool_ | ca.DM):
        raise ModelError(f"{where} this yields {item!r}, which is not an equation.")
    raise ModelError(
        f"{where} this equation folds to a constant, so it is always or never true. Its "
        "variables cancel, as in `x == x` or `0 * x == 1`, or a side is not a symbol or number. "
        "Ports are joined with connect()."
    )
