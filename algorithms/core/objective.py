"""An instance as one run sees it: what kernels call, with that run's scratch space.

Lower is better here, so a problem that maximises negates its values.
"""

from typing import Any

import numpy as np

from swarmtune.algorithms.core.bits import Bits, copy, empty_bits, flip
from swarmtune.algorithms.core.compiling import compile_entry
from swarmtune.algorithms.core.decoders import POSITION_LIMIT, decode_binary, sort_by
from swarmtune.algorithms.core.generator import Generator
from swarmtune.algorithms.core.structure import Integers, Reals, Structure, operation

AFRESH = -1


class Objective(Structure):
    """Every problem takes *points*, through a decoder if its solutions are of another kind.

    It also takes *rows*: its own kind of solution written as numbers, for the solvers that work on
    any kind. A row is a point, a list of zeros and ones, or an order of the elements.
    """

    size: int
    low: float
    high: float
    bounded: bool
    generator: Generator  # The run's.
    own_move_evaluations: int  # 0 where there is no `own_move`.

    def __init__(
        self, size: int, low: float, high: float, bounded: bool = True, **values: Any
    ) -> None:
        super().__init__(size=size, low=low, high=high, bounded=bounded, **values)

    def solution_at(self, point: Reals) -> list[Any]:
        return point.tolist()

    def visit(self, point: Reals) -> None:
        """Evaluate a point, so that the scratch space holds its solution."""
        compile_entry(_visit)(self, point)

    @operation
    def cost_at(self, point: Reals, bound: float) -> float:
        """The exact cost if that is at most `bound`, else any value above `bound`.

        An infeasible solution costs infinity.
        """
        raise NotImplementedError

    @operation
    def cost_of(self, row: Reals, bound: float) -> float:
        return self.cost_at(row, bound)

    @operation
    def to_point(self, row: Reals, point: Reals) -> None:
        copy(point, row)

    @operation
    def own_move(self, row: Reals) -> float:
        """Change the row by a random move that the problem makes quickly. Returns the new cost."""
        raise NotImplementedError


def _visit(objective: Objective, point: Reals) -> None:
    objective.cost_at(point, np.inf)


class BinaryObjective(Objective):
    decoded: Bits

    def __init__(self, size: int, **values: Any) -> None:
        super().__init__(size, -POSITION_LIMIT, POSITION_LIMIT, decoded=empty_bits(size), **values)

    def solution_at(self, point: Reals) -> list[Any]:
        return np.flatnonzero(point.astype(int) % 2).tolist()

    @operation
    def cost_at(self, point: Reals, bound: float) -> float:
        decode_binary(point, self.decoded)
        return self.cost(self.decoded, bound)

    @operation
    def cost(self, solution: Bits, bound: float) -> float:
        """Like `cost_at`."""
        raise NotImplementedError

    @operation
    def flip_gains(self, solution: Bits, flipped: int, gains: Reals) -> None:
        """Write how much each flip would lower the cost.

        `flipped` is the one bit that has changed since the last call, or `AFRESH`. A problem can
        use that to update the gains instead.
        """
        cost = self.cost(solution, np.inf)
        for index in range(self.size):
            flip(solution, index)
            gains[index] = cost - self.cost(solution, np.inf)
            flip(solution, index)


class PermutationObjective(Objective):
    order: Integers
    spare: Integers

    def __init__(self, size: int, **values: Any) -> None:
        super().__init__(size, -size, size, order=np.arange(size), spare=np.arange(size), **values)

    def solution_at(self, point: Reals) -> list[Any]:
        self.visit(point)
        return self.solution()

    def solution(self) -> list[Any]:
        """That of the last evaluation."""
        return self.order.tolist()

    @operation
    def cost_in_order(self, bound: float) -> float:
        """Like `cost_at`, for the elements in `order`."""
        raise NotImplementedError

    @operation
    def cost_at(self, point: Reals, bound: float) -> float:
        sort_by(point, self.order, self.spare)
        return self.cost_in_order(bound)

    @operation
    def cost_of(self, row: Reals, bound: float) -> float:
        copy(self.order, row)
        return self.cost_in_order(bound)

    @operation
    def to_point(self, row: Reals, point: Reals) -> None:
        for position in range(self.size):
            point[int(row[position])] = position
