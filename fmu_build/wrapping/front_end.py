"""Put a user's C through the compiler: for its declarations, and to resolve its includes."""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...modelling.errors import RamairError
from ..toolchain.c_compiler import compiler_command
from ..toolchain.platforms import Platform, choose_platforms

# What is preprocessed is then compiled as C99, in which these two have only their long names.
_DIALECT = ("-std=gnu11", "-Dtypeof=__typeof__", "-Dasm=__asm__")


@dataclass(frozen=True)
class FrontEnd:
    """`include` has folders of headers, and `define` macros as NAME or NAME=VALUE."""

    include: Sequence[Path]
    define: Sequence[str]

    def preprocessed(self, source: Path, platform: Platform) -> str:
        """One text that needs no other file. Marks of lines would hold this machine's paths."""
        return self._run(source, platform, "-E", "-P", "-O2").decode(errors="replace")

    def described(self, source: Path) -> bytes:
        """An ELF object with DWARF, whatever the platform and whatever `CC` says."""
        linux = replace(choose_platforms("linux64")[0], name="any")
        flags = ("-c", "-gdwarf-4", "-O0", "-fno-sanitize=undefined", "-fkeep-static-consts")
        return self._run(source, linux, *flags)

    def _run(self, source: Path, platform: Platform, *flags: str) -> bytes:
        command = [*compiler_command(platform), *_DIALECT, *flags]
        command += [f"-I{folder.resolve()}" for folder in self.include]
        command += [f"-D{macro}" for macro in self.define]
        whole = source.resolve()
        command += [f"-fmacro-prefix-map={whole.parent}{os.sep}=", str(whole), "-o", "made"]
        caches = {"ZIG_GLOBAL_CACHE_DIR": "global", **os.environ, "ZIG_LOCAL_CACHE_DIR": "local"}
        with tempfile.TemporaryDirectory(prefix="ramair-") as folder:
            try:
                done = subprocess.run(command, cwd=folder, env=caches, capture_output=True)
            except OSError as error:
                raise RamairError(f"Cannot run {command[0]!r}: {error.strerror}.") from None
            if done.returncode:
                report = done.stderr.decode(errors="replace").strip()[:2000]
                raise RamairError(f"{source} does not compile for {platform.target}:\n{report}")
            return Path(folder, "made").read_bytes()
