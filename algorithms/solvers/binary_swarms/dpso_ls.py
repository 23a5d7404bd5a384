"""The discrete swarm with local search: Güner (2006), section 4.3."""

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.run import Run
from swarmtune.algorithms.core.structure import operation
from swarmtune.algorithms.solvers.binary_swarms.dpso import Dpso
from swarmtune.algorithms.solvers.parts.local_search import LocalSearch, improve


class DpsoLs(Dpso):
    name = "dpso_ls"
    summary = "dpso, with a local search from the global best after every iteration."
    default_budget = Budget(iterations=250)

    search: LocalSearch

    @operation
    def polish(self, run: Run) -> None:
        self.global_cost = improve(self.search, self.moves, run, self.global_best, self.global_cost)
