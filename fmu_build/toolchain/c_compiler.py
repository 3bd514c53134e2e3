"""Compile C to a shared library with zig, or with `CC`. Results are cached by content."""

from __future__ import annotations

import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from ...modelling.errors import RamairError
from ..files import cache_folder, replacing
from .platforms import Platform, host_platform

# Without contraction to fused multiply-adds, every processor rounds alike.
FLAGS = (
    "-std=c99",
    "-O2",
    "-g0",
    "-fPIC",
    "-fvisibility=hidden",
    "-fno-math-errno",
    "-ffp-contract=off",
)


def _package_folder(name: str) -> Path:
    spec = find_spec(name)
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent


def header_folder() -> Path:
    """Where the installed FMPy keeps the FMI headers."""
    return _package_folder("fmpy") / "c-code"


def linked_notices(platforms: Sequence[Platform]) -> list[tuple[str, str]]:
    """The licences of the support code that zig links into a library, with what each covers."""
    by_zig = [platform for platform in platforms if not _own_compiler(platform)]
    paths = {"zig's compiler runtime": "LICENSE"} if by_zig else {}
    if any(platform.suffix == ".dll" for platform in by_zig):
        paths["the mingw-w64 runtime"] = "lib/libc/mingw/COPYING"
    folder = _package_folder("ziglang")
    return [(what, (folder / path).read_text(encoding="utf-8")) for what, path in paths.items()]


def _own_compiler(target: Platform) -> list[str]:
    """`CC` is taken to build for this machine, so it must not fill another platform's folder."""
    return shlex.split(os.environ.get("CC", "")) if target == host_platform() else []


def compiler_command(target: Platform) -> list[str]:
    zig = [sys.executable, "-m", "ziglang", "cc", "-target", target.target]
    return _own_compiler(target) or zig


def compile_library(units: Sequence[str], target: Platform) -> bytes:
    """Compile translation units side by side, and link them."""
    command = compiler_command(target)
    tool = shlex.join(_own_compiler(target)) or f"zig {version('ziglang')} {target.target}"

    def name(*content: str) -> str:
        return hashlib.sha256("\0".join([tool, *FLAGS, *content]).encode()).hexdigest()[:32]

    folder = cache_folder("objects")
    objects = [folder / f"{name(unit)}.o" for unit in units]
    library = folder / (name(*(path.name for path in objects)) + target.suffix)

    def compile_unit(unit: str, result: Path) -> None:
        if not result.exists():
            arguments = [*command, *FLAGS, f"-I{header_folder()}", "-c", "unit.c"]
            _make(arguments, result, "unit.o", unit)

    if not library.exists():
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(compile_unit, units, objects))
        arguments = [*command, "-shared", "-O2", "-s", *map(str, objects), "-lm"]
        _make(arguments, library, f"model{target.suffix}")
    return library.read_bytes()


def _make(arguments: list[str], result: Path, made: str, source: str = "") -> None:
    """Work under fixed names in a new folder, so that no path finds its way into the result."""
    with tempfile.TemporaryDirectory(prefix="ramair-") as folder:
        Path(folder, "unit.c").write_text(source, encoding="utf-8")
        try:
            done = subprocess.run([*arguments, "-o", made], cwd=folder, capture_output=True)
        except OSError as error:
            raise RamairError(
                f"Cannot run the C compiler {arguments[0]!r}: {error.strerror}. "
                "Unset CC to use the one that comes with ramair."
            ) from error
        if done.returncode:
            report = done.stderr.decode(errors="replace").strip()[:2000]
            raise RamairError(f"The C compiler {arguments[0]!r} failed:\n{report}")
        with replacing(result) as partial:
            shutil.copyfile(Path(folder, made), partial)
