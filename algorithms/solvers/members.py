"""The coalition's five searches, each on its own, with the middles of Table 3.1 as defaults."""

from typing import ClassVar

import numpy as np

from algorithms.core.budget import Budget
from algorithms.core.parameters import parameter
from algorithms.core.problem import Instance
from algorithms.core.run import Run, evaluate_row
from algorithms.core.solver import Solver
from algorithms.core.structure import Reals, operation
from algorithms.solvers.moves import draw_row
from algorithms.solvers.trajectory import Cooling, Rule, Trajectory, descend, set_level

_ABSOLUTE = ("relative_level", (0.0,))


class Member(Solver):
    """An iteration is one search. The next starts from its best, with the first level again."""

    encoding = None
    default_budget = Budget("1000n")
    rule: ClassVar[Rule]

    patience: int = parameter(
        625,
        "A search ends after this many moves without a new best.",
        valid=(1, 10**9),
        search=(20, 20_000),
        log=True,
    )
    search: Trajectory

    solution: Reals
    cost: float

    def allocate(self, instance: Instance) -> None:
        self.solution = np.zeros(instance.size)
        self.search.rule, self.search.most_failures = self.rule, self.patience

    @operation
    def start(self, run: Run) -> None:
        draw_row(self.search.moves, run, self.solution)
        self.cost = evaluate_row(run, self.solution, np.inf)

    @operation
    def prepare(self) -> None:
        """Set the acceptance rule's level."""

    @operation
    def iterate(self, run: Run) -> None:
        self.prepare()
        self.cost = descend(self.search, run, self.solution, self.cost)


class RandomSearch(Member):
    name = "random_search"
    summary = "Draws solutions at random, and keeps the best."
    rule = Rule.RANDOM
    unused = ("step", "step_decades", "joint_share", "exchange_share", "own_share")


class GreedySearch(Member):
    name = "greedy_search"
    summary = "Accepts a random neighbour only if it is better."
    rule = Rule.GREEDY


class ThresholdAccepting(Member):
    name = "threshold_accepting"
    summary = "Accepts a neighbour that is worse by less than a falling threshold."
    rule = Rule.THRESHOLD

    threshold: float = parameter(
        6.0,
        "The first threshold, in units of cost.",
        valid=(0, 1e30),
        search=(0.1, 1000),
        log=True,
        when=_ABSOLUTE,
    )
    decay: float = parameter(0.895, "Its factor after a move.", valid=(0, 1), search=(0.8, 1))
    cooling: Cooling

    @operation
    def prepare(self) -> None:
        set_level(self.search, self.cooling, self.threshold, self.decay)


class GreatDeluge(Member):
    name = "great_deluge"
    summary = "Accepts a neighbour below a level that falls toward the best cost."
    rule = Rule.DELUGE

    level: float = parameter(
        0.85,
        "The first level's height above the best cost, as a share of that cost.",
        valid=(0, 1e30),
        search=(0.001, 1),
        log=True,
        when=_ABSOLUTE,
    )
    decay: float = parameter(0.945, "Its factor after a move.", valid=(0, 1), search=(0.8, 1))
    cooling: Cooling

    @operation
    def prepare(self) -> None:
        set_level(self.search, self.cooling, self.level, self.decay)


class Annealing(Member):
    name = "annealing"
    summary = "Simulated annealing: accepts a worse neighbour with a falling probability."
    rule = Rule.ANNEALING

    temperature: float = parameter(
        750.0,
        "The first temperature, for a difference relative to the cost.",
        valid=(0, 1e30),
        search=(0.001, 1000),
        log=True,
        when=_ABSOLUTE,
    )
    decay: float = parameter(0.895, "Its factor after a move.", valid=(0, 1), search=(0.8, 1))
    cooling: Cooling

    @operation
    def prepare(self) -> None:
        set_level(self.search, self.cooling, self.temperature, self.decay)
