"""Compile what CasADi generates, with the compiler and flags of our FMUs."""

from __future__ import annotations

import hashlib
import re
from pathlib import Path

import casadi as ca

from ramair.fmu_build.files import cache_folder
from ramair.fmu_build.toolchain.c_compiler import compile_library, host_platform

LONGEST_FUNCTION = 6000
_BODY = re.compile(
    r"^static int (casadi_f\d+)\(([^\n]*)\) \{\n(.*?)^  return 0;\n\}\n", re.M | re.S
)


def generated(function: ca.Function, size: int | None = None) -> str:
    """C for a function whose longest part has `size` operations.

    A long one would take the compiler many minutes, so it is cut into pieces as ours are.
    """
    long = (size or function.n_instructions()) > LONGEST_FUNCTION
    generator = ca.CodeGenerator(f"c_{function.name()}", {"avoid_stack": long})
    # An integrator asks its right-hand side for a sparsity pattern, and else takes it as dense.
    generator.add(function, function.name() == "daeF")
    return _BODY.sub(_in_pieces, generator.dump()) if long else generator.dump()


def _in_pieces(match: re.Match[str]) -> str:
    name, parameters, lines = match[1], match[2], match[3].splitlines(keepends=True)
    if len(lines) < 1000 or not all(line.startswith(("  w[", "  if (res")) for line in lines):
        return match[0]
    unaliased = parameters.replace("casadi_real* w", "casadi_real* restrict w")
    pieces = ["".join(lines[i : i + 500]) for i in range(0, len(lines), 500)]
    text = "".join(
        f"static __attribute__((noinline)) void {name}_{i}({unaliased}) {{\n{piece}}}\n"
        for i, piece in enumerate(pieces)
    )
    calls = "".join(f"  {name}_{i}(arg, res, iw, w, mem);\n" for i in range(len(pieces)))
    return f"{text}static int {name}({parameters}) {{\n{calls}  return 0;\n}}\n"


def library(*sources: str) -> Path:
    units = [f"#define _DEFAULT_SOURCE\n#define GCC_HASCLASSVISIBILITY\n{text}" for text in sources]
    path = cache_folder("peers") / f"p{hashlib.sha256(''.join(units).encode()).hexdigest()[:24]}.so"
    if not path.exists():
        path.write_bytes(compile_library(units, host_platform()))
    return path


def compiled(function: ca.Function) -> ca.Function:
    return ca.external(function.name(), str(library(generated(function))))
