"""The flags that would let a file be read, as messages offer them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .headers import Column, folded, is_pattern


def _header(columns: Sequence[Column], column: Column) -> str:
    """The shortest text that names this column alone, and is safe to paste into a shell."""
    for text in (column.label, column.title):
        namesakes = [c for c in columns if folded(text) in (folded(c.label), folded(c.title))]
        is_safe = text.isprintable() and not re.search(r'["$`\\!]|^-', text)
        if 0 < len(text) < 60 and len(namesakes) == 1 and is_safe and not is_pattern(text):
            return text
    return f"#{column.place + 1}"


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"[\w./=-]+", text) else f'"{text}"'


def column_flag(columns: Sequence[Column], column: Column, meant: str) -> str:
    header = column.matches[0] if column.function else _header(columns, column)
    return f"--column {_quoted(f'{header}={meant}')}"


def ignore_flags(columns: Sequence[Column], unwanted: Sequence[Column]) -> str:
    return " ".join(f"--ignore {_quoted(_header(columns, column))}" for column in unwanted)
