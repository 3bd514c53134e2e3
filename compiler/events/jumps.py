"""Make switches of the jumps in the sorted equations, and leave the kinks as they are."""

from __future__ import annotations

from collections.abc import Collection

import casadi as ca

from ..blocks import Block, Solution, downstream, expressions_of
from ..expressions import key, substitute
from ..flat import FlatModel, Var
from .continuity import is_continuous
from .levels import LevelWriter
from .motion import Motion
from .staircases import Sign
from .surfaces import Finder, Surface
from .switches import Switch


def make_switches(
    flat: FlatModel, blocks: list[Block], states: list[Var], contacts: Collection[Var]
) -> tuple[list[Block], list[Switch], set[Switch]]:
    """Returns the blocks on the switches' levels, the switches, and those that may slide.

    `contacts` are the flags of the stops, which have events of their own.
    """
    found = Finder(flat, blocks, states, contacts)
    surfaces = found.surfaces()
    if any(surface.motion is Motion.STATES for surface in surfaces):
        surfaces = _without_kinks(flat, blocks, surfaces, found.sinks)
    writer = LevelWriter(flat, surfaces)
    blocks = writer.blocks(blocks)
    flat.map_statements(writer.rewrite)
    switches = writer.switches()
    made = [*switches.values(), *(each.switch(flat, writer.rewrite) for each in found.watchers())]
    sliding = {s for f, s in switches.items() if f.motion is Motion.STATES and f.may_jump}
    return blocks, made, sliding


def _without_kinks(
    flat: FlatModel, blocks: list[Block], surfaces: list[Surface], sinks: list[ca.SX]
) -> list[Surface]:
    """Tries each surface in its own equations first, and then in all that follows from them."""
    writer = LevelWriter(flat, surfaces, as_written=True)
    blocks = writer.blocks(blocks)
    block_of = {block.members[0]: block for block in blocks}
    readers: dict[Var, list[int]] = {}
    for i, sink in enumerate(sinks):
        for var in flat.variables.within(sink):
            readers.setdefault(var, []).append(i)
    after, solution, kept = downstream(blocks, flat.variables), None, []
    for surface, switch in writer.switches().items():
        assert switch.level is not None
        if surface.motion is not Motion.STATES or surface.is_in_statement:
            continue
        level, stairs = switch.level.symbol, switch.staircase
        own = [e for user in surface.users for e in expressions_of(block_of[user])]
        if is_continuous(flat, own, level, stairs, switch.u):
            surface.may_jump = False
            continue
        solution = solution or Solution(blocks)
        reached = after([switch.level])
        following, stand_in = Solution(reached), flat.variables.flag("a level").symbol
        members = [switch.level, *(var for block in reached for var in block.members)]
        values = following.resolve(
            [sinks[i] for i in sorted({i for v in members for i in readers.get(v, ())})]
        )
        values += [residual for loop in following.loops for residual in loop.residuals]
        values = solution.resolve(substitute(values, {key(level): stand_in}))
        surface.may_jump = not is_continuous(
            flat, values, stand_in, stairs, solution.resolve([switch.u])[0]
        )
    for surface in surfaces:
        # The steps of `floor` are located anyway, since a step could pass over a whole period.
        if surface.may_jump or not isinstance(surface.jump.staircase, Sign):
            kept.append(surface)
    return kept
