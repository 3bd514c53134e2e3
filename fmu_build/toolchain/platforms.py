"""The systems and processors for which binaries are built."""

from __future__ import annotations

import platform
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...modelling.errors import RamairError, did_you_mean


@dataclass(frozen=True)
class Platform:
    name: str
    folder: str  # under `binaries`
    suffix: str
    target: str  # zig's name for it
    second_folder: str | None = None  # of x86, where FMPy looks whatever the processor


_PLATFORMS = {
    entry.name: entry
    for entry in (
        Platform("linux64", "linux64", ".so", "x86_64-linux-gnu.2.17"),
        Platform("linux32", "linux32", ".so", "x86-linux-gnu.2.17"),
        Platform("win64", "win64", ".dll", "x86_64-windows-gnu"),
        Platform("win32", "win32", ".dll", "x86-windows-gnu"),
        Platform("darwin64", "darwin64", ".dylib", "x86_64-macos.11.0"),
        Platform("linux-arm64", "aarch64-linux", ".so", "aarch64-linux-gnu.2.17", "linux64"),
        Platform("darwin-arm64", "aarch64-darwin", ".dylib", "aarch64-macos.11.0", "darwin64"),
    )
}

PLATFORMS = tuple(_PLATFORMS)
"""The platforms that `build` compiles for. It also takes "all" and "source"."""


def host_platform() -> Platform | None:
    """That of the binaries which this Python can load, if it is one of ours."""
    machine, bits = platform.machine().lower(), 64 if sys.maxsize > 2**32 else 32
    if sys.platform == "win32":
        return None if "ARM" in sys.version else _PLATFORMS[f"win{bits}"]
    if machine in ("arm64", "aarch64"):
        return _PLATFORMS.get(f"{sys.platform}-arm{bits}")
    is_intel = machine in ("x86_64", "amd64", "i386", "i686")
    return _PLATFORMS.get(f"{sys.platform}{bits}") if is_intel else None


def choose_platforms(wanted: str | Iterable[str] | None) -> list[Platform]:
    """In a fixed order, so that the order of the names does not change the FMU."""
    if wanted is None:
        if (host := host_platform()) is None:
            raise RamairError(
                f"ramair builds no binary for {sys.platform} on {platform.machine()}. Build with "
                "--platform source, and then use `fmpy compile`."
            )
        return [host]
    entries = [wanted] if isinstance(wanted, str) else wanted
    names = {name.strip() for entry in entries for name in str(entry).split(",")}
    known = [*PLATFORMS, "all", "source"]
    for name in sorted(names.difference(known)) if names else [""]:
        raise RamairError(
            f"There is no platform {name!r}.{did_you_mean(name, known)} "
            f"Choose from {', '.join(known)}."
        )
    if "all" in names:
        names |= {entry.name for entry in _PLATFORMS.values() if entry.name == entry.folder}
    return [entry for entry in _PLATFORMS.values() if entry.name in names]


def binary_folders(platforms: Sequence[Platform]) -> dict[Platform, list[str]]:
    """Each platform's own folder, and its second unless that is another's own."""
    taken = {None, *(entry.folder for entry in platforms)}
    return {
        entry: [entry.folder] + ([] if entry.second_folder in taken else [str(entry.second_folder)])
        for entry in platforms
    }
