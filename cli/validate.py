"""The command `validate`."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer

from .printing import progress, show, show_table

if TYPE_CHECKING:
    from ..validation import Row

_STYLES = {"MISS": "bold red", "known miss": "yellow"}


def validate(
    case: Annotated[
        str | None,
        typer.Argument(metavar="[CASE]", help="A system, or system/check. By default all."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the rows as JSON.")] = False,
    list_cases: Annotated[bool, typer.Option("--list", help="Only list the cases.")] = False,
) -> None:
    """Compare our results with published tables and exact solutions.

    The exit status is 1 on a miss that is not known, or a known one past its bound.
    """
    from .. import validation
    from ..validation.rows import cases

    about = {name: (f.__doc__ or "").strip().partition("\n")[0] for name, f in cases().items()}
    if list_cases:
        show_table(["Case", "What it compares"], about.items())
        return
    with progress("Validating") as report:
        rows = validation.validate(case, progress=lambda name, done, n: report(done, n, name))
    if as_json:
        print(json.dumps([row.as_dict() for row in rows], indent=1))
    else:
        _show_evidence(rows)
        for name, group in groupby(rows, lambda row: row.case):
            _show_case(f"{name}: {about[name]}".removesuffix(": "), list(group))
        _show_totals(rows)
    if not all(row.acceptable for row in rows):
        raise typer.Exit(1)


def _show_evidence(rows: Sequence[Row]) -> None:
    from ..validation.evidence import HEADERS, counts, headline

    show(f"{headline(rows)}\n")
    show_table(HEADERS, counts(rows))
    show("")


def _show_case(title: str, rows: Sequence[Row]) -> None:
    from ..validation.evidence import role

    rules = list(dict.fromkeys(row.baseline.rule for row in rows if row.baseline))
    reasons = list(dict.fromkeys(r.known_miss for r in rows if r.known_miss and not r.passed))
    lines = []
    for row in rows:
        verdict: str = row.verdict
        if row.known_miss and not row.passed:
            bound = "" if row.bound is None else f", bound {row.bound:.3g}"
            verdict += f" [{reasons.index(row.known_miss) + 1}]{bound}"
        numbers = [
            float(row.published),
            float(row.computed),
            f"{row.computed - row.published:+.3g}",
        ]
        tolerance = None if row.tolerance is None else f"{row.tolerance:.3g}"
        if row.is_range:
            numbers[0], numbers[2], tolerance = "{:.4g} to {:.4g}".format(*row.ends), "", None
        guess = [_baseline(row, rules)] if rules else []
        lines.append([row.quantity, *numbers, tolerance, *guess, row.against, role(row), verdict])
    headers = ["Quantity", "Published", "Computed", "Off by", "Allowed"]
    headers += [*(["Baseline"] if rules else []), "Against", "Role", "Result"]
    show_table(headers, lines, title=title, styles=[_STYLES.get(row.verdict) for row in rows])
    notes = [f"[{number}] {reason}\n" for number, reason in enumerate(reasons, 1)]
    notes += [f"({_letter(rule, rules)}) Baseline: {rule}.\n" for rule in rules]
    show("".join(notes))


def _letter(rule: str, rules: list[str]) -> str:
    return chr(ord("a") + rules.index(rule))


def _baseline(row: Row, rules: list[str]) -> str:
    if row.baseline is None:
        return ""
    outcome = {True: " passes", False: " fails", None: ""}[row.baseline_passed]
    return f"{row.baseline.value:.4g} ({_letter(row.baseline.rule, rules)}){outcome}"


def _show_totals(rows: Sequence[Row]) -> None:
    counts = Counter(row.verdict for row in rows)
    show(
        f"{len(rows)} numbers. Within tolerance: {counts['ok']}. Only reported: "
        f"{counts['reported']}. Known misses: {counts['known miss']}. Misses: {counts['MISS']}."
    )
    if missed := dict.fromkeys(row.case for row in rows if not row.acceptable):
        show(f"The misses are in {', '.join(missed)}.")
