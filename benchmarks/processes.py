"""The time and memory of a whole command."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path

RAMAIR = Path(sys.executable).with_name("ramair")


def cost(*arguments: object, environment: Mapping[str, str] = {}) -> tuple[float, float]:
    """The wall time, and the peak memory of the largest process in bytes."""
    command, quiet = [str(argument) for argument in arguments], subprocess.DEVNULL
    # Python keeps its bytecode, as it does for an installed package.
    variables = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", **environment}
    began = time.perf_counter()
    process = subprocess.Popen(command, env=variables, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed.")
    return time.perf_counter() - began, 1024.0 * usage.ru_maxrss
