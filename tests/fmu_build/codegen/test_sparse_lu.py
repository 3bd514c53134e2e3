import ctypes

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ramair.fmu_build.codegen import c_text
from ramair.fmu_build.codegen.program import Program
from ramair.fmu_build.codegen.scheduler import UNLIMITED
from ramair.fmu_build.codegen.sparse_lu import TILE, plan_lu
from ramair.fmu_build.toolchain.c_compiler import compile_library
from ramair.fmu_build.toolchain.platforms import host_platform


def band(n, *offsets):
    return sum(sparse.eye_array(n, k=offset) for offset in offsets)


PATTERNS = {
    "a chain over several tiles": (lambda: band(2 * TILE + 77, -1, 1), UNLIMITED),
    "a chain in slices": (lambda: band(1500, -1, 1), 200),
    "a ring with upwind flow": (lambda: band(3000, -1, 2999), UNLIMITED),
    "many rods": (lambda: sparse.block_diag([band(60, -1, 1)] * 300), UNLIMITED),
    "a grid": (lambda: sparse.kronsum(band(16, -1, 1), band(16, -1, 1)), UNLIMITED),
    "scattered": (lambda: sparse.random_array((60, 60), density=0.04, random_state=1), UNLIMITED),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PATTERNS)
def test_the_generated_solver_agrees_with_superlu(name, tmp_path):
    pattern, budget = PATTERNS[name][0]().tocoo(), PATTERNS[name][1]
    n, random = pattern.shape[0], np.random.default_rng(0)
    others = sorted((i, j) for i, j in zip(*(c.tolist() for c in pattern.coords), strict=True))
    entries = [(i, i) for i in range(n)] + [(i, j) for i, j in others if i != j]
    values = random.uniform(-1, 1, len(entries)) + 3 * (np.arange(len(entries)) < n)
    right = random.normal(size=n)

    program = Program(())
    lu = plan_lu(program, n, entries, compiled=True, budget=budget)
    assert all(piece.compiled for piece in lu.factor + lu.solve)
    code = "\n".join(c_text.statement(s) for p in lu.factor + lu.solve for s in p.statements)
    source = f'__attribute__((visibility("default"))) void solve(double *w) {{\n{code}\n}}'
    (tmp_path / "lu.so").write_bytes(compile_library([source], host_platform()))
    w = np.zeros(program.size)
    w[lu.matrix : lu.matrix + len(values)], w[lu.vector : lu.vector + n] = values, right
    ctypes.CDLL(str(tmp_path / "lu.so")).solve(ctypes.c_void_p(w.ctypes.data))

    exact = spsolve(sparse.csc_array((values, tuple(zip(*entries, strict=True)))), right)
    np.testing.assert_allclose(w[lu.vector : lu.vector + n], exact, rtol=0, atol=1e-11)
