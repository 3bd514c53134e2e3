import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from ramair.compiler import translate
from ramair.components import gas, rotational
from ramair.components.exchanger import HeatExchanger
from ramair.components.turbomachinery import Compressor, MappedCompressor, Propeller, Turbine
from ramair.fmu_build import build
from ramair.modelling import ModelError, Parameter, RamairError
from ramair.workbench import run

from .networks import Network

pytestmark = pytest.mark.filterwarnings("error::ramair.workbench.AccuracyWarning")

ATM = 101_325.0
MAP = {
    "speeds": [3000.0, 4000.0, 5000.0],
    "flows": [[0.10, 0.16, 0.20], [0.18, 0.25, 0.28], [0.30, 0.36, 0.36]],
    "pressure_ratios": [[1.5, 1.4, 1.2], [2.1, 1.9, 1.5], [3.0, 2.7, 2.0]],
    "efficiencies": [[0.70, 0.78, 0.65], [0.72, 0.80, 0.68], [0.71, 0.77, 0.60]],
}


@pytest.fixture(scope="module")
def point(tmp_path_factory):
    given = {"p": Parameter(ATM), "T": Parameter(288.15), "ratio": Parameter(1), "w": Parameter(0)}

    def stand(part):
        return Network(
            "inlet.port part.a, part.b outlet.port, part.flange motor.flange",
            part=part,
            inlet=gas.Reservoir(given["p"], given["T"]),
            outlet=gas.Reservoir(given["p"] * given["ratio"]),
            motor=rotational.Speed(given["w"]),
        )

    design = Compressor(design_flow=0.3, design_pressure_ratio=2.5, design_speed=5000)
    model = Network(**given, design=stand(design), mapped=stand(MappedCompressor(**MAP)))
    fmu = build(model, tmp_path_factory.mktemp("compressors") / "stands.fmu")
    return lambda **settings: run(fmu, set=settings, record=["*"], stop=0.01).iloc[-1]


def isentropic(p, T, ratio):
    h, s = (PropsSI(key, "P", p, "T", T, "Air") for key in "HS")
    return PropsSI("H", "P", p * ratio, "S", s, "Air") - h


def test_it_passes_through_its_design_point_where_its_efficiency_peaks(point):
    def efficiency(ratio):
        end = point(ratio=ratio, w=5000)
        return isentropic(ATM, 288.15, ratio) * end["design.part.m_flow"] / end["design.part.power"]

    assert point(ratio=2.5, w=5000)["design.part.m_flow"] == pytest.approx(0.3)
    assert efficiency(2.5) == pytest.approx(0.78, rel=2e-3)
    assert max(efficiency(2.2), efficiency(2.8)) < efficiency(2.5) - 0.005


def test_slowly_it_follows_the_fan_laws(point):
    slow, fast = (point(ratio=1 + 0.5 * (w / 5000) ** 2, w=w) for w in (300, 600))
    assert fast["design.part.m_flow"] / slow["design.part.m_flow"] == pytest.approx(2, rel=0.03)
    assert fast["design.part.power"] / slow["design.part.power"] == pytest.approx(8, rel=0.03)


@pytest.mark.parametrize(("p", "T"), [(ATM, 288.15), (3e5, 400.0)])
@pytest.mark.parametrize(("line", "place"), [(0, 0), (0, 2), (1, 1), (2, 0), (2, 2)])
def test_the_map_s_points_are_met_in_corrected_terms(point, line, place, p, T):
    flow, ratio, efficiency = (MAP[key][line][place] for key in list(MAP)[1:])
    root = (T / 288.15) ** 0.5
    end = point(p=p, T=T, ratio=ratio, w=MAP["speeds"][line] * root)
    m_flow = flow * p / ATM / root
    assert end["mapped.part.m_flow"] == pytest.approx(m_flow, rel=1e-4)
    power = m_flow * isentropic(p, T, ratio) / efficiency
    assert end["mapped.part.power"] == pytest.approx(power, rel=3e-3)
    assert end["mapped.part.surge_margin"] == pytest.approx(
        flow / MAP["flows"][line][0] - 1, abs=1e-4
    )


def test_a_speed_beyond_the_map_is_not_silent(point):
    with pytest.raises(RamairError, match="faster than its map"):
        point(w=5600)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"speeds": [3000.0, 4000.0]}, "for each a row"),
        ({"speeds": [3000.0, 5000.0, 4000.0]}, "line of 4000 rad/s needs a speed"),
        ({"pressure_ratios": [[1.4, 1.5, 1.2]] * 3}, "line of 3000 .* before the highest"),
        ({"efficiencies": np.full((3, 3), 75)}, "efficiencies above 0 and up to 1"),
    ],
)
def test_a_bad_map_is_refused(change, message):
    with pytest.raises(ModelError, match=message):
        MappedCompressor(**MAP | change)


def pack():
    """A bootstrap air cycle, whose turbine drives the compressor and a fan."""
    inlet = {"design_pressure": 2.7e5, "design_temperature": 380}
    model = Network(
        "bleed.port valve.a, valve.b duct.ports[0], duct.ports[1] compressor.a,"
        "compressor.b scroll.ports[0], scroll.ports[1] x.hot.a, x.hot.b header.ports[0],"
        "header.ports[1] turbine.a, turbine.b cabin.port, ram.port x.cold.a, x.cold.b sky.port,"
        "compressor.flange turbine.flange rotor.flange fan.flange",
        bleed=gas.Reservoir(3e5, 380),
        valve=gas.Orifice(1e-3),
        compressor=Compressor(
            design_flow=0.4, design_pressure_ratio=1.5, design_speed=5000, **inlet
        ),
        x=HeatExchanger(1500, hot_area=2.5e-3, cold_area=0.015),
        turbine=Turbine(4.6e-4, design_speed=5000, design_pressure_ratio=4, design_temperature=320),
        rotor=rotational.Inertia(2e-3, phi_start=0, w_start=4000),
        fan=Propeller(8e3, 5000),
        ram=gas.Reservoir(1.03e5, 300),
        **{name: gas.Reservoir() for name in ("cabin", "sky")},
        **{name: gas.Volume(5e-3) for name in ("duct", "scroll", "header")},
    )
    model.rotor.phi.fixed = True
    return model


@pytest.mark.slow
def test_an_air_cycle_pack_starts_steady_running_and_off(tmp_path):
    assert not translate(pack()).loops
    fmu = build(pack(), tmp_path / "pack.fmu", steady=True)
    running = run(fmu, record=["*"], stop=1)
    end = running.iloc[-1]
    assert running["rotor.w"].to_numpy() == pytest.approx(end["rotor.w"], rel=1e-6)
    assert end["turbine.power"] == pytest.approx(end["compressor.power"] + end["fan.power"])
    m_flow, T_cabin = end["valve.m_flow"], gas.AIR.T_from_h(end["turbine.b.h"])
    assert T_cabin < 260
    cooling = m_flow * np.diff(PropsSI("H", "T", [T_cabin, 380], "P", 1e3, "Air"))[0]
    assert cooling == pytest.approx(end["x.Q"] + end["fan.power"], rel=2e-3)

    off = run(fmu, set={"valve.area": 0}, record=["*"], stop=1).iloc[0]
    assert off["rotor.w"] == pytest.approx(0, abs=0.01)
    assert off[["duct.p", "header.p"]].to_numpy(float) == pytest.approx(ATM)
    assert off["x.hot.T"] == pytest.approx(300)
