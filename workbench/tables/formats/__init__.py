"""The binary formats. Each module has `read`, and `write` if results can take its form."""

from __future__ import annotations

import importlib
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from ....modelling.errors import RamairError
from ..channels import Log

_T = TypeVar("_T")
# Version 4 has no mark, but starts with a matrix's type, size and name.
_MAT_4 = rb"[\0-\x34]\0{3}.{8}[\0\x01]\0{3}[\x02-\x40]\0{3}[A-Za-z]"


@dataclass(frozen=True)
class Format:
    """`mark` finds it at the start of a file. `package` is what pip installs for it."""

    name: str
    package: str
    mark: bytes
    suffix: str | None = None
    most_rows: float = float("inf")

    def module(self, path: Path) -> Any:
        try:
            return importlib.import_module(f"{__name__}.{self.name.lower()}")
        except ImportError as error:
            raise RamairError(
                f"{path}: {self.name} files need {self.package}, which cannot be imported "
                f"({error}). It is in the extra `files`: pip install 'ramair[files]'."
            ) from None


FORMATS = (
    Format("Parquet", "pyarrow", rb"PAR1", ".parquet"),
    Format("MDF", "asammdf", rb"MDF {5}\d|UnFinMF ", ".mf4"),
    Format("TDMS", "npTDMS", rb"TDSm"),
    Format("MAT", "scipy", rb"MATLAB \d\.\d MAT|" + _MAT_4, ".mat", 2**31 // 8 - 64),
)


def of_content(path: Path) -> Format | None:
    """None for text and workbooks. A pipe is not looked into, since it can be read only once."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            start = file.read(128)
    except (OSError, ValueError):
        return None
    return next((form for form in FORMATS if re.match(form.mark, start, re.DOTALL)), None)


def of_suffix(path: Path) -> Format | None:
    """The binary format in which to write a result, if any."""
    return next((form for form in FORMATS if form.suffix == path.suffix.lower()), None)


@contextmanager
def opened(form: Format, path: Path) -> Iterator[Log]:
    """Whatever the library raises, now or when a channel is read, names the file."""

    def guarded(function: Callable[[], _T]) -> Callable[[], _T]:
        def call() -> _T:
            try:
                return function()
            except RamairError:
                raise
            except Exception as error:  # the libraries raise errors of many unrelated types
                cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
                raise RamairError(
                    f"{form.package} cannot read the {form.name} file {path}: {cause.rstrip('.')}."
                ) from None

        return cache(call)

    with ExitStack() as stack:
        module = form.module(path)
        log: Log = guarded(lambda: stack.enter_context(module.read(path)))()
        if not log.channels:
            raise RamairError(f"{path} has no channels of numbers.")
        channels = [
            replace(c, read=guarded(c.read), times=c.times and guarded(c.times))
            for c in log.channels
        ]
        yield replace(log, channels=channels)
