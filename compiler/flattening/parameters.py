"""Tell parameters from variables, check their ranges, and evaluate them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from graphlib import TopologicalSorter

import casadi as ca

from ...modelling.arrays import array_named, is_of_an_array
from ...modelling.errors import ModelError, RamairError, did_you_mean
from ...modelling.symbols import Constant, Parameter
from ...modelling.units import dimension, dimension_text, parse_value, to_si
from ..expressions import ZERO, Rewriter, column, compose, key, operator_name, walk
from ..flat import Assertion, FlatModel, Kind, Var, Variables
from ..look_ups import array_of, look_up


def check_units(variables: Variables) -> None:
    for var in variables:
        a = var.attributes
        try:
            if a.unit and to_si(a.unit) != (1.0, 0.0):
                raise RamairError(
                    f"{a.unit!r} is not an SI unit. Work in {dimension_text(dimension(a.unit))}, "
                    f"and give display_unit={a.unit!r} to show it so."
                )
            if a.display_unit and (not a.unit or dimension(a.display_unit) != dimension(a.unit)):
                raise RamairError(f"the display unit {a.display_unit!r} does not fit {a.unit!r}.")
        except RamairError as error:
            raise ModelError(f"{a.source}: {var.name}: {error}") from None


def resolve_look_up(variables: Variables, node: ca.SX, operands: list[ca.SX]) -> ca.SX | None:
    """The compiler's form of a node that `Table` has made, if this is one."""
    if node.is_op(ca.OP_FLOOR) and (data := array_of(operands[0])) and data.is_axis:
        return operands[0]
    name = operator_name(node) or ""
    if data := array_named(name):
        return look_up(variables.table(data), operands[0])
    # The slope that CasADi writes when a user differentiates a table
    return ZERO if is_of_an_array(name) else None


def classify(flat: FlatModel) -> dict[int, ca.SX]:
    """Give each bound symbol its kind. Returns the values of the `Constant`s, by key."""
    variables = flat.variables
    rewrite = Rewriter(lambda node, operands: resolve_look_up(variables, node, operands))

    def with_look_ups(expression: ca.SX) -> ca.SX:
        """Only an expression of parameters needs them here, and that has no other operator."""
        return (
            expression if expression.is_leaf() or _has_operator(expression) else rewrite(expression)
        )

    for var in variables:
        if var.attributes.start is not None:
            var.attributes.start = with_look_ups(var.attributes.start)
    bindings = {v: with_look_ups(b) for v in variables if (b := v.attributes.binding) is not None}
    needs = {v: [] if b.is_constant() else variables.within(b) for v, b in bindings.items()}
    calculated: list[Var] = []
    constants: dict[int, ca.SX] = {}
    for var in TopologicalSorter(needs).static_order():
        if var not in bindings:
            continue
        binding, where = bindings[var], f"{var.attributes.source}: {var.name}"
        varying = [v.name for v in needs[var] if not v.is_constant]
        if not varying and not binding.is_constant() and _has_operator(binding):
            varying = ["time"]
        if isinstance(var.symbol, Constant):
            if not binding.is_constant():
                raise ModelError(f"{where} is a Constant, so its value must be a number.")
            constants[key(var.symbol)] = binding
        if binding.is_constant() and key(var.symbol) not in constants:
            var.kind, var.value = Kind.PARAMETER, float(binding)
        elif not varying:
            var.kind = Kind.CALCULATED
            calculated.append(var)
        elif isinstance(var.symbol, Parameter):
            raise ModelError(
                f"{where} is a Parameter, but its value depends on {varying[0]}, which varies. "
                "Declare it as a Signal, which takes both."
            )
    composed = compose([v.symbol for v in calculated], [bindings[v] for v in calculated])
    flat.calculated = {var: composed[key(var.symbol)] for var in calculated}
    return constants


def _has_operator(expression: ca.SX) -> bool:
    seen: set[int] = set()
    for node_key, node, _ in walk(expression, seen):
        seen.add(node_key)
        if (name := operator_name(node)) and not array_named(name):
            return True
    return False


def need_constant(variables: Variables, expression: ca.SX, what: str) -> ca.SX:
    """Refuse an expression that depends on more than parameters."""
    for var in [] if expression.is_constant() else variables.within(expression):
        if not var.is_constant:
            raise ModelError(
                f"{what} may depend on parameters only, but {var.name} varies. "
                "For a start value, use initial_equations() instead."
            )
    return expression


def assign_values(flat: FlatModel, settings: Mapping[str, object]) -> None:
    """Evaluate parameters and start values, with `settings` in place of their defaults."""
    variables = flat.variables
    settable = {v.name: v for v in variables.of_kind(Kind.PARAMETER, Kind.INPUT)}
    for name, given in settings.items():
        if name not in settable:
            others = {v.name: v for v in variables if v.declared}
            if name in others:
                raise RamairError(f"{name} is a {others[name].kind.value}, so it cannot be set.")
            raise RamairError(
                f"{flat.name} has no parameter, input or argument {name!r}."
                + did_you_mean(name, settable)
            )
        var = settable[name]
        var.value = parse_value(name, given, var.attributes.unit, var.attributes.relative)
        if var.kind is Kind.INPUT:
            var.attributes.start = ca.SX(var.value)
    for var in variables:
        if var.attributes.start is None and (var.attributes.fixed or var.attributes.initial):
            var.attributes.start = ca.SX(0)
    starts = {v: v.attributes.start for v in variables if v.attributes.start is not None}
    starts = {v: start for v, start in starts.items() if v.declared and not v.is_constant}
    for var, start in starts.items():
        need_constant(variables, start, f"{var.attributes.source}: the start value of {var.name}")
    for expressions in (flat.calculated, starts):
        values = variables.at_defaults(column(list(expressions.values())))
        for var, value in zip(expressions, values.nonzeros(), strict=True):
            var.value = value
    for var in variables.of_kind(Kind.PARAMETER, Kind.CALCULATED, Kind.INPUT):
        _check_value(var)
    for var in flat.calculated:
        flat.parameter_assertions += range_assertions(var)
    for name in flat.experiment.inputs or {}:
        if name not in settable or settable[name].kind is not Kind.INPUT:
            inputs = [v.name for v in variables.of_kind(Kind.INPUT)]
            raise ModelError(
                f"The experiment of {flat.name} gives values for {name!r}, which is not one of "
                f"its inputs.{did_you_mean(name, inputs)}"
            )


def _check_value(var: Var) -> None:
    a, value = var.attributes, var.value
    problem = None
    if not math.isfinite(value):
        problem = "is not finite"
    elif a.min is not None and value < a.min:
        problem = f"is below its minimum, {a.min:g}"
    elif a.max is not None and value > a.max:
        problem = f"is above its maximum, {a.max:g}"
    elif a.dtype is bool and value not in (0, 1):
        problem = "is neither true nor false"
    elif a.dtype is int and (value != round(value) or abs(value) >= 2**31):
        problem = "is not a 32-bit whole number"
    if problem:
        unit = f" {a.unit}" if a.unit and a.unit != "1" else ""
        raise ModelError(f"{var.name} = {value:g}{unit} {problem} (declared at {a.source}).")


def range_assertions(var: Var) -> list[Assertion]:
    """That a variable stays within its `min` and `max`, but for rounding."""
    found, (low, high) = [], var.limits
    if math.isfinite(low):
        found.append((var.symbol >= var.tolerated[0], f"below its minimum, {low:g}"))
    if math.isfinite(high):
        found.append((var.symbol <= var.tolerated[1], f"above its maximum, {high:g}"))
    return [Assertion(holds, f"{var.name} is {words}", var.rate) for holds, words in found]


def check_assertions(flat: FlatModel) -> None:
    """Refuse default parameter values with which the FMU would not initialise."""
    conditions = column([assertion.condition for assertion in flat.parameter_assertions])
    values = flat.variables.at_defaults(conditions)
    for assertion, holds in zip(flat.parameter_assertions, values.nonzeros(), strict=True):
        if not holds:
            raise ModelError(f"{assertion.message.rstrip('.')}.")
