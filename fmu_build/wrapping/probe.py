"""Load a controller, and read its defaults. It runs as a script, since the C may crash."""

from __future__ import annotations

import ctypes
import json
import sys
from pathlib import Path


def main(library: str, count: str, calls_init: str, period: str, answer: str) -> None:
    try:
        probe = ctypes.CDLL(library).ramair_probe
    except OSError as error:
        sys.exit(str(error).removeprefix(f"{library}: "))
    values = (ctypes.c_double * int(count))()
    probe(values, int(count), int(calls_init), ctypes.c_double(float(period)))
    Path(answer).write_text(json.dumps(values[:]), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
