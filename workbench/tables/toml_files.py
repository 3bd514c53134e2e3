"""Read a user's TOML file, within stated limits."""

from __future__ import annotations

import codecs
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...modelling.errors import RamairError

MOST_BYTES, MOST_DEPTH = 2**24, 32

_TOO_DEEP = f"It is nested more than {MOST_DEPTH} deep, which is the limit."
_KEY = r"""[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+"""
# The parser's time grows with the square of a dotted key's length.
_LONG_KEY = re.compile(rf"(?:^[ \t]*+\[*+|[{{,])(?:{_KEY}\.){{{MOST_DEPTH + 1}}}", re.MULTILINE)


def read_toml(path: Path) -> dict[str, Any]:
    """Its errors speak of the file as "it", for the caller to name."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
        if len(data) > MOST_BYTES:
            raise RamairError(f"It is larger than the limit of {MOST_BYTES >> 20} MiB.")
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = re.sub(r"\r\n?", "\n", data.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise RamairError(f"Cannot read it: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise RamairError("It is not Unicode text. Save it as UTF-8.") from None
    if _LONG_KEY.search(text):
        raise RamairError(_TOO_DEEP)
    try:
        top = tomllib.loads(text)
    except RecursionError:
        raise RamairError(_TOO_DEEP) from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        raise RamairError(f"It is not valid TOML. {error}: {line.strip()[:100]!r}") from None
    except ValueError:
        raise RamairError("It has a whole number of thousands of digits.") from None
    check_depth(top)
    return top


def check_depth(top: Mapping[str, Any]) -> None:
    level: list[Any] = [top]
    for _ in range(MOST_DEPTH + 1):
        inner = (item.values() if isinstance(item, Mapping) else item for item in level)
        found = {id(v): v for values in inner for v in values if isinstance(v, Mapping | list)}
        level = list(found.values())
    if level:
        raise RamairError(_TOO_DEEP)


def dotted(table: Mapping[str, Any] | None, where: str) -> dict[str, Any]:
    """TOML reads `a.b = 1` as nested tables, and `"a.b" = 1` as one key. Here they are the same."""

    def leaves(branch: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for key, value in branch.items():
            if isinstance(value, Mapping):
                yield from leaves(value, f"{prefix}{key}.")
            else:
                yield prefix + key, value

    found: dict[str, Any] = {}
    for key, value in leaves(table or {}, ""):
        if key in found:
            raise RamairError(f"{where} gives {key} twice.")
        found[key] = value
    return found
