"""The tape of interpreted statements, packed as text that runtime/solver/interpreter.c unpacks.

Written as integers it would be most of a large model's source, and of the time to compile it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from .runtime_files import constant

_DIGITS = [chr(code) for code in range(ord("#"), ord("~") + 1) if chr(code) not in "?\\"]
_LINE = 2000  # C promises 4,095 characters in a literal


def packed(tape: Sequence[int]) -> tuple[list[int], list[str]]:
    """Its distinct words, the most frequent first; and literals that spell the rank of each."""
    words = [word for word, _ in Counter(tape).most_common()]
    spelt = {word: _spelt(rank) for rank, word in enumerate(words)}
    text = "".join(map(spelt.__getitem__, tape))
    return words, [f'"{text[i : i + _LINE]}"' for i in range(0, len(text), _LINE)]


def _spelt(rank: int) -> str:
    """The low digits end a number. The others lead up to one, in bijective numeration."""
    ending = constant("ENDING_DIGITS")
    rank, digit = divmod(rank, ending)
    text = _DIGITS[digit]
    while rank:
        rank, digit = divmod(rank - 1, constant("LEADING_DIGITS"))
        text = _DIGITS[ending + digit] + text
    return text
