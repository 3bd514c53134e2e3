"""What a worker is given, and what it gives back."""

from __future__ import annotations

import hashlib
import io
import json
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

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


@dataclass(frozen=True)
class Job:
    """All that the cases share. It holds the FMU itself, so a worker needs no file of ours."""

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

    def outcome(self, fmu: Path, case: Case) -> Outcome:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                result = run(
                    fmu,
                    set={**self.settings, **case},
                    input=self.inputs,
                    record=self.variables,
                    **self.times,
                )
            except RamairError as error:
                return Outcome(error=str(error))
        columns = result[list(self.variables)].to_numpy(dtype=float).T
        values = [float(v) for c in columns for v in (c[-1], c.min(), c.max())]
        said = [str(w.message) for w in caught if issubclass(w.category, UserWarning)]
        return Outcome(values, warning=" ".join(said))
