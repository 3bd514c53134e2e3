"""Requirements on a result, each with a margin."""

from .limits import reaches, stays
from .stored_run import matches
from .verdict import Verdict

__all__ = ["Verdict", "matches", "reaches", "stays"]
