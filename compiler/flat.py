"""The plain data that the passes hand to each other."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum

import casadi as ca

from ..modelling.arrays import Array
from ..modelling.errors import ModelError, ModelWarning, Source
from ..modelling.experiment import Experiment
from ..modelling.operators import INITIAL
from ..modelling.symbols import Attributes, time
from .expressions import ZERO, column, key, negated, split_linear, substitute
from .look_ups import evaluate

NOWHERE = Source("ramair", 0)


class Kind(Enum):
    PARAMETER = "parameter"
    CALCULATED = "calculated parameter"
    INPUT = "input"
    DISCRETE = "discrete variable"
    CONTINUOUS = "variable"
    TIME = "time"
    FLAG = "flag"  # set by the solver: a clock's tick, a clause that acts, initial()
    DELAYED = "delayed value"
    PREVIOUS = "pre"
    TABLE = "table"


@dataclass(eq=False, slots=True)
class Var:
    """A scalar of the flat model."""

    name: str
    symbol: ca.SX
    kind: Kind
    attributes: Attributes
    rate: int = 0  # index into `FlatModel.rates`
    owner: str = ""  # the name of its model
    declared: bool = False  # by the user, not by a pass
    is_output: bool = False  # of the top model
    in_port: bool = False
    under_der: bool = False  # as the user wrote it
    value: float = 0.0  # of a parameter or an input; for the rest, of its start
    derivative: Var | None = None
    integral: Var | None = None

    @property
    def is_constant(self) -> bool:
        return self.kind in (Kind.PARAMETER, Kind.CALCULATED, Kind.TABLE)

    @property
    def nominal(self) -> float:
        if self.integral is not None:
            return self.integral.nominal
        return self.attributes.nominal or abs(self.value) or 1.0

    @property
    def limits(self) -> tuple[float, float]:
        low, high = self.attributes.min, self.attributes.max
        return -math.inf if low is None else low, math.inf if high is None else high

    @property
    def tolerated(self) -> tuple[float, float]:
        """The `limits`, widened by what rounding may add to a variable."""
        low, high = self.limits
        if self.is_constant:
            return low, high
        below, above = (1e-9 * max(abs(limit), self.nominal) for limit in (low, high))
        return low - below, high + above

    @property
    def start(self) -> ca.SX:
        return ZERO if self.attributes.start is None else self.attributes.start

    @property
    def cited(self) -> str:
        """Its name, with the file and line that declare it."""
        return f"{self.name} ({self.attributes.source})"

    def __repr__(self) -> str:
        return self.name


def symbols_of(variables: Iterable[Var]) -> ca.SX:
    return column([var.symbol for var in variables])


def derivatives_of(states: Iterable[Var]) -> list[Var]:
    return [state.derivative for state in states if state.derivative is not None]


class Variables:
    """Every `Var` of a model, in order of creation, and the way from a symbol to it."""

    def __init__(self) -> None:
        self._by_key: dict[int, Var] = {}
        self._within: dict[int, tuple[ca.SX, list[Var]]] = {}
        self.flags: dict[str, Var] = {}
        self.arrays: list[Array] = []
        self.time = self.add(Var("time", time, Kind.TIME, Attributes(NOWHERE, unit="s")))
        self.initial = self.add(Var("initial()", INITIAL, Kind.FLAG, Attributes(NOWHERE)))

    def __iter__(self) -> Iterator[Var]:
        return iter(list(self._by_key.values()))

    def __getitem__(self, symbol: ca.SX) -> Var:
        try:
            return self._by_key[symbol.element_hash()]
        except KeyError:
            file, _, line = symbol.name().rpartition(":")
            made = f"made at {Source(file, int(line))}" if line.isdigit() else repr(symbol.name())
            raise ModelError(
                f"The symbol {made} belongs to no part of the model. Declare it with Variable or "
                "Parameter, and assign it, or the component that holds it, to an attribute of "
                "`self` in __init__."
            ) from None

    def by_key(self, symbol_key: int) -> Var:
        return self._by_key[symbol_key]

    def add(self, var: Var) -> Var:
        self._by_key[key(var.symbol)] = var
        return var

    def new(self, name: str, kind: Kind, attributes: Attributes | None = None) -> Var:
        return self.add(Var(name, ca.SX.sym("v"), kind, attributes or Attributes(NOWHERE)))

    def copy(self, var: Var) -> Var:
        """A variable of the compiler's, named and scaled like `var`."""
        return self.add(
            replace(
                var,
                symbol=ca.SX.sym("v"),
                kind=Kind.FLAG,
                declared=False,
                is_output=False,
                derivative=None,
            )
        )

    def flag(self, name: str) -> Var:
        """The one flag of this name."""
        if name not in self.flags:
            self.flags[name] = self.new(name, Kind.FLAG)
        return self.flags[name]

    def table(self, data: Array) -> Array:
        """Make an array's symbol known."""
        if key(data.symbol) not in self._by_key:
            self.arrays.append(data)
            name = "position" if data.is_axis else "entry"
            self.add(Var(name, data.symbol, Kind.TABLE, Attributes(NOWHERE)))
        return data

    def of_kind(self, *kinds: Kind) -> list[Var]:
        return [var for var in self._by_key.values() if var.kind in kinds]

    def within(self, *expressions: ca.SX) -> list[Var]:
        """The variables that the expressions contain."""
        whole = expressions[0] if len(expressions) == 1 else column(expressions)
        if len(expressions) != 1 or not whole.is_scalar(True):
            return [self[symbol] for symbol in ca.symvar(whole)]
        if (known := self._within.get(whole_key := key(whole))) is None:  # many passes ask
            known = self._within[whole_key] = whole, [self[symbol] for symbol in ca.symvar(whole)]
        return [*known[1]]

    def at_defaults(self, expression: ca.SX) -> ca.DM:
        """The value of an expression, with each variable at its own `value`."""
        return evaluate(expression, lambda symbol: self[symbol].value)

    def derivative(self, var: Var) -> Var:
        if var.derivative is None:
            made = self.new(f"der({var.name})", Kind.CONTINUOUS, Attributes(var.attributes.source))
            made.rate, made.owner, made.integral, var.derivative = var.rate, var.owner, var, made
        assert var.derivative is not None
        return var.derivative

    def differentiate(self, expression: ca.SX, context: Callable[[], str]) -> ca.SX:
        """The total time derivative. `context` starts the error if there can be none."""
        symbols, rates = [], []
        for var in self.within(expression):
            if var.kind in (Kind.CONTINUOUS, Kind.TIME):
                symbols.append(var.symbol)
                rates.append(ca.SX(1) if var.kind is Kind.TIME else self.derivative(var).symbol)
            elif var.kind in (Kind.INPUT, Kind.DELAYED):
                raise ModelError(
                    f"{context()} needs the derivative of the {var.kind.value} {var.name}, which "
                    "may jump and has none. Pass it through a lag, or put a resistance between "
                    "the source and the part that stores energy."
                )
        if not symbols:
            return ZERO
        return ca.densify(ca.jtimes(expression, column(symbols), column(rates)))


@dataclass(eq=False)
class Equation:
    """`residual` = 0, with what messages need to show it as it was written."""

    residual: ca.SX
    written: tuple[ca.SX, ca.SX]
    source: Source
    variables: Variables
    owner: str = ""
    order: int = 0  # how often index reduction has differentiated it
    parts: tuple[Equation, ...] = ()  # if it is a linear combination of others
    is_hold: bool = False  # passes a slow model's output on, and so is no alias

    contains: list[Var] = field(init=False)
    linear: dict[Var, float] = field(init=False)  # those that appear only times a constant

    def __post_init__(self) -> None:
        """Terms that cancel leave the residual too, so that it reads just what it `contains`."""
        factors, others = split_linear(self.residual)
        terms = [other for other, _ in others if not other.is_constant()]
        nonlinear = dict.fromkeys(self.variables.within(*terms)) if terms else {}
        linear = {self.variables.by_key(k): c for k, c in factors.items()}
        self.linear = {var: c for var, c in linear.items() if c and var not in nonlinear}
        self.contains = [*self.linear, *nonlinear]
        if gone := {key(v.symbol): ZERO for v, c in linear.items() if not c and v not in nonlinear}:
            (self.residual,) = substitute([self.residual], gone)
            self.__post_init__()

    def with_residual(self, residual: ca.SX) -> Equation:
        return self if key(residual) == key(self.residual) else replace(self, residual=residual)


def pattern(equations: Iterable[Equation], unknowns: Sequence[Var]) -> list[list[int]]:
    """For each equation, the places among the `unknowns` of those that it contains."""
    index = {var: i for i, var in enumerate(unknowns)}
    return [[index[var] for var in equation.contains if var in index] for equation in equations]


def equate(
    left: ca.SX, right: ca.SX, source: Source, variables: Variables, owner: str = ""
) -> Equation:
    return Equation(ca.SX.binary(ca.OP_SUB, left, right), (left, right), source, variables, owner)


@dataclass(frozen=True, eq=False)
class Branch:
    condition: ca.SX
    assignments: tuple[tuple[Var, ca.SX], ...]
    source: Source


@dataclass(frozen=True, eq=False)
class Assertion:
    condition: ca.SX
    message: str
    rate: int = 0
    only_warns: bool = False


@dataclass(frozen=True, eq=False)
class Differentiated:
    """Something that stands under `der`."""

    expression: ca.SX
    text: str
    source: Source
    nominal: float = 0.0


@dataclass(frozen=True, eq=False)
class Limits:
    """A hard stop. A missing limit is infinite."""

    position: Var
    velocity: Var | None
    lower: ca.SX
    upper: ca.SX
    source: Source
    owner: str  # the model that declares the moving variable


@dataclass(frozen=True, eq=False)
class Clock:
    tick: Var
    period: ca.SX
    start: ca.SX
    has_start: bool = True  # else it has always been ticking


@dataclass(frozen=True, eq=False)
class Delay:
    output: Var
    input: ca.SX
    duration: ca.SX
    start: ca.SX | None


@dataclass(eq=False)
class RateGroup:
    """The models that declare one step and method."""

    step: float | None
    explicit: bool
    max_substeps: int
    models: list[str] = field(default_factory=list)
    limits: list[ca.SX] = field(default_factory=list)


@dataclass(eq=False)
class FlatModel:
    """A model without hierarchy or language operators."""

    name: str
    doc: str
    experiment: Experiment
    variables: Variables
    rates: list[RateGroup]
    warnings: list[tuple[str, str, int]]  # those given so far, with file and line
    equations: list[Equation] = field(default_factory=list)
    initial_equations: list[Equation] = field(default_factory=list)
    whens: list[list[Branch]] = field(default_factory=list)
    assertions: list[Assertion] = field(default_factory=list)
    initial_assertions: list[Assertion] = field(default_factory=list)
    parameter_assertions: list[Assertion] = field(default_factory=list)
    stops: list[Limits] = field(default_factory=list)
    clocks: list[Clock] = field(default_factory=list)
    delays: list[Delay] = field(default_factory=list)
    calculated: dict[Var, ca.SX] = field(default_factory=dict)  # in terms of free parameters
    holds: dict[Var, Var] = field(default_factory=dict)  # the copy that others read: its output
    crossing_flows: list[Var] = field(default_factory=list)  # of connections between two rates
    aliases: dict[Var, tuple[Var, float]] = field(default_factory=dict)  # its stand-in, and sign
    switched: list[Differentiated] = field(default_factory=list)  # those that may jump
    sticking: dict[Var, ca.SX] = field(default_factory=dict)  # each `stuck`, with its argument
    alias_equations: list[Equation] = field(default_factory=list)  # kept for messages
    hints: list[str] = field(default_factory=list)  # shown only if the model is ill-posed

    @property
    def branches(self) -> list[Branch]:
        return [branch for when in self.whens for branch in when]

    @property
    def frozen(self) -> ca.SX:
        """Holds while the solver takes a step, in which switches keep their modes."""
        return self.variables.flag("frozen").symbol

    def exempt(self, operand: ca.SX) -> ca.SX:
        """Mark an operation's operand as being in `no_event`, by adding a flag that stays zero."""
        return ca.SX.binary(ca.OP_ADD, operand, self.variables.flag("no_event").symbol)

    def is_exempt(self, operand: ca.SX) -> bool:
        mark = self.variables.flags.get("no_event")
        return mark is not None and key(mark.symbol) in split_linear(operand)[0]

    def map_statements(self, new: Callable[[ca.SX], ca.SX]) -> None:
        """Rewrite what the solver follows besides the equations: conditions, delays and so on."""
        self.whens = [[replace(b, condition=new(b.condition)) for b in when] for when in self.whens]
        self.delays = [
            replace(d, input=new(d.input), start=None if d.start is None else new(d.start))
            for d in self.delays
        ]
        self.switched = [replace(each, expression=new(each.expression)) for each in self.switched]
        self.sticking = {var: new(argument) for var, argument in self.sticking.items()}

    def warn(self, source: Source, text: str) -> None:
        self.warnings.append((f"{source}: {text}", source.file, source.line))
        warnings.warn_explicit(f"{source}: {text}", ModelWarning, *source)

    def stand_in(self, var: Var) -> tuple[Var, float]:
        """The variable that remains for `var` once aliases are removed, and their ratio."""
        return self.aliases.get(var, (var, 1.0))

    def signed_stand_in(self, var: Var) -> ca.SX:
        """What equals `var` once aliases are removed."""
        stand_in, sign = self.stand_in(var)
        return stand_in.symbol if sign > 0 else negated(stand_in.symbol)
