"""Random moves on a binary solution: the thesis's flip and, as an extension, the exchange."""

import numpy as np

from swarmtune.algorithms.core.bits import Bits, count_set, find_set, flip, is_set
from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.generator import Generator, below, chance
from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.problem import SIMILAR_KEPT, Instance
from swarmtune.algorithms.core.solver import Component
from swarmtune.algorithms.core.structure import IntegerRows

NOTHING = -1
_PARTNER_TRIES = 8


class Neighbourhood(Component):
    exchange_share: float = parameter(
        0.0,
        "Share of moves that close one facility and open another; the others flip one.",
        valid=(0, 1),
        search=(0, 0.95),
        extension=True,
    )
    exchange_reach: int = parameter(
        0,
        "An exchange opens one of this many facilities most like the closed one; 0 is any.",
        valid=(0, SIMILAR_KEPT),
        search=(4, SIMILAR_KEPT),
        log=True,
        extension=True,
    )

    size: int
    similar: IntegerRows

    def allocate(self, instance: Instance) -> None:
        self.size = instance.size
        self.similar = instance.similar if self.exchange_reach else np.zeros((0, 0), np.int64)


@inlined
def draw_move(moves: Neighbourhood, generator: Generator, solution: Bits) -> tuple[int, int]:
    """Two bits to flip; the second is `NOTHING` for a plain flip."""
    if chance(generator, moves.exchange_share):
        return _draw_exchange(moves, generator, solution)
    return below(generator, moves.size), NOTHING


@compiled
def _draw_exchange(moves: Neighbourhood, generator: Generator, solution: Bits) -> tuple[int, int]:
    count = count_set(solution)
    if count == 0:
        return below(generator, moves.size), NOTHING
    leaving = find_set(solution, below(generator, count))
    reach = min(moves.exchange_reach, moves.similar.shape[1])
    for _ in range(_PARTNER_TRIES):
        drawn = below(generator, reach if reach else moves.size)
        entering = moves.similar[leaving, drawn] if reach else drawn
        if not is_set(solution, entering):
            return leaving, entering
    return leaving, NOTHING


@inlined
def apply_move(solution: Bits, move: tuple[int, int]) -> None:
    """Make a move, or undo it."""
    flip(solution, move[0])
    if move[1] != NOTHING:
        flip(solution, move[1])
