"""Thermal and electrical parts at one instant."""

from pytest import approx

from ramair.components import electrical, thermal
from ramair.components.materials import Metal

from ..instants import instant


def test_a_metal_body_warms_by_its_heat_capacity_at_its_temperature():
    metal = Metal(8000, (300, 500), (400, 600), (16, 16))
    at = instant(thermal.MetalBody(metal, 1e-3, 400), {"port.Q": 200})
    assert [at["port.T"], at["der(T)"]] == approx([400, 200 / (8 * 500)])


def test_a_hot_winding_gives_off_its_joule_heat():
    at = instant(electrical.HeatingResistor(10, alpha=4e-3), {"p.v": 9, "n.v": 3, "port.T": 343.15})
    assert [at["p.i"], at["port.Q"]] == approx([0.5, -3])
