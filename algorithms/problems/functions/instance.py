"""A function in one dimension, as an instance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.bits import copy
from swarmtune.algorithms.core.objective import Objective
from swarmtune.algorithms.core.problem import BestKnown, Encoding, Instance
from swarmtune.algorithms.core.structure import Reals, operation
from swarmtune.algorithms.problems.functions.formulas import Formula


class FunctionObjective(Objective):
    formula: Formula
    bias: float
    scratch: Reals

    @operation
    def cost_at(self, point: Reals, bound: float) -> float:
        copy(self.scratch, point)
        return self.formula.value(self.scratch, self.generator) + self.bias


@dataclass(frozen=True, eq=False)
class Function(Instance):
    problem = "function"
    summary = "Continuous benchmark functions, named like rastrigin_d30 or cec2005_f9_d30."
    usual_solvers = ("pso", "psofap", "stpso", "de")
    encoding = Encoding.REAL
    logarithmic = True

    formula: Callable[[], Formula]  # A formula has scratch space, so each run builds its own.
    dimension: int
    low: float
    high: float
    bias: float = 0.0
    least: float = 0.0  # The formula's minimum, before the bias.
    accuracy: float = 1e-8
    bounded: bool = True  # If not, the range is only where a search starts.

    @property
    def size(self) -> int:
        return self.dimension

    @property
    def optimum(self) -> BestKnown:
        return BestKnown(self.least + self.bias, True, self.accuracy)

    def numbers(self) -> tuple[NDArray[Any], ...]:
        frame = np.array([self.dimension, self.low, self.high, self.bias, self.bounded])
        # Derived numbers may differ in their last bit from one mathematics library to another.
        return frame, *(each.astype(np.float32) for each in self.formula().numbers())

    def objective(self) -> FunctionObjective:
        objective = FunctionObjective(self.dimension, self.low, self.high, self.bounded)
        objective.formula, objective.bias = self.formula(), self.bias
        objective.scratch = np.zeros(self.dimension)
        return objective

    def plain_cost(self, solution: list[Any]) -> float:
        point = np.array(solution, float)
        if self.bounded and not ((self.low <= point) & (point <= self.high)).all():
            return np.inf
        return self.formula().plain(point) + self.bias
