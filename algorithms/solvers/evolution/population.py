"""What the kinds of differential evolution share."""

import numpy as np

from swarmtune.algorithms.core.bits import copy
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import inlined
from swarmtune.algorithms.core.generator import below
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.problem import Encoding, Instance
from swarmtune.algorithms.core.run import Run, evaluate_point
from swarmtune.algorithms.core.structure import RealRows, Reals, operation
from swarmtune.algorithms.solvers.parts.bounds import draw_point
from swarmtune.algorithms.solvers.parts.islands import Population
from swarmtune.algorithms.solvers.parts.ranking import best_of, worst_of


class Evolution(Population):
    encoding = Encoding.REAL
    default_budget = Budget("10000n")

    population: RealRows
    costs: Reals
    trials: RealRows
    living: int  # The first so many.

    def __init__(self, values: Values, instance: Instance) -> None:
        self.living = self.members(values, instance)[1]
        super().__init__(values, instance)

    def allocate(self, instance: Instance) -> None:
        self.population, self.trials = np.zeros((2, self.living, instance.size))
        self.costs = np.zeros(self.living)

    @operation
    def start(self, run: Run) -> None:
        for target in range(self.living):
            draw_point(run, self.population[target])
            self.costs[target] = evaluate_point(run, self.population[target], np.inf)

    @operation
    def welcome(self, run: Run, neighbour: Run) -> None:
        costs = self.costs[: self.living]
        if neighbour.best_cost < costs[best_of(costs)]:
            worst = worst_of(costs)
            costs[worst] = neighbour.best_cost
            copy(self.population[worst], neighbour.best_point)


@inlined
def draw_other(run: Run, count: int, first: int, second: int, third: int) -> int:
    drawn = first
    while (drawn == first) | (drawn == second) | (drawn == third):
        drawn = below(run.generator, count)
    return drawn
