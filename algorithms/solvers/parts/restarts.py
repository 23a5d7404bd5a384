"""Where a binary search begins, and when it begins again."""

import numpy as np

from swarmtune.algorithms.core.bits import Bits, flip
from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.generator import chance
from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.run import Run
from swarmtune.algorithms.core.solver import Component

EVEN_SHARE = 0.5


class Restarts(Component):
    open_share: float = parameter(
        EVEN_SHARE,
        "Share of facilities open at the start.",
        valid=(0.001, 1),
        search=(0.02, 0.6),
        log=True,
        extension=True,
    )
    restart_after: float = parameter(
        0.0,
        "Start afresh after this many times n evaluations without improvement; 0 is never.",
        valid=(0, 1e9),
        search=(3, 1000),
        log=True,
        extension=True,
    )

    record: float
    record_evaluations: int


@compiled
def draw_start(restarts: Restarts, run: Run, solution: Bits) -> None:
    restarts.record = np.inf
    restarts.record_evaluations = run.evaluations
    for position in range(len(solution)):
        solution[position] = 0
    for index in range(run.size):
        if chance(run.generator, restarts.open_share):
            flip(solution, index)


@inlined
def stagnant(restarts: Restarts, run: Run, cost: float) -> bool:
    """Whether to restart, given the best cost since the last start."""
    if cost < restarts.record:
        restarts.record = cost
        restarts.record_evaluations = run.evaluations
    waited = run.evaluations - restarts.record_evaluations
    return 0 < restarts.restart_after * run.size <= waited
