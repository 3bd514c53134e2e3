"""Generated C, compiled or interpreted, against CasADi's own evaluation."""

import zipfile
import zlib

import casadi as ca
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import RegularGridInterpolator

from ramair.fmu_build import build
from ramair.fmu_build.codegen import sparse_lu
from ramair.modelling import Input, Model, ModelError, Output, Parameter, Table, Variable, der
from ramair.workbench import run

from ...fmi.importer import Fmu, FMU2Instance

UNARY = "exp sin cos tan atan floor ceil fabs sign erf sinh cosh tanh asinh expm1 logic_not"
BINARY = "fmin fmax atan2 copysign hypot fmod remainder logic_and logic_or lt le eq ne power"


def every_operation(a, b, p):
    small, positive = ca.tanh(a), 1.5 + ca.sin(a)
    return [
        *(getattr(ca, name)(a) for name in UNARY.split()),
        *(getattr(ca, name)(positive if name == "power" else a, b) for name in BINARY.split()),
        *(f(small) for f in (ca.asin, ca.acos, ca.atanh, ca.log1p)),
        *(positive**n for n in (0.5, 1.5, 0.25, -0.5, 0.8, -0.2, 2, 3, -1, -2.5)),
        *(ca.log(positive), ca.acosh(1 + positive), a / b, a / p, a / 3),
        *(-a - -2.5, 2 * a, a * ca.exp(p)),
        *(ca.if_else(a > b, a, b), ca.if_else(a < 9, a, ca.sqrt(-positive))),
        ca.fmax(ca.sqrt(a), b),
    ]


class Operations(Model):
    def __init__(self):
        self.a, self.b, self.p = Input(), Input(start=1.0), Parameter(0.7)
        count = len(every_operation(self.a, self.b, self.p))
        self.compiled = [Output() for _ in range(count)]
        self.interpreted = [Variable() for _ in range(count)]

    def equations(self):
        values = every_operation(self.a, self.b, self.p)
        yield ca.vertcat(*self.compiled, *self.interpreted) == ca.vertcat(*values, *values)


def test_every_operation():
    model, generator = Operations(), np.random.default_rng(1)
    points = np.vstack([generator.uniform(-3, 3, (30, 2)), [[0, 1], [2, 2], [-1.5, 0.5]]])
    inputs = {name: list(enumerate(points[:, i])) for i, name in enumerate("ab")}
    count = len(model.compiled)
    names = [[f"{kind}[{i}]" for i in range(count)] for kind in ("compiled", "interpreted")]
    r = run(
        model,
        input=inputs,
        set={"p": 1.9},
        stop=len(points),
        step=1,
        solver_step=1,
        record=names[1],
    )
    symbols = [model.a, model.b, model.p]
    function = ca.Function("f", symbols, [ca.vertcat(*every_operation(*symbols))])
    expected = [function(a, b, 1.9).full().ravel() for a, b in zip(r.a, r.b, strict=True)]
    for kind in names:
        np.testing.assert_allclose(r[kind], expected, rtol=2e-15)


@pytest.mark.parametrize("extrapolate", ["linear", "hold"])
def test_a_table_matches_scipy(extrapolate):
    generator = np.random.default_rng(2)
    axes = [np.sort(generator.uniform(0, 1, n)) for n in (3, 2, 5)]
    values = generator.normal(size=(3, 2, 5))

    class LookUp(Model):
        def __init__(self):
            self.x, self.y = [Input() for _ in axes], Output()

        def equations(self):
            yield self.y == Table(axes, values, extrapolate)(*self.x)

    inputs = {f"x[{i}]": list(enumerate(generator.uniform(-0.2, 1.2, 40))) for i in range(3)}
    r = run(LookUp, input=inputs, stop=40, step=1, solver_step=1)
    points = r[list(inputs)].to_numpy()
    if extrapolate == "hold":
        points = np.clip(points, [a[0] for a in axes], [a[-1] for a in axes])
    expected = RegularGridInterpolator(axes, values, bounds_error=False, fill_value=None)(points)
    np.testing.assert_allclose(r.y, expected, atol=1e-10)


def test_an_operation_that_c_lacks_is_refused():
    class Inverse(Model):
        def __init__(self):
            self.x, self.y = Input(), Output()

        def equations(self):
            yield self.y == ca.erfinv(self.x)

    with pytest.raises(ModelError, match="erfinv"):
        run(Inverse)


class Cells(Model):
    """Enough nonlinear cells, in a grid with uneven links, for code and LU to become loops."""

    def __init__(self, n=14):
        self.weights = np.random.default_rng(3).uniform(0.5, 50, (n, n))
        self.x = [[Output(start=1 + (i * n + j) % 7) for j in range(n)] for i in range(n)]

    def rates(self, x, tanh):
        n = len(x)
        for i, j in np.ndindex(n, n):
            neighbours = x[i - 1][j] + x[(i + 1) % n][j] + x[i][(j + 1) % n]
            yield self.weights[i, j] * (neighbours - 3 * x[i][j]) - tanh(x[i][j]) * x[i][j - 1] ** 2

    def equations(self):
        for x, rate in zip(
            (x for row in self.x for x in row), self.rates(self.x, ca.tanh), strict=True
        ):
            yield der(x) == rate


@pytest.mark.slow
def test_cells_rolled_into_loops(tmp_path):
    model = Cells()
    fmu = build(model, tmp_path / "cells.fmu", solver_step=2e-4)
    assert b"[table0[i]]" in zipfile.ZipFile(fmu).read("sources/Cells.c")
    r = run(fmu, stop=0.2, step=0.2).iloc[:, 1:].to_numpy()

    def rates(_, x):
        return list(model.rates(x.reshape(14, 14), np.tanh))

    exact = solve_ivp(rates, (0, 0.2), r[0], rtol=1e-9, atol=1e-11).y[:, -1]
    np.testing.assert_allclose(r[1], exact, atol=1e-5)


def test_the_interpreter_s_lu_by_rows_gives_the_compiled_one_s_bits(tmp_path, monkeypatch):
    compiled = build(Cells(8), tmp_path / "a.fmu", scenario=False)
    monkeypatch.setattr(sparse_lu, "LARGEST_COMPILED", 0)
    by_rows = build(Cells(8), tmp_path / "b.fmu", solver_step=1, scenario=False)  # so not cached
    sources = [zipfile.ZipFile(fmu).read("sources/Cells.c") for fmu in (compiled, by_rows)]
    assert sources[0].count(b" -= w[") > 100 + sources[1].count(b" -= w[")
    first, second = (
        run(fmu, stop=0.01, step=1e-3, solver_step=1e-4) for fmu in (compiled, by_rows)
    )
    assert first.equals(second)


def test_a_long_tape_and_a_large_state(tmp_path):
    """Its words need three digits, and the checksum takes the state a word at a time."""

    class Sums(Model):
        def __init__(self):
            self.u, self.y = Input(start=0.3), [Variable() for _ in range(700)]

        def equations(self):
            for i, y in enumerate(self.y):
                yield y == (self.y[i - 1] if i else 0) + (self.u + i + 0.5) / (i + 1.25)

    path, i = build(Sums, tmp_path / "sums.fmu", scenario=False), np.arange(700)
    found = run(path, record=["y[*]"], stop=1, step=1).filter(like="y[").iloc[-1]
    np.testing.assert_allclose(found, np.cumsum((i + 0.8) / (i + 1.25)), rtol=1e-13)
    fmu = FMU2Instance(Fmu(path)).start()
    state = fmu.getFMUState()
    data = fmu.serializeFMUState(state)
    assert len(data) > 8 * 2100
    assert data[-4:] == zlib.crc32(data[:-4]).to_bytes(4, "little")
    fmu.freeFMUState(state)
    fmu.freeInstance()
