"""Files of parameter values with their units, as `--set-file` takes them and `fit` writes them."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path

from ...fmu_build.files import replacing
from ...modelling.errors import RamairError
from .channels import clean
from .sheets import sheets_of_file
from .toml_files import dotted, read_toml

VERSION = 1


def read_settings(path: str | os.PathLike[str]) -> dict[str, object]:
    """The values in a set file, fit to pass on as `set`.

    The file is TOML, with a line such as `G = "2 kW/K"` for each value, which may stand in a table
    `[values]` below `version = 1`. The CSV file of a fit's values serves too.
    """
    try:
        return (_from_csv if Path(path).suffix.lower() == ".csv" else _from_toml)(Path(path))
    except RamairError as error:
        raise RamairError(f"{path}: {error}") from None


def _from_toml(path: Path) -> dict[str, object]:
    top = read_toml(path)
    version = top.pop("version", VERSION)
    if version != VERSION or isinstance(version, bool):
        raise RamairError(f"This ramair reads set files of version {VERSION}, not {version!r}.")
    if isinstance(top.get("values"), dict):
        if stray := [key for key in top if key != "values"]:
            raise RamairError(f"{stray[0]} is outside the table [values]. Move it there.")
        top = top["values"]
    values = dotted(top, "It")
    if not values:
        raise RamairError('It sets nothing. Write a line such as `G = "2 kW/K"` for each value.')
    return values


def _from_csv(path: Path) -> dict[str, object]:
    """Values that were fitted for one row or log alone are left out."""
    rows = [[clean(cell) for cell in row] for row in sheets_of_file(str(path), ())[0].rows()]
    titles, *rows = [row for row in rows if any(row)] or [[]]
    if titles[:3] != ["parameter", "value", "unit"] or any(len(row) != len(titles) for row in rows):
        raise RamairError("It must have the columns parameter,value,unit, as `fit` writes them.")
    shared = [row for row in rows if not re.search(r" \(.*\)$", row[0])]
    values: dict[str, object] = {row[0]: f"{row[1]} {row[2]}".strip() for row in shared}
    if not values or len(values) < len(shared):
        raise RamairError("It must name at least one parameter, and each only once.")
    return values


def write_settings(
    values: Mapping[str, float], units: Mapping[str, str | None], path: str | os.PathLike[str]
) -> None:
    def quoted(text: str) -> str:
        return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")

    lines = [f"version = {VERSION}", "", "[values]"]
    for name, value in values.items():
        number, unit = repr(float(value)), units.get(name) or "1"
        lines.append(f"{quoted(name)} = {number if unit == '1' else quoted(f'{number} {unit}')}")
    with replacing(Path(path)) as partial:
        partial.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
