"""The time and memory of a whole command."""

from __future__ import annotations

import os
import resource
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path

RAMAIR = Path(sys.executable).with_name("ramair")


def cost(*arguments: object, environment: Mapping[str, str] = {}) -> tuple[float, float]:
    """The wall time, and the peak memory of the largest process in bytes.

    A small process starts the command, since Linux counts a parent's memory in its child's peak.
    """
    # Python keeps its bytecode, as it does for an installed package.
    variables = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", **environment}
    starter = [sys.executable, __file__, *map(str, arguments)]
    seconds, memory = subprocess.check_output(starter, env=variables).split()
    return float(seconds), float(memory)


if __name__ == "__main__":
    began = time.perf_counter()
    subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    seconds = time.perf_counter() - began
    print(seconds, 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
