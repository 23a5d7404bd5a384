"""The local search of Güner (2006), Figure 4.3, without a swarm."""

import numpy as np

from swarmtune.algorithms.core.bits import Bits, empty_bits
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.run import Run, evaluate
from swarmtune.algorithms.core.solver import Solver
from swarmtune.algorithms.core.structure import operation
from swarmtune.algorithms.solvers.parts.local_search import LocalSearch, improve
from swarmtune.algorithms.solvers.parts.neighbourhood import Neighbourhood
from swarmtune.algorithms.solvers.parts.restarts import Restarts, draw_start, stagnant


class FlipSearch(Solver):
    name = "flip_search"
    summary = "The local search of cpso_ls and dpso_ls (Güner, 2006), repeated on its own."
    default_budget = Budget(iterations=250)
    unused = ("decoder",)

    search: LocalSearch
    restarts: Restarts
    moves: Neighbourhood

    solution: Bits
    cost: float

    def allocate(self, instance: Instance) -> None:
        self.solution = empty_bits(instance.size)

    @operation
    def start(self, run: Run) -> None:
        draw_start(self.restarts, run, self.solution)
        self.cost = evaluate(run, self.solution, np.inf)

    @operation
    def iterate(self, run: Run) -> None:
        self.cost = improve(self.search, self.moves, run, self.solution, self.cost)
        if stagnant(self.restarts, run, self.cost):
            self.start(run)
