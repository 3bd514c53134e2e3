"""Models whose Jacobian would be dense, against the matrix exponential."""

import zipfile

import numpy as np
import pytest
from scipy.linalg import expm

from ramair.fmu_build import build
from ramair.modelling import Model, Output, Parameter, Variable, der, time
from ramair.workbench import run

N = 60
CAPACITIES, STARTS = np.geomspace(1e-6, 1, N), np.cos(np.arange(N))


class Network(Model):
    """Capacitors behind nodes without capacity: all on one, or each on its own of a ladder."""

    def __init__(self, star):
        self.G, self.R = Parameter(2.0), Parameter(0.5)
        self.x = [Output(start=start) for start in STARTS]
        self.nodes = [Variable() for _ in range(1 if star else N)]
        self.links = [Variable() for _ in self.nodes[1:]]

    def equations(self):
        count, links = len(self.nodes), [0, *self.links, 0]
        flows = [self.G * (self.nodes[i % count] - x) for i, x in enumerate(self.x)]
        for x, C, flow in zip(self.x, CAPACITIES, flows, strict=True):
            yield C * der(x) == flow
        for i in range(count):
            yield links[i] - links[i + 1] + (time if i == 0 else 0) == sum(flows[i::count])
        for i, link in enumerate(self.links):
            yield self.nodes[i] - self.nodes[i + 1] == self.R * link


@pytest.mark.parametrize(("solver", "tolerance"), [("realtime", 1e-5), ("adaptive", 1e-6)])
@pytest.mark.parametrize("star", [True, False])
def test_a_shared_node_gives_the_exact_result_from_a_sparse_matrix(
    star, solver, tolerance, tmp_path
):
    attached = np.ones((N, 1)) if star else np.eye(N)
    steps = np.diff(np.eye(attached.shape[1]), axis=0)
    inverse = np.linalg.inv(2 * attached.T @ attached + steps.T @ steps / 0.5)
    rates = np.zeros((N + 2, N + 2))  # the last two states are time and 1
    rates[:N, :N] = (4 * attached @ inverse @ attached.T - 2 * np.eye(N)) / CAPACITIES[:, None]
    rates[:N, N], rates[N, N + 1] = 2 * attached @ inverse[:, 0] / CAPACITIES, 1
    fmu = build(Network(star), tmp_path / "a.fmu", solver=solver)
    exact = (expm(rates) @ [*STARTS, 0, 1])[:N]
    np.testing.assert_allclose(
        run(fmu, stop=1, step=1).iloc[-1, 1:], exact, atol=tolerance * abs(exact).max()
    )
    source = zipfile.ZipFile(fmu).read("sources/Network.c").decode()
    assert int(source.partition(".matrix_size = ")[2].partition(",")[0]) < N * N / 3
