"""The time and memory that reading a log takes: `python benchmarks/readers.py [ROWS ...]`.

Each file has a time and three channels, and is read in a new process. The times are the
processor's. Importing the format's library is listed apart, since it does not grow with the file.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nptdms
import numpy as np
import pandas as pd

from ramair.workbench.simulators import Signal
from ramair.workbench.tables import formats, read_table, write_table

WRITTEN = {"time": "s", "heat": "kW", "T": "degC", "p": "bar"}
SIGNALS = {
    name: Signal(name, unit=unit) for name, unit in {"heat": "W", "T": "K", "p": "Pa"}.items()
}


def write(path: Path, rows: int) -> None:
    noise = np.random.default_rng(0).uniform(1, 2, (rows, 3))
    frame = pd.DataFrame(np.c_[np.arange(rows) / 1e3, noise], columns=list(WRITTEN))
    frame.attrs["units"] = WRITTEN
    if path.suffix != ".tdms":
        return write_table(frame, path)
    with nptdms.TdmsWriter(path) as writer:
        for first in range(0, rows, 10_000):  # a logger appends segments
            part = frame.iloc[first : first + 10_000]
            writer.write_segment(
                [
                    nptdms.ChannelObject("log", name, part[name].to_numpy(), {"unit_string": unit})
                    for name, unit in WRITTEN.items()
                ]
            )


def peak_memory() -> int:
    """Of this process, in bytes. `getrusage` would count its parent's too."""
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def measure(path: Path) -> None:
    began = time.process_time()
    form = formats.of_content(path)
    assert form is not None
    form.module(path)
    SIGNALS["heat"].conversion("kW")
    ready, before = time.process_time(), peak_memory()
    rows = len(read_table(path, SIGNALS, gaps=True))
    print(rows, ready - began, time.process_time() - ready, peak_memory() - before)


def main(sizes: list[int]) -> None:
    print("| Format | Rows | Imports, s | Reading, s | Memory, MB |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("mf4", "tdms", "mat", "parquet"):
            for rows in sizes:
                write(path := Path(folder, f"log.{suffix}"), rows)
                command = [sys.executable, __file__, "--measure", path]
                runs = [subprocess.check_output(command).split() for _ in range(3)]
                count, imports, reading, memory = np.median(np.array(runs, dtype=float), axis=0)
                assert count == rows
                print(
                    f"| {suffix} | {rows:,} | {imports:.2f} | {reading:.3f} | {memory / 1e6:.0f} |"
                )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(Path(sys.argv[2]))
    else:
        main([int(rows) for rows in sys.argv[1:]] or [100_000, 1_000_000, 10_000_000])
