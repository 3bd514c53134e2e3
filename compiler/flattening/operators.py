"""Replace the language's operators by plain symbols and expressions."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import casadi as ca

from ...modelling.errors import ModelError, Source
from ...modelling.operators import INITIAL
from ...modelling.symbols import Attributes, Output
from ..events.staircases import JUMPING, TURNING
from ..expressions import ONE, ZERO, Rewriter, key, operations, operator_name, rebuild, substitute
from ..flat import (
    NOWHERE,
    Assertion,
    Branch,
    Clock,
    Delay,
    Differentiated,
    FlatModel,
    Kind,
    Var,
    equate,
)
from ..text import expression_text
from .connections import Junctions
from .parameters import need_constant, resolve_look_up

Place = Literal["equation", "condition", "assignment", "other"]


class Resolver:
    """Resolves expressions, and adds to the flat model what their operators need."""

    def __init__(self, flat: FlatModel, junctions: Junctions, constants: dict[int, ca.SX]) -> None:
        self._flat, self._variables = flat, flat.variables
        self._junctions, self._constants = junctions, constants
        self._rewriters: dict[Place, Rewriter] = {}
        self._made: dict[int, ca.SX] = {}  # operators that give one variable, wherever they stand
        self._held: dict[Var, Var] = {}
        self._place: Place = "other"
        self._source = NOWHERE
        self._rate = 0

    def __call__(self, expression: ca.SX, place: Place, source: Source, rate: int) -> ca.SX:
        self._place, self._source, self._rate = place, source, rate
        if place not in self._rewriters:
            self._rewriters[place] = Rewriter(self._rule)
        return self._read_held(self._rewriters[place](expression))

    def condition(self, expression: ca.SX, source: Source, rate: int) -> ca.SX:
        """A condition sees the values before the event, so `pre` changes nothing in it."""
        resolved = self(expression, "condition", source, rate)
        within = self._variables.within(resolved)
        before = {v: v.attributes.binding for v in within if v.kind is Kind.PREVIOUS}
        values = {key(var.symbol): e for var, e in before.items() if e is not None}
        for var in set(within).intersection(self._variables.within(*values.values())):
            raise ModelError(
                f"{source}: in a condition, pre({var.name}) equals {var.name}. A when clause acts "
                "as its condition becomes true; to act on every change, keep a copy: "
                "when(x != last, {last: x})."
            )
        if self._variables.initial in within:  # true for the first round of events, at the start
            starting = self._new("initial()", Kind.DISCRETE, start=ONE)
            self._flat.whens.append([Branch(starting.symbol, ((starting, ZERO),), source)])
            values[key(INITIAL)] = starting.symbol
        return substitute([resolved], values)[0]

    def _rule(self, node: ca.SX, operands: list[ca.SX]) -> ca.SX | None:
        if not operands:
            if node.is_symbolic():
                try:
                    self._variables[node]
                except ModelError as error:
                    raise ModelError(f"{self._source}: {error}") from None
            return self._constants.get(key(node))
        name = operator_name(node)
        if (found := resolve_look_up(self._variables, node, operands)) is not None or name is None:
            return found
        if name == "no_event":
            return Rewriter(self._exempt)(operands[0])
        if name == "der":
            return self._der(operands[0])
        if name == "in_stream":
            return self._junctions.in_stream(self._variables[operands[0]])
        if name == "actual_stream":
            return self._junctions.actual_stream(self._variables[operands[0]])
        if name == "pre":
            return self._pre(operands[0])
        if name in ("sample", "sample_from"):
            return self._sample(*operands)
        if name in ("delay", "delay_from", "stuck"):
            if any(v.kind is Kind.PREVIOUS for v in self._variables.within(operands[0])):
                raise ModelError(f"{self._source}: {name.removesuffix('_from')} cannot take pre.")
            if key(node) not in self._made:
                self._made[key(node)] = (self._stuck if name == "stuck" else self._delay)(*operands)
            return self._made[key(node)]
        raise ModelError(
            f"{self._source}: the CasADi function {name!r} is not written out as an expression. "
            "Use Table for look-ups, and plain SX expressions for the rest."
        )

    def _der(self, operand: ca.SX) -> ca.SX:
        symbolic = operand.is_symbolic()
        within = [self._variables[operand]] if symbolic else self._variables.within(operand)
        for var in within:
            var.under_der = var.kind is Kind.CONTINUOUS
        has_jump = not symbolic and not operations([operand]).isdisjoint(JUMPING)
        if has_jump or any(var.kind is Kind.DISCRETE for var in within):
            self._flat.switched.append(Differentiated(operand, self._text(operand), self._source))
        if symbolic and within[0].kind is Kind.CONTINUOUS:
            return self._variables.derivative(within[0]).symbol
        if symbolic and within[0].kind is Kind.DISCRETE:
            raise ModelError(
                f"{self._source}: {within[0].name} is Discrete, so it has no derivative. "
                "Declare it as a Variable; `when` can reset a state too."
            )
        return self._variables.differentiate(operand, lambda: f"{self._source}: der")

    def _new(self, name: str, kind: Kind, **attributes: ca.SX) -> Var:
        return self._variables.new(name, kind, replace(Attributes(self._source), **attributes))

    def _text(self, expression: ca.SX) -> str:
        return expression_text(expression, self._variables)

    def _pre(self, operand: ca.SX) -> ca.SX:
        if self._place not in ("condition", "assignment"):
            raise ModelError(f"{self._source}: pre has a meaning only inside a when clause.")
        return self._new(f"pre({self._text(operand)})", Kind.PREVIOUS, binding=operand).symbol

    def _sample(self, period: ca.SX, start: ca.SX | None = None) -> ca.SX:
        if self._place != "condition":
            raise ModelError(f"{self._source}: sample belongs in the condition of a when clause.")
        for argument in (period, ZERO if start is None else start):
            need_constant(self._variables, argument, f"{self._source}: an argument of sample")
        tick = self._new(f"sample({self._text(period)})", Kind.FLAG)
        self._flat.clocks.append(
            Clock(tick, period, ZERO if start is None else start, start is not None)
        )
        message = f"{self._source}: the period of {tick.name} must be positive"
        self._flat.parameter_assertions.append(Assertion(period > 0, message))
        return tick.symbol

    def _delay(self, operand: ca.SX, duration: ca.SX, start: ca.SX | None = None) -> ca.SX:
        need_constant(self._variables, duration, f"{self._source}: the duration of a delay")
        output = self._new(f"delay({self._text(operand)})", Kind.DELAYED)
        self._flat.delays.append(Delay(output, operand, duration, start))
        message = f"{self._source}: the duration of {output.name} must not be negative"
        self._flat.parameter_assertions.append(Assertion(duration >= 0, message))
        return output.symbol

    def _stuck(self, operand: ca.SX) -> ca.SX:
        """It means `operand == 0`, unless a switch is found to slide there."""
        name, source = f"stuck({self._text(operand)})", self._source
        var = self._variables.new(name, Kind.CONTINUOUS, Attributes(source, dtype=bool))
        var.rate, self._flat.sticking[var] = self._rate, operand
        self._flat.equations.append(equate(var.symbol, operand == 0, source, self._variables))
        return var.symbol

    def _exempt(self, node: ca.SX, operands: list[ca.SX]) -> ca.SX | None:
        if not operands or node.op() not in JUMPING | TURNING:
            return None
        return rebuild(node, [*operands[:-1], self._flat.exempt(operands[-1])])

    def _read_held(self, expression: ca.SX) -> ca.SX:
        """Outside a model with its own step, read its outputs through copies that can be held."""
        if len(self._flat.rates) == 1:
            return expression
        copies = {
            key(var.symbol): self._copy(var).symbol
            for var in self._variables.within(expression)
            if isinstance(var.symbol, Output)
            and var.kind is Kind.CONTINUOUS
            and var.rate not in (0, self._rate)
            and self._flat.rates[var.rate].step is not None
        }
        return substitute([expression], copies)[0] if copies else expression

    def _copy(self, output: Var) -> Var:
        if output not in self._held:
            attributes = replace(output.attributes, min=None, max=None)
            attributes.fixed = attributes.initial = attributes.prefer = False
            copy = self._variables.new(f"held({output.name})", Kind.CONTINUOUS, attributes)
            equation = equate(copy.symbol, output.symbol, attributes.source, self._variables)
            equation.is_hold, copy.value = True, output.value
            self._flat.equations.append(equation)
            self._flat.holds[copy], self._held[output] = output, copy
        return self._held[output]
