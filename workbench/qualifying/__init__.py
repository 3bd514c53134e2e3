"""Whether a model suits a rig's step: its accuracy there, and the time that a step takes."""

from .qualification import Qualification
from .qualify_model import qualify

__all__ = ["Qualification", "qualify"]
