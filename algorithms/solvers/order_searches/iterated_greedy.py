"""Iterated greedy (Ruiz and Stützle, 2007), which also searches the partial order (Dubois-Lacoste,
Pagnozzi and Stützle, 2017)."""

import math

import numpy as np

from swarmtune.algorithms.core.bits import copy
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.generator import below, uniform
from swarmtune.algorithms.core.orders import move_block
from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.problem import Encoding, Instance
from swarmtune.algorithms.core.run import Run, count, evaluate_row, finished, progress, spend
from swarmtune.algorithms.core.solver import Solver
from swarmtune.algorithms.core.structure import Reals, operation
from swarmtune.algorithms.core.structured_moves import Insertions
from swarmtune.algorithms.solvers.parts.moves import draw_order


class IteratedGreedy(Solver):
    """Each place that is weighed for an element counts as one evaluation."""

    name = "iterated_greedy"
    summary = "Takes a few elements out of an order, and puts each back at its best place."
    encoding = Encoding.PERMUTATION
    defaults = {"decoder": "complete"}
    default_budget = Budget("10000n")
    settings = {"ruiz": {"removed": 4, "temperature": 0.4, "partial_search": False}}

    removed: int = parameter(
        2, "Elements taken out in an iteration.", valid=(1, 10**6), search=(1, 12), log=True
    )
    temperature: float = parameter(
        0.7,
        "For accepting a worse order, in tenths of the cost for each element.",
        valid=(0, 1e6),
        search=(0.05, 3),
        log=True,
    )
    partial_search: bool = parameter(
        True, "The rest is improved by insertions before they go back."
    )
    cooling: float = parameter(
        1.0,
        "The temperature falls evenly over the budget, to this share of itself.",
        valid=(0, 1),
        search=(0, 1),
        extension=True,
    )

    insertions: Insertions
    current: Reals
    candidate: Reals
    cost: float

    def allocate(self, instance: Instance) -> None:
        self.insertions = instance.insertions(self.objective_for(instance))
        self.current, self.candidate = np.zeros((2, instance.size))

    @operation
    def start(self, run: Run) -> None:
        """The construction of Nawaz, Enscore and Ham (1983)."""
        row, weights = self.candidate, self.insertions.weights
        draw_order(run, row)
        for source in range(run.size):
            place = source
            while place and weights[int(row[place - 1])] < weights[int(row[source])]:
                place -= 1
            move_block(row, source, place, 1)
        evaluate_row(run, row, -np.inf)
        self.cost = _complete(self, run, 0)
        copy(self.current, row)

    @operation
    def iterate(self, run: Run) -> None:
        kept = max(run.size - self.removed, 0)
        copy(self.candidate, self.current)
        for length in range(run.size, kept, -1):
            move_block(self.candidate, below(run.generator, length), length - 1, 1)
        if self.partial_search:
            _descend(self, run, kept, np.inf)
        cost = _complete(self, run, kept)
        level = self.temperature * (1 - (1 - self.cooling) * progress(run))
        slack = -level * math.log(1 - uniform(run.generator)) * abs(self.cost) / (10 * run.size)
        if cost <= self.cost or cost <= self.cost + slack:
            self.cost = cost
            copy(self.current, self.candidate)


@compiled
def _complete(search: IteratedGreedy, run: Run, kept: int) -> float:
    cost = np.inf
    for length in range(kept + 1, run.size + 1):
        cost = _reinsert(search, run, length, length - 1, 1)
    return _descend(search, run, run.size, cost)


@compiled
def _descend(search: IteratedGreedy, run: Run, length: int, cost: float) -> float:
    """Until no element has a better place."""
    first, failures, width = below(run.generator, length), 0, min(search.insertions.width, length)
    while failures < length and not finished(run):
        new_cost = _reinsert(search, run, length, first, width)
        failures = 0 if new_cost < cost else failures + width
        cost, first = new_cost, (first + width) % length
    return cost


@compiled
def _reinsert(search: IteratedGreedy, run: Run, length: int, first: int, width: int) -> float:
    if finished(run) or run.evaluations + length * width > run.max_evaluations:
        spend(run, length * width)
        return np.inf
    cost = search.insertions.move(search.candidate, length, first, width, run.generator)
    is_whole = length == run.size or not search.insertions.is_partial
    if count(run, cost if is_whole else np.inf, length * width):
        run.objective.to_point(search.candidate, run.best_point)
    return cost
