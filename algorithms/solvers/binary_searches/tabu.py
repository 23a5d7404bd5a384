"""Tabu search over flips, after Michel and Van Hentenryck (2004), with restarts."""

import numpy as np

from swarmtune.algorithms.core.bits import Bits, count_set, empty_bits, find_set, flip
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import inlined
from swarmtune.algorithms.core.generator import below
from swarmtune.algorithms.core.objective import AFRESH, Objective
from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.run import Run, evaluate, spend
from swarmtune.algorithms.core.solver import Solver
from swarmtune.algorithms.core.structure import Integers, Reals, operation
from swarmtune.algorithms.solvers.parts.restarts import Restarts, draw_start, stagnant

_NO_FLIP = -1


class Tabu(Solver):
    """An iteration weighs all n flips and makes one, so it counts as n evaluations."""

    name = "tabu"
    summary = "Tabu search (Michel and Van Hentenryck, 2004) with restarts."
    default_budget = Budget("100000n")
    defaults = {"open_share": 0.1, "restart_after": 100.0}
    unused = ("decoder",)

    shortest_tenure: int = parameter(
        2,
        "A flip cannot be undone for at least this many iterations.",
        valid=(0, 10_000),
        search=(1, 10),
        log=True,
    )
    longest_tenure: int = parameter(
        10,
        "The tenure shrinks after a gain, and otherwise grows up to this.",
        valid=(0, 10_000),
        search=(2, 50),
        log=True,
    )
    restarts: Restarts

    solution: Bits
    gains: Reals
    free_from: Integers
    tenure: int
    last_flip: int

    def objective_for(self, instance: Instance) -> Objective:
        return instance.objective_with_gains()

    def allocate(self, instance: Instance) -> None:
        self.solution = empty_bits(instance.size)
        self.gains = np.zeros(instance.size)
        self.free_from = np.zeros(instance.size, np.int64)

    @operation
    def start(self, run: Run) -> None:
        draw_start(self.restarts, run, self.solution)
        evaluate(run, self.solution, -np.inf)
        for index in range(run.size):
            self.free_from[index] = 0
        self.tenure, self.last_flip = self.shortest_tenure, AFRESH

    @operation
    def iterate(self, run: Run) -> None:
        solution = self.solution
        run.binary.flip_gains(solution, self.last_flip, self.gains)
        spend(run, run.size - 1)  # The flip that is made is the last of the n.
        chosen = _best_flip(self, run)
        self.tenure = min(self.tenure + (1 if chosen == _NO_FLIP else -1), self.longest_tenure)
        self.tenure = max(self.tenure, self.shortest_tenure)
        if chosen == _NO_FLIP:
            count = count_set(solution)
            chosen = below(run.generator, count if count > 1 else run.size)
            chosen = find_set(solution, chosen) if count > 1 else chosen
        flip(solution, chosen)
        self.last_flip, self.free_from[chosen] = chosen, run.iterations + 1 + self.tenure
        # Gains gather rounding errors, so they only steer; costs are evaluated anew.
        if stagnant(self.restarts, run, evaluate(run, solution, self.restarts.record)):
            self.start(run)


@inlined
def _best_flip(search: Tabu, run: Run) -> int:
    """The most improving flip that is not tabu. The scan starts anywhere, to break ties."""
    chosen, most, index = _NO_FLIP, 0.0, below(run.generator, run.size)
    for _ in range(run.size):
        if search.gains[index] > most and search.free_from[index] <= run.iterations:
            chosen, most = index, search.gains[index]
        index = index + 1 if index + 1 < run.size else 0
    return chosen
