"""Surfaces in a supercooled cloud: the water that they catch, and where it freezes."""

from .cloud import Cloud
from .leading_edge import LeadingEdge
from .piccolo import PiccoloJets
from .stagnation import StagnationLine
from .surface import WetSurface

__all__ = ["Cloud", "LeadingEdge", "PiccoloJets", "StagnationLine", "WetSurface"]
