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
    """Make the routine fail with the message of the first resolved assertion that is false."""
    if assertions:
        first = code.store_row([assertion.condition for assertion in assertions])
        messages = code.program.add_texts(assertion.message for assertion in assertions)
        table = code.program.add_integers([len(assertions), first, messages])
        code.append([Piece(check=table, cost=len(assertions))])
