"""A genetic search with two populations, after Debels and Vanhoucke (2007).

The children of schedules that were packed to the left are packed to the right, and the other way
round. So building a child also justifies it (Valls, Ballestín and Quintanilla, 2005).
"""

import numpy as np

from swarmtune.algorithms.core.bits import copy
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.decoders import sort_by
from swarmtune.algorithms.core.generator import below, between, chance, other_than, uniform
from swarmtune.algorithms.core.parameters import Values, parameter
from swarmtune.algorithms.core.problem import Encoding, Instance
from swarmtune.algorithms.core.run import Run, count, finished, progress
from swarmtune.algorithms.core.solver import Solver, check_population
from swarmtune.algorithms.core.structure import Integers, Reals, operation
from swarmtune.algorithms.core.structured_moves import Justification
from swarmtune.algorithms.solvers.order_searches.pool import Pool, admit, shrink, worst
from swarmtune.algorithms.solvers.parts.moves import insert

_FORWARD = 0
_FEWEST = 4


class Genetic(Solver):
    """An iteration is one child. Each schedule, in either direction, is one evaluation."""

    name = "genetic"
    summary = "A shrinking population of orders, kept apart; it justifies each schedule."
    encoding = Encoding.PERMUTATION
    defaults = {"decoder": "complete"}
    default_budget = Budget("1000n")

    population_size: int = parameter(
        30,
        "Orders for each direction at the start; four are left at the end.",
        valid=(_FEWEST, 10**5),
        search=(8, 100),
        log=True,
    )
    spacing: float = parameter(
        0.04,
        "Orders compete for one seat if their elements' places differ by less than this share of "
        "n, in the mean. It falls to 0 over the budget.",
        valid=(0, 1),
        search=(0.003, 0.2),
        log=True,
    )
    crossover: float = parameter(
        0.5,
        "The usual share of one parent that is put into the other's order.",
        valid=(0, 1),
        search=(0.1, 0.9),
    )
    shifts: float = parameter(
        1.0,
        "The mean number of elements that a child then moves.",
        valid=(0, 1000),
        search=(0.1, 5),
        log=True,
    )
    scatter: float = parameter(
        0.5,
        "How far the first orders stray from going by urgency.",
        valid=(0.001, 1000),
        search=(0.05, 3),
        log=True,
    )
    undelayed_share: float = parameter(
        0.3,
        "Share of schedules in which no job waits that could start: the parallel scheme.",
        valid=(0, 1),
        search=(0, 1),
    )
    passes: int = parameter(
        2,
        "A child that earns a seat is justified up to this many more times, while it gains.",
        valid=(0, 1000),
        search=(0, 4),
    )

    justification: Justification
    forward: Pool
    child: Reals
    keys: Reals
    order: Integers
    spare: Integers

    @classmethod
    def check_fits(cls, values: Values, instance: Instance) -> None:
        super().check_fits(values, instance)
        check_population("population_size", int(values["population_size"]), instance)

    def allocate(self, instance: Instance) -> None:
        self.justification = instance.justification(self.objective_for(instance))
        self.forward = Pool(self.population_size, instance.size, self.justification.directions)
        self.child, self.keys = np.zeros((2, instance.size))
        self.order, self.spare = np.zeros((2, instance.size), np.int64)

    @operation
    def start(self, run: Run) -> None:
        for born in range(2 * self.population_size):
            direction = born % self.justification.directions
            for element, urgency in enumerate(self.justification.urgencies[direction]):
                self.keys[element] = self.scatter * uniform(run.generator) - urgency
            sort_by(self.keys, self.order, self.spare)
            copy(self.child, self.order)
            _raise(self, run, direction)

    @operation
    def iterate(self, run: Run) -> None:
        direction = below(run.generator, self.justification.directions)
        pool = self.forward if direction == _FORWARD else self.forward.following
        shrink(pool, round(self.population_size - (self.population_size - _FEWEST) * progress(run)))
        father = below(run.generator, pool.size)
        mother = other_than(run.generator, pool.size, father)
        changed = _cross(self, run, pool.places[father], pool.places[mother])
        for _ in range(max(int(self.shifts + uniform(run.generator)), not changed)):
            insert(run.generator, self.child, 1)
        _raise(self, run, direction)


@compiled
def _cross(search: Genetic, run: Run, father: Integers, mother: Integers) -> bool:
    """A stretch of the father takes the mother's order. Returns whether that changed it."""
    length = min(int(run.size * search.crossover * between(run.generator, 0.5, 1.5)), run.size)
    start = place = below(run.generator, run.size - length + 1)
    for element in range(run.size):
        search.child[father[element]], search.order[mother[element]] = element, element
    changed = False
    for element in search.order:
        if start <= father[element] < start + length:
            changed |= father[element] != place
            search.child[place], place = element, place + 1
    return changed


@compiled
def _raise(search: Genetic, run: Run, direction: int) -> None:
    """Build the child, and offer it to the population of the next direction."""
    justification, passes, before = search.justification, search.passes, np.inf
    without_delay = chance(run.generator, search.undelayed_share)
    while not finished(run):
        cost = justification.build(search.child, direction, without_delay)
        if count(run, cost if direction == _FORWARD else np.inf, 1):
            copy(run.best_point, justification.point)
        direction, without_delay = (direction + 1) % justification.directions, False
        pool = search.forward if direction == _FORWARD else search.forward.following
        goes_on = passes > 0 and cost < before and cost <= pool.costs[worst(pool, 0)]
        admit(pool, run, search.child, cost, search.spacing * (1 - progress(run)))
        # Only a forward schedule can be the run's best, so a backward record needs one more pass.
        if cost >= run.best_cost and not (goes_on and justification.directions > 1):
            return
        passes, before = passes - 1, cost
