"""The finished cases of a sweep, on disk, so that it can resume.

The file is JSON Lines: a header, then `{"case": number, "values": [...], "warning": text}` for each
case that succeeded.
"""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from pathlib import Path

from ...fmu_build.files import replacing
from ...modelling.errors import RamairError
from .job import STATISTICS, Case, Job, Outcome

FORMAT, VERSION = "ramair sweep journal", 1


class Journal:
    """Its header has a digest of each thing that decides the sweep's numbers."""

    def __init__(self, path: Path, job: Job, cases: Sequence[Case]) -> None:
        self._path, identity = path, job.identity(cases)
        self._count, self._width = len(cases), len(STATISTICS) * len(job.variables)
        self.finished: dict[int, Outcome] = {}
        if path.exists():
            self._resume(identity)
        else:
            with replacing(path) as new:
                new.write_bytes(_line({"format": FORMAT, "version": VERSION, "sweep": identity}))

    def _refusal(self, cause: str) -> RamairError:
        return RamairError(f"{self._path} {cause}. Name another journal, or delete this file.")

    def _resume(self, identity: dict[str, str]) -> None:
        try:
            data = self._path.read_bytes()
        except OSError as error:
            raise self._refusal(f"cannot be read: {error.strerror}") from None
        *lines, torn = data.split(b"\n")
        try:
            header = json.loads(lines[0])
            ours, version, sweep = (
                header["format"] == FORMAT,
                header["version"],
                header.get("sweep"),
            )
        except (ValueError, LookupError, TypeError, RecursionError, OverflowError):
            raise self._refusal("is not a sweep's journal") from None
        if not ours or version != VERSION or not isinstance(sweep, dict):
            raise self._refusal(f"is not a sweep's journal of version {VERSION}")
        if changed := [part for part in identity if sweep.get(part) != identity[part]]:
            raise self._refusal(
                f"is of another sweep, which differs in its {' and '.join(changed)}"
            )
        for number, line in enumerate(lines[1:], start=2):
            try:
                entry = json.loads(line)
                values = [float(value) for value in entry["values"]]
                if len(values) != self._width or entry["case"] not in range(self._count):
                    raise ValueError
                self.finished[entry["case"]] = Outcome(values, warning=entry["warning"])
            except (ValueError, LookupError, TypeError, RecursionError, OverflowError):
                raise self._refusal(f"is damaged in line {number}") from None
        if torn:  # by a kill in the middle of a write
            os.truncate(self._path, len(data) - len(torn))

    def add(self, case: int, outcome: Outcome) -> None:
        """Failures are left out, so that resuming tries them again."""
        if outcome.error:
            return
        entry = {"case": case, "values": outcome.values, "warning": outcome.warning}
        try:
            with self._path.open("ab") as file:
                file.write(_line(entry))
        except OSError as error:
            raise RamairError(f"Cannot write {self._path}: {error.strerror}.") from None


def _line(entry: object) -> bytes:
    return json.dumps(entry).encode() + b"\n"
