"""Say why a system of equations has no unique solution."""

from __future__ import annotations

from collections.abc import Sequence

from ...modelling.errors import ModelError, listing
from ...modelling.symbols import Input, Signal
from ..flat import Equation, FlatModel, Kind, Var
from ..graphs import FREE, Rows, ill_posed_parts, match
from ..text import equation_text

MOST_EQUATIONS = 12


def lowest(var: Var) -> Var:
    """The variable of which this is a derivative, or itself."""
    while var.integral is not None:
        var = var.integral
    return var


def check_structure(flat: FlatModel) -> None:
    """Raise unless each variable, taken together with its derivatives, can have one equation."""
    _check_targets(flat)
    continuous = flat.variables.of_kind(Kind.CONTINUOUS)
    unknowns = [v for v in continuous if v.integral is None and v not in flat.aliases]
    column = {var: i for i, var in enumerate(unknowns)}
    rows = [
        sorted({column[lowest(var)] for var in equation.contains if var.kind is Kind.CONTINUOUS})
        for equation in flat.equations
    ]
    match_all(flat, flat.equations, unknowns, rows)


def match_all(
    flat: FlatModel, equations: Sequence[Equation], unknowns: Sequence[Var], rows: Rows
) -> list[int]:
    """For each unknown its equation. Raises if any of either is left over."""
    equation_of = match(rows, len(unknowns))
    if len(rows) == len(unknowns) and FREE not in equation_of:
        return equation_of
    over, under = ill_posed_parts(rows, equation_of)
    missing = equation_of.count(FREE)
    extra = len(rows) - len(unknowns) + missing
    raise ill_posed(
        flat, [equations[e] for e in over], extra, [unknowns[u] for u in under], missing
    )


def _check_targets(flat: FlatModel) -> None:
    for branch in flat.branches:
        for target, _ in branch.assignments:
            var, _ = flat.stand_in(target)
            if var.kind is Kind.CONTINUOUS and not (var.under_der or var.attributes.prefer):
                raise ModelError(
                    f"{branch.source}: when assigns {target.name}, which is neither Discrete nor "
                    "a state. Declare it with Discrete(start=...); an Output can then be set "
                    "equal to it."
                )


def ill_posed(
    flat: FlatModel, over: Sequence[Equation], extra: int, under: Sequence[Var], missing: int
) -> ModelError:
    """One report of the over-determined and the under-determined part."""
    lines = [f"{flat.name} is not well posed."]
    if under:
        lines.append(f"Under-determined: {missing} equation(s) too few for these variables:")
        lines += _variable_lines(flat, under)
    if over:
        lines.append(f"Over-determined: {extra} too many among these equations:")
        lines += equation_lines(over)
        if ties := _ties(flat, over):
            lines += ["Their variables are joined by:", *equation_lines(ties)]
    lines += flat.hints[:6] + _advice(flat, over, under)
    return ModelError("\n".join(lines))


def _ties(flat: FlatModel, equations: Sequence[Equation]) -> list[Equation]:
    """The equations that went with the aliases of these equations' variables."""
    sides = [side for e in equations for part in e.parts or (e,) for side in part.written]
    involved = {flat.stand_in(var)[0] for var in flat.variables.within(*sides)}
    return [e for e in flat.alias_equations if flat.stand_in(e.contains[0])[0] in involved]


def equation_lines(equations: Sequence[Equation]) -> list[str]:
    texts = [equation_text(part) for e in equations for part in e.parts or (e,)]
    return _cut(list(dict.fromkeys(texts)))


def _cut(texts: list[str]) -> list[str]:
    more = [f"... and {len(texts) - MOST_EQUATIONS} more"] if len(texts) > MOST_EQUATIONS else []
    return [f"  {text}" for text in texts[:MOST_EQUATIONS] + more]


def _classes(flat: FlatModel, variables: Sequence[Var]) -> dict[Var, list[Var]]:
    classes = {var: [var] for var in variables}
    for alias, (stand_in, _) in flat.aliases.items():
        if stand_in in classes:
            classes[stand_in].append(alias)
    return classes


def _variable_lines(flat: FlatModel, variables: Sequence[Var]) -> list[str]:
    texts = []
    for var, members in _classes(flat, variables).items():
        same = f", same as {listing((v.name for v in members[1:]), 4)}" if members[1:] else ""
        texts.append(f"{var.name}{same}   ({var.attributes.source})")
    return _cut(texts)


def _advice(flat: FlatModel, over: Sequence[Equation], under: Sequence[Var]) -> list[str]:
    advice = []
    loose = [var for members in _classes(flat, under).values() for var in members]
    for var in loose:
        unbound = isinstance(var.symbol, Input | Signal) and var.attributes.binding is None
        if unbound and var.owner:
            advice.append(f"{var.name} is an input of a sub-model: its parent must give its value.")
    for equation in over:
        sides = [flat.variables[side] for side in equation.written if side.is_symbolic()]
        if discrete := [var.name for var in sides if var.kind is Kind.DISCRETE]:
            advice.append(f"{discrete[0]} is Discrete: assign it in a when clause.")
        elif (
            not equation.parts
            and equation.contains
            and all(v.is_constant or v.kind is Kind.INPUT for v in equation.contains)
        ):
            known = listing(f"the {v.kind.value} {v.name}" for v in equation.contains)
            advice.append(f"The equation at {equation.source} has no unknown, only {known}.")
    ports = [var for var in loose if var.in_port]
    if over and any(not var.attributes.flow and not var.attributes.stream for var in ports):
        advice.append(
            "If only differences of these potentials are given, the network lacks a reference: "
            "connect a ground, or a fixed position, temperature or pressure."
        )
    elif over and ports:
        advice.append("Two sources may fix the same potential: put a resistance between them.")
    return advice[:4]
