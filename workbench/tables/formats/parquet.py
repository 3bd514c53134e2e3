"""Parquet files, by pyarrow."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ....modelling.errors import RamairError
from ..channels import Cells, Channel, Log, as_cells
from .frames import CHUNK_ROWS, VERSION, Field, check_version

_VERSION_KEY = "ramair.version"
_LIBRARIES_KEYS = ("pandas", "PANDAS_ATTRS", "ARROW:schema", _VERSION_KEY)


@contextmanager
def read(path: Path) -> Iterator[Log]:
    with pq.ParquetFile(path) as file:
        schema = file.schema_arrow
        metadata = _texts(schema.metadata)
        check_version(metadata.get(_VERSION_KEY, VERSION), path)
        if not file.metadata.num_rows:
            raise RamairError(f"{path} has no rows.")
        shared, channels = _units_by_name(metadata), []
        for place, field in enumerate(schema):
            own = _texts(field.metadata)
            units = [text for key, text in own.items() if key.lower() in ("unit", "units")]
            units += [shared[field.name]] if shared.get(field.name) else []
            is_index = field.name.startswith("__index_level_")  # which pandas adds
            is_time = is_index and pa.types.is_temporal(field.type) and "time" not in schema.names
            channels.append(
                Channel(
                    "time" if is_time else field.name,
                    partial(_cells, file, place),
                    [str(unit) for unit in units],
                    is_bookkeeping=is_index,
                )
            )
        notes = [f"{k}: {v[:1000]}" for k, v in metadata.items() if k not in _LIBRARIES_KEYS]
        yield Log(str(path), channels, notes)


def _texts(metadata: Mapping[bytes, bytes] | None) -> dict[str, str]:
    pairs = (metadata or {}).items()
    return {key.decode(errors="replace"): text.decode(errors="replace") for key, text in pairs}


def _units_by_name(metadata: Mapping[str, str]) -> dict[str, Any]:
    """From a table of units in JSON, on its own or among a DataFrame's `attrs`."""
    for key, path in (
        ("units", ()),
        ("PANDAS_ATTRS", ("units",)),
        ("pandas", ("attributes", "units")),
    ):
        with suppress(ValueError, LookupError, TypeError, RecursionError):
            found = json.loads(metadata[key])
            for step in path:
                found = found[step]
            return dict(found)
    return {}


def _cells(file: Any, place: int) -> Cells:
    names = file.schema_arrow.names
    twins = file.read([names[place]], use_threads=False)
    column = twins.column(names[:place].count(names[place]))
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_decimal(column.type) or pa.types.is_boolean(column.type):
        column = column.cast(pa.float64())
    return as_cells(column.to_numpy())


def write(path: Path, fields: Sequence[Field]) -> None:
    types = {float: pa.float64(), int: pa.int64(), bool: pa.bool_(), str: pa.string()}
    units = {field.name: field.unit for field in fields}
    schema = pa.schema(
        [
            pa.field(f.name, types[f.dtype], metadata={"unit": f.unit} if f.unit else None)
            for f in fields
        ],
        metadata={_VERSION_KEY: str(VERSION), "PANDAS_ATTRS": json.dumps({"units": units})},
    )
    with pq.ParquetWriter(path, schema) as writer:
        for first in range(0, len(fields[0].values), CHUNK_ROWS):
            writer.write_table(pa.table([field.chunk(first) for field in fields], schema=schema))
