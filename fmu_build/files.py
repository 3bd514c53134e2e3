"""Writing files so that a reader never sees half of one, and where builds are cached."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from ..modelling.errors import RamairError


def check_writable(path: Path) -> None:
    """Refuse, before any work is done, a path at which no file can be made."""
    if "\0" in str(path):
        raise RamairError(f"Cannot write {str(path)!r}: a path cannot hold a null character.")
    try:
        if path.exists() and not path.is_file():
            kind = "a folder" if path.is_dir() else "not a regular file"
            raise RamairError(f"Cannot write {path}: it is {kind}.")
    except OSError as error:
        raise RamairError(f"Cannot write {path}: {error.strerror}.") from error
    if not path.parent.is_dir():
        raise RamairError(f"Cannot write {path}: there is no folder {path.parent}.")
    if not os.access(path.parent, os.W_OK):
        raise RamairError(f"Cannot write {path}: the folder is read-only.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to. It takes the place of `path` only if the block succeeds."""
    check_writable(path)
    real = Path(os.path.realpath(path))  # a link is to stay a link
    partial = real.with_name(f".{uuid.uuid4().hex[:12]}.partial{path.suffix}")
    try:
        yield partial
        try:
            partial.replace(real)
        except PermissionError as error:  # on Windows, while a spreadsheet has it open
            aside = real.with_suffix(f".{uuid.uuid4().hex[:4]}{real.suffix}")
            partial.replace(aside)
            raise RamairError(
                f"Cannot replace {path}: {error.strerror}. Another program may have it open. "
                f"The new file is {aside}."
            ) from error
    except OSError as error:
        raise RamairError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        partial.unlink(missing_ok=True)


def cache_folder(kind: str) -> Path:
    """A folder under RAMAIR_CACHE, or under the user's cache folder. It may be deleted at will."""
    folder = Path(os.environ.get("RAMAIR_CACHE") or platformdirs.user_cache_dir("ramair")) / kind
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RamairError(
            f"Cannot make the build cache {folder}: {error.strerror}. Set RAMAIR_CACHE to a "
            "folder that you can write to."
        ) from error
    return folder.resolve()
