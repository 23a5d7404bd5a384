"""One search from one solution, until it stagnates: Figures A1 to A5 of Şenol's thesis.

The five searches differ only in `_limit`, but for random search, which draws in place of moving.
"""

import math
from enum import IntEnum

import numpy as np

from swarmtune.algorithms.core.bits import copy
from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.generator import chance, uniform
from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.run import Run, evaluate_own_move, evaluate_row, finished
from swarmtune.algorithms.core.solver import Component
from swarmtune.algorithms.core.structure import Reals
from swarmtune.algorithms.solvers.parts.moves import Moves, draw_row, perturb

_MEMORY = 50  # Moves, in the running mean of their effects.


class Rule(IntEnum):
    ANNEALING = 0
    THRESHOLD = 1
    DELUGE = 2
    GREEDY = 3
    RANDOM = 4


class Cooling(Component):
    relative_level: float = parameter(
        0.0,
        "The first temperature, threshold or level, as a multiple of the cost's usual change in a "
        "move; 0 keeps the paper's.",
        valid=(0, 1e6),
        search=(0.003, 3),
        log=True,
        extension=True,
    )
    cooling_interval: int = parameter(
        1,
        "It falls once in this many moves.",
        valid=(1, 10**9),
        search=(1, 3000),
        log=True,
        extension=True,
    )


class Trajectory(Component):
    moves: Moves

    rule: int
    first_level: float
    decay: float
    most_failures: int
    is_relative: bool
    interval: int
    scale: float
    changes: int
    current: Reals
    neighbour: Reals

    def allocate(self, instance: Instance) -> None:
        self.current, self.neighbour = np.zeros((2, instance.size))
        self.interval = 1


@inlined
def set_level(search: Trajectory, cooling: Cooling, level: float, decay: float) -> None:
    search.is_relative = cooling.relative_level > 0
    search.first_level = cooling.relative_level if search.is_relative else level
    search.decay, search.interval = decay, cooling.cooling_interval


@inlined
def _limit(search: Trajectory, run: Run, level: float, cost: float, best: float) -> float:
    """A neighbour is accepted if it costs less than this."""
    if search.rule == Rule.THRESHOLD:
        return cost + level * (search.scale if search.is_relative else 1.0)
    if search.rule == Rule.ANNEALING:  # The paper's temperature is for a relative difference.
        unit = search.scale if search.is_relative else abs(cost)
        return cost - level * unit * math.log(1 - uniform(run.generator))
    if search.rule == Rule.DELUGE:
        return max(cost, best + level * (search.scale if search.is_relative else abs(best)))
    return cost


@compiled
def descend(search: Trajectory, run: Run, best: Reals, best_cost: float) -> float:
    """Replace `best` by the best solution on the way from it, and return that one's cost."""
    current, neighbour = search.current, search.neighbour
    copy(current, best)
    cost, level, failures, until_cooling = best_cost, search.first_level, 0, search.interval
    while failures < search.most_failures and not finished(run):
        limit = _limit(search, run, level, cost, best_cost) if cost < np.inf else cost
        copy(neighbour, current)
        new_cost = _try_move(search, run, np.inf if search.is_relative else limit)
        change = abs(new_cost - cost)
        if search.rule != Rule.RANDOM and 0 < change < np.inf:
            search.changes = min(search.changes + 1, _MEMORY)
            search.scale += (change - search.scale) / search.changes
        if new_cost < limit or cost == np.inf:
            cost = new_cost
            copy(current, neighbour)
        failures, until_cooling = failures + 1, until_cooling - 1
        if cost < best_cost:
            best_cost, failures = cost, 0
            copy(best, current)
        if until_cooling == 0:
            level, until_cooling = level * search.decay if level > 1e-200 else 0.0, search.interval
    return best_cost


@inlined
def _try_move(search: Trajectory, run: Run, bound: float) -> float:
    if search.rule == Rule.RANDOM:
        draw_row(search.moves, run, search.neighbour)
    elif 0 < run.objective.own_move_evaluations <= run.max_evaluations - run.evaluations and chance(
        run.generator, search.moves.own_share
    ):
        return evaluate_own_move(run, search.neighbour)
    else:
        perturb(search.moves, run, search.neighbour)
    return evaluate_row(run, search.neighbour, bound)
