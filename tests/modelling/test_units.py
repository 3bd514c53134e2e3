import math

import pytest
from scipy import constants

from ramair.modelling import RamairError
from ramair.modelling.units import parse_value


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("4000 ft", "m", 1219.2),
        ("5 deg C", "K", 278.15),
        ("-40°F", "K", 233.15),
        ("60 rpm", "rad/s", 2 * math.pi),
        ("2 kgf/cm²", "Pa", 196133),
        ("3 kW/(m2.K)", "W/(m^2*K)", 3000),
        ("50 %", "1", 0.5),
        ("true", None, 1),
        ("2 Second", "s", 2),
        ("2 Volts", "V", 2),
        ("2 AMPS", "A", 2),
        ("2 bara", "Pa", 2e5),
        ("2 kPa (abs)", "Pa", 2e3),
        ("1 psia", "Pa", constants.psi),
        ("1 kg/cm²", "Pa", 1e4 * constants.g),
        ("2 barg + 1013 hPa", "Pa", 301_300),
        ("1 psig + 1 atm", "Pa", constants.psi + constants.atm),
        *[(f"60 {unit}", "rad/s", 2 * math.pi) for unit in ("rev/min", "U/min", "r/min", "RPM")],
        *[(f"20 {unit}", "K", 293.15) for unit in ("Celsius", "Grad C", "C", "DegC", "℃")],
        ("60 gpm", "m3/s", constants.gallon),
        ("60 cfm", "m3/s", constants.foot**3),
        ("60 LPM", "m3/s", 1e-3),
        ("60 nanolitre/min", "m3/s", 1e-12),
        *[(f"2 {unit}", "W/(m2.K)", 2) for unit in ("W/m2K", "W/m²°C", "W/m^2-K", "W m-2 K-1")],
        ("2 W/mK", "W/(m.K)", 2),
        ("2 kJ/kg K", "J/(kg.K)", 2e3),
        ("2 g", "m/s2", 2 * constants.g),
        ("2 mg", "m/s2", 2e-3 * constants.g),
        ("2 g", "kg", 2e-3),
        ("2 ms-1", "m/s", 2),
        ("2 ms-1", "Hz", 2e3),
        ("2 Nm", "N.m", 2),
        ("2 mNm", "N.m", 2e-3),
        ("2 nm", "m", 2e-9),
        ("1 ft-lb", "N.m", constants.foot * constants.lbf),
        ("2 MW", "W", 2e6),
        ("2 mW", "W", 2e-3),
        ("9 delta_degF", "K", 5),
    ],
)
def test_values_with_units(text, unit, value):
    assert parse_value("x", text, unit) == pytest.approx(value, rel=1e-9, abs=0)


def test_a_temperature_difference_has_no_offset():
    assert parse_value("x", "9 degF", "K", relative=True) == pytest.approx(5)


@pytest.mark.parametrize("text", ["50 Hz", "2200 1/min", "3 m", "fast", "nan", "1 m**9**9**9"])
def test_values_that_are_no_speed_of_rotation(text):
    with pytest.raises(RamairError, match="speed"):
        parse_value("speed", text, "rad/s")


@pytest.mark.parametrize(
    ("units", "target", "message"),
    [
        ("dBm dBW decibelmilliwatt", "W", "logarithmic"),
        ("dB Np octave", "1", "logarithmic"),
        ("nl/min Nl/min NL/h Nm3/h Nm³/h Sm3/h ln/min ls/min sccm SCFM slpm", "m3/s", "normal or"),
        ("barg psig PSIG kPag bar(g) bar_rel barü", "Pa", "gauge pressure. State the ambient"),
        ("grad Grad", "rad", "degrees or gradians"),
        ("Grad", "1", "degrees or gradians"),
        ("MV", "V", "milli or mega"),
        ("MBtu/h MMBtu/h", "W", "thousand"),
        ("ton mt Mg", "kg", "short, long|not a known"),
        ("as Ps Ms", "s", "not a known"),
        ("Mbar mpa", "Pa", "not a known"),
        ("ML/d ccm", "m3/s", "not a known"),
        ("W,x W#k", "W", "not a known"),
        ("cycles/s", "Hz", "angle"),
        ("mN", "N.m", "dimensions differ"),
        ("mm", "m2", "dimensions differ"),
        ("W/mK", "W/K", "dimensions differ"),
        ("(" * 600 + "m" + ")" * 600, "m", "limit of 200"),
    ],
)
def test_a_spelling_that_could_be_misread_is_refused(units, target, message):
    for unit in units.split():
        with pytest.raises(RamairError, match=message):
            parse_value("x", f"1 {unit}", target)


def test_a_difference_of_gauge_pressures_needs_no_ambient():
    assert parse_value("dp", "2 barg", "Pa", relative=True) == pytest.approx(2e5)
    with pytest.raises(RamairError, match="must be a pressure with a unit"):
        parse_value("p", "2 barg + 1.013", "Pa")
