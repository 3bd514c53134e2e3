"""One table held against another, such as a rig's log against an FMU's expected outputs."""

from .compare_tables import compare
from .differences import Differences

__all__ = ["Differences", "compare"]
