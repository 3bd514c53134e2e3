"""From a model to a sorted DAE.

The other folders import the compiler through this file alone. None of it is public.
"""

from .blocks import Assignment, Loop, Solution, dependencies, residuals_of, tears_of
from .buffered import Buffered
from .dae import Dae, sort_model, translate
from .events.staircases import JUMPING
from .events.stops import Stop
from .events.time_events import TimeEvents
from .events.when_clauses import Events, Trigger
from .expressions import (
    ONE,
    ZERO,
    Rewriter,
    column,
    frontier,
    is_linear_in,
    key,
    operands,
    operations,
    rebuild,
    scalars,
    size_of_terms,
    substitute,
    walk,
    walks_remembered,
)
from .flat import (
    NOWHERE,
    Assertion,
    Clock,
    Delay,
    Equation,
    FlatModel,
    Kind,
    RateGroup,
    Var,
    Variables,
    derivatives_of,
    symbols_of,
)
from .flattening.fingerprint import fingerprint
from .flattening.flatten import flatten
from .flattening.hierarchy import Instance, PortInstance, Tree
from .graphs import FREE, UnionFind, incidence, match, reach
from .look_ups import LOOK_UP, evaluable, evaluate
from .structure.initialisation import Initialisation
from .sympy_bridge import to_sympy
from .text import FUNCTION_NAMES, expression_text
