import math

import casadi as ca
import fluids
import ht
import numpy as np
import pytest
from scipy.integrate import solve_bvp

from ramair.components.gas import AIR, MassFlowSource, Reservoir, Volume
from ramair.components.materials import Metal
from ramair.components.plate_exchanger import B57164K, NTC3950, PlateExchanger, Thermistor, Venturi
from ramair.components.plate_exchanger.fins import FinnedLayers, nusselt
from ramair.components.thermal import FixedTemperature, HeatCapacitor
from ramair.components.tube_exchanger import GasPassage
from ramair.fmu_build import build
from ramair.modelling import Input, Model, ModelError, Output, connect
from ramair.modelling.errors import RamairError
from ramair.validation.cases.exchanger import exact_effectiveness
from ramair.workbench import run

LAYERS = FinnedLayers(AIR, 34, *map(ca.SX, (0.267, 0.115, 104, 1.5e-3, 1e-4, 1, 0, 0.03, 0)))
DIAMETER, AREA = float(LAYERS.diameter), float(LAYERS.flow_area)


def metal(conductivity):
    return Metal(8000, (200, 1000), (500, 500), (conductivity, conductivity))


def test_nusselt_against_ht_and_between_the_laws():
    laminar = ht.laminar_entry_thermal_Hausen(Re=1500, Pr=0.7, L=1, Di=0.01)
    assert float(nusselt(1500, 0.7, 0.01)) == pytest.approx(laminar, rel=0.005)
    turbulent = ht.turbulent_Gnielinski(3e4, 0.7, fluids.friction_factor(3e4))
    assert float(nusselt(3e4, 0.7, 0.001)) == pytest.approx(turbulent, rel=0.03)
    low, middle, high = (float(nusselt(Re, 0.7, 0.01)) for Re in (2300, 6150, 1e4))
    assert middle == pytest.approx(math.sqrt(low * high))


def test_conductances_against_a_fin_with_unequal_roots():
    alpha, k, t, height, pitch = 900, 16, 1e-4, 1.5e-3, 0.115 / 104
    mL2 = 2 * alpha / (k * t) * height**2
    fin = solve_bvp(
        lambda _, y: np.array([y[1], mL2 * y[0]]),
        lambda a, b: np.array([a[0] - 10, b[0] - 4]),
        np.linspace(0, 1, 50),
        np.ones((2, 50)),
        tol=1e-8,
    )
    exact = (-k * t / height * fin.y[1, 0] + alpha * (pitch - t) * 10) / pitch
    _, to_gas, through = map(float, LAYERS.conductances(ca.SX(alpha), ca.SX(k)))
    assert to_gas * 10 + through * (10 - 4) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("Re", [100, 500, 5000, 15000])
def test_friction_against_fluids(Re):
    T = ca.SX(400)
    m = Re * AIR.viscosity(400) * AREA / DIAMETER
    f = 57 / Re if Re < 2300 else fluids.friction_factor(Re, eD=5e-4)
    drop = LAYERS.drop(ca.SX(m), T)
    expected = f * 0.267 / DIAMETER * (m / AREA) ** 2 * AIR.R * 400
    assert float(drop) == pytest.approx(expected, rel=0.16 if Re > 2300 else 0.04)
    assert float(drop * LAYERS.admittance(drop, T)) == pytest.approx(m, rel=1e-12)


def test_choked_flow_against_fluids():
    drop = LAYERS.choking_drop(ca.SX(2e6))
    exit_pressure = fluids.P_isothermal_critical_flow(P=2e6, fd=0.03, D=DIAMETER, L=0.267)
    exact = AREA * exit_pressure / math.sqrt(AIR.R * 400)
    assert float(drop * LAYERS.admittance(drop, ca.SX(400))) == pytest.approx(exact, rel=0.002)


class Closed(Model):
    """Four tanks that blow through the exchanger in an insulated bay; the cold air runs b to a."""

    def __init__(self):
        self.hx = PlateExchanger(metal=metal(16), resolved=0, grid=(3, 3), alpha_outside=200)
        states = [(1, 9e5, 720), (1, 1e5, 300), (2, 1e5, 300), (2, 1.5e5, 260)]
        self.tanks = [Volume(V, p, T, ports=1) for V, p, T in states]
        self.bay = HeatCapacitor(100, 350)
        self.energy = Output(unit="J")

    def equations(self):
        hx, core = self.hx, self.hx.core
        ports = hx.hot.a, hx.hot.b, hx.cold.a, hx.cold.b
        yield (connect(tank.ports[0], port) for tank, port in zip(self.tanks, ports, strict=True))
        yield connect(hx.ambient, self.bay.port)
        plates = sum(4e6 * p.volume / 9 * T for p in core.plates for row in p.T for T in row)
        bodies = sum(b.C * b.T for b in (core.casing, *core.hot.walls, *core.cold.walls))
        skins = core.casing_skin, core.cover_skin, *core.hot.skins, *core.cold.skins
        lagging = sum(skin.capacity * skin.T for skin in skins)
        stored = plates + bodies + lagging + core.unsettled + self.bay.C * self.bay.T
        yield self.energy == stored + sum(tank.U for tank in self.tanks)


RECORD = ["tanks[1].T", "tanks[1].p", "tanks[2].T", "hx.*.m_flow", "hx.hot.choked", "hx.hot.Q"]


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    return build(Closed(), tmp_path_factory.mktemp("hx") / "closed.fmu")


@pytest.mark.slow
def test_energy_is_conserved_across_the_rates(closed):
    result = run(closed, record=RECORD, stop=30, step=0.02)
    assert result["hx.hot.choked"].iloc[0]
    assert result["hx.cold.m_flow"].min() < -1
    assert abs(result["hx.hot.m_flow"].iloc[-1]) < 1e-3
    moved = result["hx.hot.Q"].sum() * 0.02
    assert moved > 3e5
    assert result.energy.iloc[-1] - result.energy.iloc[0] == pytest.approx(0, abs=1e-5 * moved)


@pytest.mark.slow
def test_own_step_against_a_single_rate(closed):
    ours = run(closed, record=RECORD, stop=3, step=0.5)
    single = run(Closed(), record=RECORD, stop=3, step=0.5, solver="reference")
    assert np.ptp(single["tanks[1].T"]) > 100
    for name, tolerance in (("tanks[1].T", 2), ("tanks[2].T", 2), ("tanks[1].p", 2e3)):
        assert np.abs(ours[name] - single[name]).max() < tolerance


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "message"),
    [({"hx.K": 1000}, "shorter `step`"), ({"hx.fin_thickness": 2e-3}, "fins fill the layer")],
)
def test_impossible_parameters_are_refused(closed, settings, message):
    with pytest.raises(RamairError, match=message):
        run(closed, set=settings, stop=1)


class Ideal(Model):
    """So many plates that the covers do not count, with fins too thin to matter."""

    def __init__(self, cells):
        self.hx = PlateExchanger(
            K=0,
            alpha=100,
            alpha_outside=0,
            insulation=None,
            plates=20_000,
            resolved=0,
            grid=(cells, cells),
            metal=metal(1e-3),
            fin_thickness=1e-6,
            imposed_flow=True,
            T_start=300,
        )
        UA = 20_000 * 0.267 * 0.115 * 100 / 2
        self.supplies = [Reservoir(1e6, T) for T in (300.5, 299.5)]
        self.draws = [MassFlowSource(-UA / (5 * AIR.cp(300.0)), 300) for _ in "hc"]
        self.room = FixedTemperature(300)

    def equations(self):
        yield connect(self.hx.ambient, self.room.port)
        for supply, side, draw in zip(
            self.supplies, (self.hx.hot, self.hx.cold), self.draws, strict=True
        ):
            yield connect(supply.port, side.a)
            yield connect(side.b, draw.port)


@pytest.mark.slow
def test_the_grid_converges_at_second_order_or_better():
    exact = ht.effectiveness_from_NTU(5, 1, "crossflow")
    assert exact_effectiveness(5, 1) == pytest.approx(exact, rel=1e-6)
    ends = [run(Ideal(n), record=["hx.hot.T_out"], stop=300, step=300).iloc[-1] for n in (3, 6)]
    coarse, fine = (abs(300.5 - end["hx.hot.T_out"] - exact) for end in ends)
    assert fine < coarse / 4 < 0.005


@pytest.mark.parametrize(
    "sizes", [{"plates": 67}, {"plates": 0}, {"resolved": -1}, {"grid": (2, 4)}, {"grid": 4}]
)
def test_bad_sizes_are_refused(sizes):
    with pytest.raises(ModelError, match=next(iter(sizes))):
        PlateExchanger(**sizes)


class Instruments(Model):
    def __init__(self):
        self.m, self.T = Input(unit="kg/s", start=0.3), Input(unit="K", start=298.15)
        self.source, self.sink = MassFlowSource(self.m, self.T), Reservoir(3e5, 298.15)
        self.beads = [Thermistor(coefficients=c) for c in (NTC3950, B57164K)]
        self.venturi, self.duct = Venturi(0.07, 0.042, 4.197), GasPassage(150)
        self.room, self.after = FixedTemperature(288.15), Thermistor(0)

    def equations(self):
        yield connect(self.source.port, self.venturi.a, *(bead.port for bead in self.beads))
        yield connect(self.venturi.b, self.duct.a)
        yield connect(self.duct.b, self.sink.port, self.after.port)
        yield connect(self.duct.wall, self.room.port)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    fmu = build(Instruments(), tmp_path_factory.mktemp("hx") / "instruments.fmu")
    names = ["beads*", "venturi.*", "after.T", "room.port.Q"]
    return lambda **options: run(fmu, record=names, stop=2, step=1, **options).iloc[-1]


def test_thermistors_follow_their_law_and_lag(read):
    assert read()["beads[0].R"] == pytest.approx(100e3, rel=0.01)
    end = read(input={"T": [(0, 298.15), (1, 298.15), (1, 398.15)]})
    for i, (A, B, C) in enumerate((NTC3950, B57164K)):
        x = math.log(end[f"beads[{i}].R"])
        assert 1 / (A + B * x + C * x**3) == pytest.approx(398.15 - 100 * math.exp(-0.5), abs=0.01)


@pytest.mark.parametrize("m", [0.01, 0.3, -0.3, 0.9])
def test_venturi_against_fluids(read, m):
    end = read(set={"m": m, "duct.G": 0})
    p2 = 3e5 - abs(end["venturi.dp_throat"])
    epsilon = fluids.nozzle_expansibility(0.07, 0.042, 3e5, p2, 1.4)
    rho = AIR.density(3e5, 298.15)
    flow = fluids.flow_meter_discharge(0.07, 0.042, 3e5, p2, rho, C=0.96, expansibility=epsilon)
    assert flow == pytest.approx(abs(m), rel=0.002)
    assert end["venturi.reading"] == pytest.approx(m, rel=1e-4)


def test_venturi_at_rest_and_choked(read):
    assert read(set={"m": 0})["venturi.reading"] == 0
    assert read(set={"m": 2})["venturi.reading"] == read(set={"m": 3})["venturi.reading"] < 1
    with pytest.raises(ModelError, match="throat"):
        Venturi(0.04, 0.07, 4)


def test_duct_loss_is_exponential(read):
    end = read()
    kept = math.exp(-150 / (0.3 * 1005))
    assert end["after.T"] == pytest.approx(288.15 + 10 * kept, abs=0.01)
    assert end["room.port.Q"] == pytest.approx(0.3 * 1005 * 10 * (1 - kept), rel=0.002)
