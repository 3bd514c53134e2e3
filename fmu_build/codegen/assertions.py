"""Assertions in generated code."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...compiler import Assertion, Solution
from .program import Piece
from .scheduler import Scheduler


def resolved(solution: Solution, assertions: Sequence[Assertion]) -> list[Assertion]:
    conditions = solution.resolve([assertion.condition for assertion in assertions])
    return [replace(a, condition=c) for a, c in zip(assertions, conditions, strict=True)]


def write_assertions(code: Scheduler, assertions: Sequence[Assertion]) -> None:
    """Make the routine warn of each resolved assertion that is false, or fail with the first."""
    for only_warns in (False, True):
        if some := [assertion for assertion in assertions if assertion.only_warns == only_warns]:
            first = code.store_row([assertion.condition for assertion in some])
            messages = code.program.add_texts(assertion.message for assertion in some)
            table = code.program.add_integers([len(some), first, messages, int(only_warns)])
            code.append([Piece(check=table, cost=len(some))])
