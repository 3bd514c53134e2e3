"""Keep a run's rows: in memory, and as they come in a file."""

from __future__ import annotations

import math
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from ...fmu_build.files import check_writable, replacing
from ...modelling.errors import RamairError, SimulationError
from ..simulators import TIME, Signal
from ..tables import formats
from ..tables.columns import described
from ..tables.formats.frames import Field
from ..tables.writing import header, number_lines, text_line

MEMORY_LIMIT = 2**30
"""The most bytes that a result may take in memory, at 8 a number."""

_BYTES_IN_FILE = 8  # of a number, at a low estimate


class RunError(SimulationError):
    """A run failed. `partial` has the rows up to the failure."""

    partial: pd.DataFrame


def check_output(path: Path, *sources: object) -> None:
    """Refuse a path at which no result can be written, or which is one of the files to be read."""
    if (form := formats.of_suffix(path)) is not None:
        form.module(path)
    elif path.suffix.lower() != ".csv":
        raise RamairError(f"Cannot write {path}: end its name in .csv, .parquet, .mat or .mf4.")
    check_apart(path, *sources)


def check_apart(path: Path, *sources: object) -> None:
    """Refuse a path at which no file can be made, or which is one of the files to be read."""
    check_writable(path)
    for source in sources:
        if isinstance(source, str | os.PathLike) and Path(source).resolve() == path.resolve():
            raise RamairError(f"{path} is an input. Give the result another name.")


class Recorder:
    """Collects `count` rows of the time and the named variables.

    A result over `MEMORY_LIMIT` goes whole to `output`, and only every n-th row stays in memory.
    """

    def __init__(
        self,
        signals: Mapping[str, Signal],
        names: Sequence[str],
        count: int,
        output: Path | None = None,
    ) -> None:
        self.names, self.count = list(names), count
        self._columns, self._output = {"time": TIME} | {n: signals[n] for n in names}, output
        numbers, self._every, self._seen = count * (len(names) + 1), 1, 0
        size = f"{count:,} rows of {len(names) + 1} columns"
        remedy = "a longer step or an earlier stop."
        form = output and formats.of_suffix(output)
        if form and count > form.most_rows:
            raise RamairError(
                f"{size} exceed the {form.most_rows:,} rows of a {form.name} file. Give another "
                f"format, {remedy}"
            )
        if output and _BYTES_IN_FILE * numbers > (free := shutil.disk_usage(output.parent).free):
            raise RamairError(
                f"{size} do not fit the {free / 1e9:.3g} GB free on disk. Give {remedy}"
            )
        if 8 * numbers > MEMORY_LIMIT:
            excess = f"{size} exceed the limit of {MEMORY_LIMIT / 2**30:g} GiB in memory."
            if output is None:
                raise RamairError(f"{excess} Give an output file, {remedy}")
            self._every = math.ceil(16 * 8 * numbers / MEMORY_LIMIT)
            kept = f"{output} gets all; what is returned or plotted has one in {self._every}."
            warnings.warn(f"{excess} {kept}", stacklevel=3)
        self._rows = np.empty((math.ceil(count / self._every), len(names) + 1))

    def record(self, blocks: Iterable[np.ndarray]) -> pd.DataFrame:
        try:
            if self._output is None:
                for block in blocks:
                    self._keep(block)
            else:
                self._stream(blocks, self._output)
        except SimulationError as error:
            failure = RunError(" ".join([str(error), *getattr(error, "__notes__", [])]))
            failure.partial = self._frame()
            raise failure from None
        return self._frame()

    def _stream(self, blocks: Iterable[np.ndarray], output: Path) -> None:
        with replacing(output) as partial:
            try:
                with self._writer(partial, output) as write:
                    for block in blocks:
                        write(block)
                        self._keep(block)
            except (RamairError, KeyboardInterrupt) as error:
                if self._seen and partial.exists():
                    aside = partial.replace(output.with_suffix(f".partial{output.suffix}"))
                    error.add_note(f"The {self._seen:,} rows until then are in {aside}.")
                raise

    @contextmanager
    def _writer(self, path: Path, output: Path) -> Iterator[Callable[[np.ndarray], object]]:
        """However the block ends, `path` has the rows until then."""
        if (form := formats.of_suffix(output)) is None:
            with path.open("wb") as file:
                file.write(text_line(header(n, s.unit) for n, s in self._columns.items()))
                yield lambda block: file.write(number_lines(block))
            return
        # The binary formats store columns, so the rows wait in a file of their own.
        with tempfile.TemporaryFile(dir=path.parent) as spool:
            try:
                yield lambda block: spool.write(block.tobytes())
            finally:
                if self._seen:
                    spool.flush()
                    rows = np.memmap(spool, float, "r", shape=(self._seen, len(self._columns)))
                    columns = zip(self._columns.items(), rows.T, strict=True)
                    fields = [Field(n, s.unit, values, s.dtype) for (n, s), values in columns]
                    form.module(output).write(path, fields)

    def _keep(self, block: np.ndarray) -> None:
        first, kept = (
            math.ceil(self._seen / self._every),
            block[-self._seen % self._every :: self._every],
        )
        self._rows[first : first + len(kept)] = kept
        self._seen += len(block)

    def _frame(self) -> pd.DataFrame:
        return result_frame(self._rows[: math.ceil(self._seen / self._every)], self._columns)


def result_frame(rows: np.ndarray, columns: Mapping[str, Signal]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=list(columns), copy=False)
    for i, signal in enumerate(columns.values()):
        if signal.dtype is not float:  # `astype` would copy the other columns too
            frame.isetitem(i, rows[:, i].astype(signal.dtype))
    inputs = [name for name, signal in columns.items() if signal.causality == "input"]
    frame.attrs = described(columns) | {"inputs": inputs}
    return frame
