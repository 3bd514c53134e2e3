"""Compile C to a shared library with zig, or with `CC`. Results are cached by content."""

from __future__ import annotations

import io
import os
import shlex
import subprocess
import tempfile
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from ...modelling.errors import RamairError
from ..cache_entries import entry, fetch, store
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
_ZIG_GLOBAL = "global"

_UCRT = ("heap", "math", "stdio", "string")
_LEAN = {
    ".so": ("-rtlib=none", "-Wl,-z,defs", "-lm"),
    ".dylib": ("-rtlib=none", "-lm"),
    ".dll": (
        *("-nostdlib", "-rtlib=compiler-rt", "-Wl,--gc-sections", "-lkernel32"),
        *(f"-lapi-ms-win-crt-{part}-l1-1-0" for part in _UCRT),
    ),
}
"""For each kind of library, how zig links it without the runtimes that take it long to build."""

_NEEDS_START_UP = (b".ctors", b".dtors", b".CRT$", b".tls$")
"""Sections of a Windows object that link without mingw's start-up code, but then do nothing."""


def _package_folder(name: str) -> Path:
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise RamairError(f"Compiling needs the package {name}: pip install {name}")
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
    return split_command(os.environ.get("CC", "")) if target == host_platform() else []


def split_command(text: str, separator: str = os.sep) -> list[str]:
    """As a shell would, but a backslash that separates folders escapes nothing."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters = True, ""
    words.escape = words.escape.replace(separator, "")
    try:
        return list(words)
    except ValueError as error:
        raise RamairError(f"CC is not a command: {error}.") from None


def compiler_command(target: Platform) -> list[str]:
    zig = _package_folder("ziglang") / ("zig.exe" if os.name == "nt" else "zig")
    return _own_compiler(target) or [str(zig), "cc", "-target", target.target]


@cache
def _zig_version() -> str:
    return version("ziglang")


def compile_library(units: Sequence[str], target: Platform) -> bytes:
    """Compile translation units side by side, and link them."""
    command, own = compiler_command(target), _own_compiler(target)
    tool = shlex.join(own) or f"zig {_zig_version()} {target.target}"
    lean = () if own else _LEAN[target.suffix]
    support = ""
    if "-nostdlib" in lean:
        support = Path(__file__).with_name("windows_support.c").read_text(encoding="utf-8")
    library = entry("objects", target.suffix, tool, *FLAGS, *lean, support, *units)

    def compiled(unit: str, *flags: str) -> bytes:
        path = entry("objects", ".o", tool, *FLAGS, *flags, unit)
        if (found := fetch(path)) is not None:
            return found
        arguments = [*command, *FLAGS, *flags, f"-I{header_folder()}", "-c", "unit.c"]
        with _scratch({"unit.c": unit.encode()}) as folder:
            return store(path, _run(arguments, folder, "unit.o"))

    def linked(objects: Sequence[bytes], *flags: str) -> bytes:
        files = {f"{k}.o": code for k, code in enumerate(objects)}
        with _scratch(files) as folder, _zig_runtime(folder / _ZIG_GLOBAL, tool):
            arguments = [*command, "-shared", "-O2", "-s", *files, *flags]
            return store(library, _run(arguments, folder, f"model{target.suffix}"))

    if (found := fetch(library)) is not None:
        return found
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = list(pool.map(compiled, units))
    if lean and not (support and any(mark in o for o in objects for mark in _NEEDS_START_UP)):
        with suppress(RamairError):  # a symbol is missing, so it needs the whole runtime
            extra = [compiled(support, "-ffunction-sections")] if support else []
            return linked([*objects, *extra], *lean)
    return linked(objects, "-lm")


@contextmanager
def _scratch(files: Mapping[str, bytes]) -> Iterator[Path]:
    """Work under fixed names in a new folder, so that no path finds its way into the result."""
    with tempfile.TemporaryDirectory(prefix="ramair-") as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        yield Path(folder)


@contextmanager
def _zig_runtime(folder: Path, tool: str) -> Iterator[None]:
    """Lend zig the C runtime that it takes seconds to build for its first link.

    zig neither checks nor prunes its cache. So it gets a new one for each call, and the runtime is
    kept as an entry of ours, unless the user has chosen a cache for zig.
    """
    if "ZIG_GLOBAL_CACHE_DIR" in os.environ:
        yield
        return
    path = entry("compiler", ".zip", tool)
    if (kept := fetch(path)) is not None:
        zipfile.ZipFile(io.BytesIO(kept)).extractall(folder)
    known = {*folder.glob("o/*")}
    yield
    if {*folder.glob("o/*")} - known:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", strict_timestamps=False) as archive:
            for part in {*folder.iterdir()} - {folder / "z", folder / "tmp"}:  # parsed sources
                for file in part.rglob("*"):
                    archive.write(file, file.relative_to(folder))
        store(path, packed.getvalue())


def _run(arguments: list[str], folder: Path, made: str) -> bytes:
    variables = {"ZIG_GLOBAL_CACHE_DIR": _ZIG_GLOBAL, **os.environ, "ZIG_LOCAL_CACHE_DIR": "local"}
    try:
        done = subprocess.run(
            [*arguments, "-o", made], cwd=folder, env=variables, capture_output=True
        )
    except OSError as error:
        raise RamairError(
            f"Cannot run the C compiler {arguments[0]!r}: {error.strerror}. "
            "Unset CC to use the one that comes with ramair."
        ) from error
    if done.returncode or not (folder / made).is_file():
        report = done.stderr.decode(errors="replace").strip()[:2000]
        raise RamairError(f"The C compiler {arguments[0]!r} failed:\n{report}")
    return (folder / made).read_bytes()
