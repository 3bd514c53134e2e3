"""Remove variables that equal another, or its negative."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import casadi as ca

from ...modelling.errors import ModelError
from ..expressions import key, negated, split_linear, substitute
from ..flat import Assertion, Equation, FlatModel, Kind, Var
from ..text import expression_text


def remove_aliases(flat: FlatModel) -> None:
    """Keep one variable of each class of aliases, which takes over their attributes."""
    classes: dict[Var, dict[Var, float]] = {}  # a variable's class: members and their signs
    kept: list[Equation] = []
    for equation in flat.equations:
        pair = _alias_pair(equation)
        if pair is None:
            kept.append(equation)
            continue
        a, b, ratio = pair
        large, small = classes.setdefault(a, {a: 1.0}), classes.setdefault(b, {b: 1.0})
        if large is small:  # it closes a circle: redundant, or it forces zero
            kept.append(equation)
            continue
        flat.alias_equations.append(equation)
        flip = large[a] * ratio * small[b]
        if len(large) < len(small):
            large, small = small, large
        for var, sign in small.items():
            large[var], classes[var] = sign * flip, large
    flat.equations = kept
    for members in {id(members): members for members in classes.values()}.values():
        _merge(flat, members)
    values = {key(var.symbol): flat.signed_stand_in(var) for var in flat.aliases}
    _map_expressions(flat, lambda expressions: substitute(expressions, values))


def _alias_pair(equation: Equation) -> tuple[Var, Var, float] | None:
    """The `(a, b, ratio)` of an equation that says a = ±b."""
    factors, others = split_linear(equation.residual)
    if len(factors) != 2 or equation.is_hold or not all(other.is_zero() for other, _ in others):
        return None
    (a, x), (b, y) = ((equation.variables.by_key(k), c) for k, c in factors.items())
    plain = all(var.kind is Kind.CONTINUOUS and var.integral is None for var in (a, b))
    plain = plain and a.attributes.dtype is b.attributes.dtype  # else one is the other rounded
    return (a, b, -y / x) if plain and x and abs(x) == abs(y) else None


def _merge(flat: FlatModel, members: dict[Var, float]) -> None:
    ranked = sorted(members, key=lambda v: (not v.under_der, not v.declared, v.in_port, v.name))
    chosen = ranked[0]
    signs = {var: members[var] * members[chosen] for var in ranked}
    nominals = [v.attributes.nominal for v in ranked if v.attributes.nominal]
    chosen.attributes.nominal = nominals[0] if nominals else None
    chosen.attributes.prefer = any(v.attributes.prefer for v in ranked)
    _merge_starts(flat, chosen, signs)
    _merge_ranges(chosen, signs)
    for var in ranked[1:]:
        alias, stand_in = var, chosen
        flat.aliases[alias] = stand_in, signs[var]
        while alias.derivative is not None:
            alias, stand_in = alias.derivative, flat.variables.derivative(stand_in)
            flat.aliases[alias] = stand_in, signs[var]
            stand_in.under_der |= alias.under_der


def _merge_ranges(chosen: Var, signs: dict[Var, float]) -> None:
    lows, highs = [], []
    for var, sign in signs.items():
        low, high = var.attributes.min, var.attributes.max
        for limit, kept in zip(
            (low, high) if sign > 0 else (high, low), (lows, highs), strict=True
        ):
            if limit is not None:
                kept.append(sign * limit + 0.0)
    chosen.attributes.min, chosen.attributes.max = max(lows, default=None), min(highs, default=None)


def _merge_starts(flat: FlatModel, chosen: Var, signs: dict[Var, float]) -> None:
    def rank(var: Var) -> int:
        return 2 if var.attributes.fixed else 1 if var.under_der or var.attributes.initial else 0

    starts = {
        var: start if signs[var] > 0 else negated(start)
        for var in signs
        if (start := var.attributes.start) is not None
    }
    if not starts:
        return
    best = max(map(rank, starts))
    first, *rivals = (var for var in starts if rank(var) == best)
    binding = best > 0 or chosen.under_der
    for rival in rivals if binding else []:
        x, y = (signs[var] * var.value for var in (first, rival))
        a, b = starts[first], starts[rival]
        if abs(x - y) > 1e-12 * (abs(x) + abs(y)):
            left, right = (_start_text(flat, var) for var in (first, rival))
            raise ModelError(
                f"Initialisation: {first.name} and {rival.name} are equal, but start at {left} "
                f"and {right}. Give them the same start value, or fix just one."
            )
        if not (a.is_constant() and b.is_constant()):
            left, right = (expression_text(e, flat.variables) for e in (a, b))
            message = (
                f"{first.name} and {rival.name} are equal, so their start values {left} and "
                f"{right} must be too"
            )
            alike = ca.fabs(a - b) <= 1e-12 * (ca.fabs(a) + ca.fabs(b))
            flat.initial_assertions.append(Assertion(alike, message))
    chosen.attributes.start, chosen.attributes.fixed = starts[first], best == 2
    chosen.attributes.initial = first.attributes.initial
    chosen.value = signs[first] * first.value


def _start_text(flat: FlatModel, var: Var) -> str:
    start = var.attributes.start
    assert start is not None
    named = "" if start.is_constant() else f"{expression_text(start, flat.variables)} = "
    return f"{named}{var.value:g} ({var.attributes.source})"


def _map_expressions(flat: FlatModel, convert: Callable[[list[ca.SX]], list[ca.SX]]) -> None:
    """Convert every expression that may hold a variable, in one batch to keep what they share."""
    previous = [var.attributes for var in flat.variables.of_kind(Kind.PREVIOUS)]

    def rebuild(new: Callable[[ca.SX], ca.SX]) -> None:
        flat.equations = [e.with_residual(new(e.residual)) for e in flat.equations]
        flat.initial_equations = [e.with_residual(new(e.residual)) for e in flat.initial_equations]
        flat.assertions = [replace(a, condition=new(a.condition)) for a in flat.assertions]
        flat.map_statements(new)
        flat.whens = [
            [replace(b, assignments=tuple((v, new(e)) for v, e in b.assignments)) for b in when]
            for when in flat.whens
        ]
        for rate in flat.rates:
            rate.limits = [new(limit) for limit in rate.limits]
        for attributes in previous:
            assert attributes.binding is not None
            attributes.binding = new(attributes.binding)

    found: list[ca.SX] = []
    rebuild(lambda expression: found.append(expression) or expression)
    converted = iter(convert(found))
    rebuild(lambda _: next(converted))
