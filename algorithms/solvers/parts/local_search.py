"""The local search of Güner (2006), Figure 4.3."""

import numpy as np

from swarmtune.algorithms.core.bits import Bits, copy, empty_bits
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.run import Run, evaluate, finished
from swarmtune.algorithms.core.solver import Component
from swarmtune.algorithms.solvers.parts.neighbourhood import (
    NOTHING,
    Neighbourhood,
    apply_move,
    draw_move,
)


class LocalSearch(Component):
    perturbation: int = parameter(
        2,
        "Random moves that shake the best solution before each local search.",
        valid=(0, 10_000),
        search=(1, 16),
        log=True,
    )
    patience: float = parameter(
        1.0,
        "The local search ends after this many times n failed moves.",
        valid=(0, 1e6),
        search=(0.1, 30),
        log=True,
    )
    reset_failures: bool = parameter(
        True,
        "An improvement resets the count of failed moves; false is another reading of Figure 4.3.",
        searched=False,
    )

    current: Bits

    def allocate(self, instance: Instance) -> None:
        self.current = empty_bits(instance.size)


@compiled
def improve(
    search: LocalSearch, moves: Neighbourhood, run: Run, best: Bits, best_cost: float
) -> float:
    """Shake `best`, descend, and replace it if the result is no worse. Returns its cost."""
    current = search.current
    copy(current, best)
    previous = (NOTHING, NOTHING)
    for _ in range(search.perturbation):
        move = draw_move(moves, run.generator, current)
        while move == previous and run.size > 2:  # It would undo the last one.
            move = draw_move(moves, run.generator, current)
        apply_move(current, move)
        previous = move
    cost = evaluate(run, current, np.inf)
    failures = 0
    while failures < search.patience * run.size and not finished(run):
        move = draw_move(moves, run.generator, current)
        apply_move(current, move)
        neighbour_cost = evaluate(run, current, cost)
        if neighbour_cost < cost:
            cost = neighbour_cost
            if search.reset_failures:
                failures = 0
        else:
            apply_move(current, move)
            failures += 1
    if cost <= best_cost and cost < np.inf:
        copy(best, current)
    return min(cost, best_cost)
