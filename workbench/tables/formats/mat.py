"""MATLAB's files up to version 7, and the results of Modelica tools, by scipy."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from ....modelling.errors import RamairError
from ..channels import Channel, Log, as_cells
from .frames import VERSION, Field, check_version

_MOST_DEPTH = 16
_OWN = "ramair"  # a structure with the version, and the names that are no identifiers
_VALUES = ("values", "Values", "data", "Data")
_NAMES = ("names", "labels", "columns", "channels", "colheaders", "header", "headers")


@contextmanager
def read(path: Path) -> Iterator[Log]:
    with path.open("rb") as file:
        if scipy.io.matlab.matfile_version(file)[0] > 1:
            raise RamairError(
                f"{path} is a MAT file of version 7.3, which ramair does not read. Save it in "
                "MATLAB with `save(..., '-v7')`."
            )
        if [name for name, *_ in scipy.io.whosmat(file)[:1]] == ["Aclass"]:
            log = _modelica_result(path, scipy.io.loadmat(file, chars_as_strings=False))
        else:
            log = _workspace(path, scipy.io.loadmat(file, simplify_cells=True))
    yield log


def _workspace(path: Path, loaded: Mapping[str, Any]) -> Log:
    top = {name: value for name, value in loaded.items() if not name.startswith("__")}
    own: Any = top.pop(_OWN) if isinstance(top.get(_OWN), dict) else {"version": VERSION}
    check_version(own.get("version"), path)
    names = own.get("names") or {}
    notes: list[str] = []
    found = list(_channels(top, "", notes, 0))
    # A single number is a setting, which may stay unread, unless the table has only one row.
    series = {c for c in found if isinstance(cells := c.read(), list) or len(cells) > 1}
    if not series and any(isinstance(v, scipy.io.matlab.MatlabOpaque) for v in top.values()):
        raise RamairError(
            f"{path} holds MATLAB objects, such as a timeseries or a table, which only MATLAB can "
            "read. Save their data as arrays or structures."
        )
    channels = [
        replace(
            c, title=names.get(c.title, c.title), is_bookkeeping=bool(series) and c not in series
        )
        for c in found
    ]
    return Log(str(path), channels, notes)


def _texts(value: Any) -> list[str] | None:
    """Of a list of texts. MATLAB's empty text is an empty array."""
    items = (
        list(value)
        if isinstance(value, list | np.ndarray) and np.ndim(value) == 1 and len(value)
        else []
    )
    if getattr(value, "dtype", np.dtype("O")).kind not in "OU" or not items:
        return None
    texts = [
        item.strip() if isinstance(item, str) else "" if not np.size(item) else None
        for item in items
    ]
    return None if None in texts else [text or "" for text in texts]


def _channels(
    struct: Mapping[str, Any], path: str, notes: list[str], depth: int
) -> Iterator[Channel]:
    """Vectors, the columns of matrices, and those of structures within."""
    if depth > _MOST_DEPTH:
        raise ValueError(f"its structures are nested more than {_MOST_DEPTH} deep")
    stated = next((struct[key] for key in struct if key.lower() in ("unit", "units")), None)
    own = next((struct[k] for k in ("label", "name", "Name") if isinstance(struct.get(k), str)), "")
    for name, value in struct.items():
        if re.fullmatch(r"(?i)(.*_)?units?", name) and not _is_numbers(value):
            if name.lower() in ("unit", "units") and not isinstance(value, dict):
                notes.append(f"{name}: {', '.join(_texts(value) or [str(value)])}")
            continue
        if isinstance(value, str):
            notes.append(f"{name}: {value[:1000]}")
        elif isinstance(value, dict) or (
            isinstance(value, list) and value and isinstance(value[0], dict)
        ):
            # Simulink's "structure with time" keeps its signals one level below their time.
            parts = value if isinstance(value, list) else [value]
            for number, part in enumerate(parts, 1):
                inner = f"{path}.{name}".lstrip(".") + (f"({number})" if len(parts) > 1 else "")
                for channel in _channels(part, inner, notes, depth + 1):
                    yield replace(channel, group=path) if name == "signals" else channel
        elif _is_numbers(value) and name != "dimensions":
            is_own = name in _VALUES and bool(path)
            title = (own or path.rpartition(".")[2]) if is_own else name
            unit = stated.get(name) if isinstance(stated, dict) else None
            for key in (f"{name}_unit", f"{name}_units", f"{name}_Unit"):
                unit = struct.get(key, unit)
            if unit is None and (is_own or np.ndim(value) > 1):
                unit = stated
            titles = next((t for key in _NAMES if (t := _texts(struct.get(key)))), None)
            yield from _columns(title, np.atleast_1d(value), unit, titles, path)
        elif name not in _NAMES and (texts := _texts(value)):
            yield Channel(name, lambda texts=texts: as_cells(np.array(texts)), group=path)


def _is_numbers(value: Any) -> bool:
    is_array = isinstance(value, np.ndarray) and value.dtype.kind in "fiubc" and value.ndim < 3
    return isinstance(value, int | float) or (is_array and value.size > 0)


def _columns(
    title: str, values: np.ndarray, unit: Any, titles: list[str] | None, group: str
) -> Iterator[Channel]:
    if values.ndim == 1:
        yield Channel(
            title, lambda: as_cells(values), [unit] if isinstance(unit, str) else [], group=group
        )
        return
    units = _texts(unit)
    count = len(titles or units or ())
    if values.shape[1] != (count if count in values.shape else min(values.shape)):
        values = values.T
    for place, column in enumerate(values.T):
        own = (
            titles[place] if titles and len(titles) == values.shape[1] else f"{title}({place + 1})"
        )
        stated = units[place] if units and len(units) == values.shape[1] else unit
        yield Channel(
            own,
            lambda c=column: as_cells(c),
            [stated] if isinstance(stated, str) else [],
            group=group,
        )


def _modelica_result(path: Path, loaded: Mapping[str, Any]) -> Log:
    """The trajectory files of Dymola and OpenModelica. Parameters are left out."""

    def lines(matrix: np.ndarray) -> list[str]:
        texts = ("".join(row).strip("\0 ") for row in matrix)
        return [text.encode("latin-1", "replace").decode(errors="replace") for text in texts]

    kind = lines(loaded["Aclass"])
    if kind[0] != "Atrajectory":
        raise RamairError(f"{path} is a Modelica tool's {kind[0]}, not the result of a run.")
    matrices = {k: v.T if "binTrans" in kind else v for k, v in loaded.items() if k[0] != "_"}
    if "dataInfo" not in matrices:  # version 1.0
        columns = zip(lines(matrices["names"]), matrices["data"].T, strict=True)
        return Log(str(path), [Channel(name, lambda c=column: c) for name, column in columns])
    channels, data = [], matrices["data_2"]
    described = zip(lines(matrices["name"]), lines(matrices["description"]), strict=True)
    for (name, text), (block, place, *_) in zip(
        described, matrices["dataInfo"].tolist(), strict=True
    ):
        unit = re.search(r"\[([^\[\]|:]*)(?:\|[^\[\]]*)?(?::#.*)?\]$", text)  # [unit|display unit]
        if block != 1:
            sign, column = (-1 if place < 0 else 1), data[:, abs(int(place)) - 1]
            channels.append(
                Channel(name, lambda s=sign, c=column: s * c, [unit[1]] if unit else [])
            )
    return Log(str(path), channels)


def write(path: Path, fields: Sequence[Field]) -> None:
    """A column vector for each field, under a name that MATLAB takes."""
    identifiers: dict[str, Field] = {}
    for field in fields:
        stem = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W+", "_", field.name, flags=re.ASCII))[:56]
        name, count = stem, 1
        while name in identifiers or re.fullmatch(rf"(?i){_OWN}|(.*_)?units?", name):
            name, count = f"{stem}_{count + 1}", count + 1
        identifiers[name] = field
    names = {name: field.name for name, field in identifiers.items()}
    units = {name: field.unit or "" for name, field in identifiers.items()}
    columns = {
        name: field.values.astype(object if field.dtype is str else field.dtype, copy=False)
        for name, field in identifiers.items()
    }
    with path.open("wb") as file:
        own = {"units": units, _OWN: {"version": VERSION, "names": names}}
        scipy.io.savemat(file, columns | own, long_field_names=True, oned_as="column")
