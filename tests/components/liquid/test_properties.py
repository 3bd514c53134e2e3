import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from ramair.components.liquid import GLYCOL, OIL, WATER, Liquid
from ramair.modelling import ModelError


def like_paratherm():
    T = np.array([313.15, 373.15])
    viscosity, density = (PropsSI(key, "T", T, "P", 1e5, "INCOMP::PHE") for key in "VD")
    return Liquid.oil(*(viscosity / density))


@pytest.mark.parametrize(
    ("liquid", "name", "lowest", "p", "bounds"),
    [
        (WATER, "Water", 273.2, 5e5, (1e-4, 1e-3, 1e-3, 1e-3)),
        (WATER, "Water", 273.2, 2e7, (1e-3, 4e-3, 0.03, 0.03)),
        (GLYCOL, "INCOMP::MEG-50%", 238.15, 1e5, (1e-4, 1e-3, 1e-3, 1e-3)),
        (like_paratherm(), "INCOMP::PHE", 273.2, 1e5, (1e-4, 1e-3, 0.015, 1e-3)),
    ],
)
def test_against_coolprop(liquid, name, lowest, p, bounds):
    T = np.linspace(lowest, liquid.T_max, 41)
    ours = liquid.density(T, p), liquid.cp(T, p), liquid.viscosity(T), liquid.conductivity(T)
    for key, values, bound in zip("DCVL", ours, bounds, strict=True):
        assert values == pytest.approx(PropsSI(key, "T", T, "P", p, name), rel=bound), key


def test_water_boils_and_yields_and_is_throttled_as_in_coolprop():
    T = np.linspace(273.2, 418, 41)
    assert WATER.vapour_pressure(T) == pytest.approx(PropsSI("P", "T", T, "Q", 0, "Water"), 1e-3)
    yielding = PropsSI("isothermal_compressibility", "T", T, "P", 5e5, "Water")
    assert WATER.bulk_modulus(T) == pytest.approx(1 / yielding, rel=2e-3)
    behind = PropsSI("T", "H", PropsSI("H", "T", T, "P", 2e7, "Water"), "P", 5e5, "Water")
    assert WATER.T_from_h(WATER.h(T, 2e7), 5e5) == pytest.approx(behind, abs=0.1)


def test_the_oil_has_its_grade():
    T = np.array([313.15, 373.15])
    assert OIL.viscosity(T) / OIL.density(T) == pytest.approx([46e-6, 6.8e-6], rel=1e-3)


@pytest.mark.parametrize("liquid", [WATER, GLYCOL, OIL, Liquid.constant(800, 2000)], ids=str)
@pytest.mark.parametrize("p", [1e4, 3.5e7])
def test_enthalpy_has_the_slope_cp_and_an_inverse(liquid, p):
    T = np.linspace(liquid.T_min, liquid.T_max, 30)
    slope = (liquid.h(T + 1e-3, p) - liquid.h(T - 1e-3, p)) / 2e-3
    assert slope == pytest.approx(liquid.cp(T, p), rel=1e-6)
    assert liquid.T_from_h(liquid.h(T, p), p) == pytest.approx(T, abs=1e-5)


def table(**columns):
    given = {"density": 900, "cp": 2000, "viscosity": 0.01, "conductivity": 0.1} | columns
    return Liquid.from_table([280, 300, 320, 340, 360], **given)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: table(cp=[2000, 2100]), "cp needs a positive number"),
        (lambda: table(density=-1), "density needs a positive number"),
        (lambda: table(cp=[2000, 2050, 2700, 2150, 2200]), "cp misses its table"),
        (lambda: Liquid.oil(46, 6.8), "in m2/s"),
        (lambda: WATER.allowing(T_max=100), "T_min < T_max"),
    ],
)
def test_bad_data_is_refused(make, message):
    with pytest.raises(ModelError, match=message):
        make()
