"""What a controller of the bleed air must do. Each test runs for all of those in conftest.py.

pytest --ramair-report=report.html      # add -k python for one controller, or --runxfail to
                                        # count the original algorithm's failures as failures
"""

import pytest

from ramair.workbench import reaches, stays

original_fails = pytest.mark.usefixtures("fails_with_the_original")


def test_the_supply_is_at_180_degrees_before_ice_protection(flight):
    assert stays(flight(), "T_supply", above="170 degC", below="190 degC", until="20 s")


def test_the_wing_gets_no_air_until_5_s_after_the_announcement(flight):
    assert stays(flight(), "m_ice", below="0.01 kg/s", until="25 s")


def test_the_wing_reaches_its_pressure(flight):
    assert reaches(flight(), "p_ice", above="1.6 bar", by="50 s")


def test_the_wing_is_never_over_pressure(flight):
    assert stays(flight(), "p_ice", below="1.9 bar")


def test_the_supply_settles_at_230_degrees(flight):
    assert stays(flight(), "T_supply", above="220 degC", below="240 degC", after="55 s")


def test_a_normal_opening_stays_under_the_limit(flight):
    assert stays(flight(), "T_supply", below="260 degC")


def test_a_normal_opening_raises_no_warning(flight):
    assert stays(flight(), "ice_warning", equals=False)


@original_fails
def test_a_fast_opening_stays_under_the_limit(flight):
    assert stays(flight("fast_opening"), "T_supply", below="260 degC")


@original_fails
def test_a_jammed_louvre_overheats_the_supply_for_under_5_s(flight):
    assert stays(flight("louvre_jammed"), "T_supply", below="260 degC", grace="5 s")


@original_fails
def test_a_jammed_louvre_leaves_air_conditioning_its_air(flight):
    assert stays(flight("louvre_jammed"), "m_conditioning", above="0.23 kg/s")


@original_fails
def test_a_jammed_louvre_does_not_trip_the_side(flight):
    assert stays(flight("louvre_jammed"), "tripped", equals=False)


@original_fails
def test_a_jammed_louvre_raises_the_warning(flight):
    assert reaches(flight("louvre_jammed"), "ice_warning", equals=True, by="60 s")


@original_fails
def test_both_faults_do_not_trip_the_side(flight):
    assert stays(flight("fast_opening", "louvre_jammed"), "tripped", equals=False)
