"""Files of the build cache. Each ends in a checksum, so that a damaged one counts as missing."""

from __future__ import annotations

import hashlib
import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from .files import cache_folder, replacing

VERSION = 2
"""Of the format of an entry. It is part of each name, so that formats share a folder."""

DAY = 86_400.0
KEPT_FOR = 30 * DAY
_KINDS = ("fmus", "objects", "compiler")
_DIGEST_SIZE = hashlib.sha256().digest_size


def entry(kind: str, suffix: str, *facts: str) -> Path:
    """Where to keep what these facts decide."""
    assert kind in _KINDS
    digest = hashlib.sha256("\0".join([str(VERSION), *facts]).encode()).hexdigest()
    return cache_folder(kind) / f"{digest[:32]}{suffix}"


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def fetch(path: Path) -> bytes | None:
    """What was stored, or None if it is missing or damaged."""
    try:
        data = path.read_bytes()
    except OSError:
        return None
    content = data[:-_DIGEST_SIZE]
    if data[-_DIGEST_SIZE:] != _checksum(path, content):
        return None
    with suppress(OSError):
        os.utime(path)  # many file systems do not record a read
    return content


def store(path: Path, content: bytes) -> bytes:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    with replacing(path) as partial:
        partial.write_bytes(content + _checksum(path, content))
    return content


def prune() -> None:
    """Once a day, delete what has been neither stored nor fetched for a month."""
    stamp, now = cache_folder("") / "pruned", time.time()
    if stamp.exists() and 0 <= now - stamp.stat().st_mtime < DAY:
        return
    stamp.touch()
    for file in (file for kind in _KINDS for file in cache_folder(kind).iterdir()):
        with suppress(OSError):  # another build may be pruning too
            if now - max(file.stat().st_atime, file.stat().st_mtime) > KEPT_FOR:
                file.unlink()
