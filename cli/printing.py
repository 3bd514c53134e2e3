"""Messages, tables and progress. No text is ever read as markup."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NUMBER = re.compile(r"[-+±]?[\d.]+(e[-+]?\d+)?|nan|")
_UNWRAPPED = 100_000  # columns, where the output is not a terminal


def console(*, stderr: bool = False) -> Console:
    from rich.console import Console

    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = _UNWRAPPED
    return made


def printable(text: str) -> str:
    """Without the control characters by which a file's text could command the terminal."""
    return _CONTROL.sub("?", text)


def say(text: str, label: str = "", style: str = "") -> None:
    """Tell the user, on standard error, so that results can be piped."""
    from rich.text import Text

    line = Text.assemble((f"{label}: " if label else "", style), printable(text))
    console(stderr=True).print(line, soft_wrap=True)


def say_written(*paths: object) -> None:
    for path in filter(None, paths):
        say(f"Wrote {path}")


def show(text: str) -> None:
    """Print a result."""
    print(printable(text))


def show_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    title: str | None = None,
    styles: Sequence[str | None] = (),
) -> None:
    """Print rows, with columns of numbers aligned right. `styles` has a colour for each row."""
    from rich.box import Box
    from rich.table import Table
    from rich.text import Text

    cells = [[_cell(value) for value in row] for row in rows]
    rule = Box("    \n" * 2 + " -- \n" + "    \n" * 5, ascii=True)  # only under the header
    table = Table(box=rule, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, header in enumerate(headers):
        numeric = all(_NUMBER.fullmatch(row[place]) for row in cells)
        justify = "right" if numeric else "left"
        table.add_column(Text(printable(header)), justify=justify, no_wrap=numeric, overflow="fold")
    for number, row in enumerate(cells):
        table.add_row(*map(Text, row), style=styles[number] if styles else None)
    out = console()
    if title:
        out.print(Text(printable(title), style="bold"))
    out.print(table)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:.6g}"
    return "" if value is None else printable(str(value))


@contextmanager
def progress(label: str) -> Iterator[Callable[..., None]]:
    """A bar on a terminal, which vanishes at the end. Yields `report(done, total, label="")`."""
    from rich import progress as parts

    out = console(stderr=True)
    if not out.is_terminal:  # in older versions of rich, a disabled bar prints an empty line
        yield lambda done, total, label="": None
        return
    columns: list[Any] = [parts.SpinnerColumn(), parts.BarColumn(), parts.TaskProgressColumn()]
    columns += [parts.TimeElapsedColumn(), parts.TextColumn("{task.description}", markup=False)]
    with parts.Progress(*columns, console=out, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(printable(label), total=None)

        def report(done: float, total: float, label: str = "") -> None:
            bar.update(task, completed=done, total=total, description=printable(label) or None)

        yield report
