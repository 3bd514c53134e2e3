"""The units, other than SI, in which the sources give their values."""

import math

ATM = 101_325.0
"""A standard atmosphere, in Pa."""

CELSIUS = 273.15
"""0 °C, in K."""

KGF_CM2 = 98_066.5
"""A kgf/cm², in Pa."""

RPM = math.pi / 30
"""A revolution a minute, in rad/s."""
