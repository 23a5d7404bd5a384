"""The coalition's five searches, each on its own, with the middles of Table 3.1 as defaults."""

from typing import ClassVar

import numpy as np

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values, parameter
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.run import Run, evaluate_row
from swarmtune.algorithms.core.solver import Solver
from swarmtune.algorithms.core.structure import Reals, operation
from swarmtune.algorithms.solvers.parts.moves import Moves, draw_row
from swarmtune.algorithms.solvers.parts.trajectory import (
    Cooling,
    Rule,
    Trajectory,
    descend,
    set_level,
)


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
    unused = tuple(Moves.parameters)


class GreedySearch(Member):
    name = "greedy_search"
    summary = "Accepts a random neighbour only if it is better."
    rule = Rule.GREEDY


class CoolingMember(Member):
    """Accepts worse neighbours up to a level, which falls. The paper has a name for each rule's."""

    level_name: ClassVar[str]

    cooling: Cooling

    first_level: float
    factor: float

    def __init__(self, values: Values, instance: Instance) -> None:
        super().__init__(values, instance)
        self.first_level, self.factor = float(values[self.level_name]), float(values["decay"])

    @operation
    def prepare(self) -> None:
        set_level(self.search, self.cooling, self.first_level, self.factor)


def _first_level(default: float, help: str, search: tuple[float, float]) -> float:
    absolute = "relative_level", (0.0,)
    return parameter(default, help, valid=(0, 1e30), search=search, log=True, when=absolute)


def _decay(default: float) -> float:
    return parameter(default, "Its factor after a move.", valid=(0, 1), search=(0.8, 1))


class ThresholdAccepting(CoolingMember):
    name = "threshold_accepting"
    summary = "Accepts a neighbour that is worse by less than a falling threshold."
    rule, level_name = Rule.THRESHOLD, "threshold"

    threshold: float = _first_level(6.0, "The first threshold, in units of cost.", (0.1, 1000))
    decay: float = _decay(0.895)


class GreatDeluge(CoolingMember):
    name = "great_deluge"
    summary = "Accepts a neighbour below a level that falls toward the best cost."
    rule, level_name = Rule.DELUGE, "level"

    level: float = _first_level(
        0.85, "The first level's height above the best cost, as a share of that cost.", (0.001, 1)
    )
    decay: float = _decay(0.945)


class Annealing(CoolingMember):
    name = "annealing"
    summary = "Simulated annealing: accepts a worse neighbour with a falling probability."
    rule, level_name = Rule.ANNEALING, "temperature"

    temperature: float = _first_level(
        750.0, "The first temperature, for a difference relative to the cost.", (0.001, 1000)
    )
    decay: float = _decay(0.895)
