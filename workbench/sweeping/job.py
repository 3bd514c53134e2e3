"""What a worker is given, and what it gives back."""

from __future__ import annotations

import hashlib
import io
import json
import warnings
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from ...modelling.errors import RamairError
from ..running.run_model import run

STATISTICS = ("final", "min", "max")
Case = dict[str, float]


@dataclass(frozen=True)
class Outcome:
    """`values` has the `STATISTICS` of the first variable, then those of the next."""

    values: list[float] = field(default_factory=list)
    error: str = ""
    warning: str = ""
    result: pd.DataFrame | None = None  # for a search

    @classmethod
    def of(cls, running: Callable[[], pd.DataFrame]) -> Outcome:
        """A run's result and its warnings, or its failure."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                result = running()
            except RamairError as error:
                return cls(error=" ".join([str(error), *getattr(error, "__notes__", [])]))
        said = [str(w.message) for w in caught if issubclass(w.category, UserWarning)]
        return cls(warning=" ".join(said), result=result)


class Work(Protocol):
    """All that the cases share. It holds the FMUs themselves, so a worker needs no file of ours."""

    @property
    def files(self) -> Mapping[str, bytes]:
        """To be put in the folder that `outcome` gets."""
        ...

    @property
    def timeout(self) -> float | None: ...

    def outcome(self, folder: Path, case: Case) -> Outcome: ...


@dataclass(frozen=True)
class Job:
    """The `Work` of a sweep."""

    fmu: bytes
    settings: Mapping[str, float]
    inputs: Mapping[str, Sequence[Sequence[float]]]
    variables: Sequence[str]
    times: Mapping[str, Any]
    timeout: float | None

    def identity(self, cases: Sequence[Case]) -> dict[str, str]:
        with zipfile.ZipFile(io.BytesIO(self.fmu)) as archive:  # its dates do not count
            members = {m.filename: (m.CRC, m.file_size) for m in archive.infolist()}
        parts = {
            "FMU": members,
            "settings": self.settings,
            "inputs": self.inputs,
            "recorded variables": self.variables,
            "times": self.times,
            "cases": cases,
        }
        return {
            name: hashlib.sha256(json.dumps(part, sort_keys=True).encode()).hexdigest()[:32]
            for name, part in parts.items()
        }

    @property
    def files(self) -> dict[str, bytes]:
        return {"model.fmu": self.fmu}

    def outcome(self, folder: Path, case: Case) -> Outcome:
        options = {"input": self.inputs, "record": self.variables, **self.times}
        ran = Outcome.of(
            partial(run, folder / "model.fmu", set={**self.settings, **case}, **options)
        )
        if ran.result is None:
            return ran
        columns = ran.result[list(self.variables)].to_numpy(dtype=float).T
        values = [float(v) for c in columns for v in (c[-1], c.min(), c.max())]
        return Outcome(values, warning=ran.warning)
