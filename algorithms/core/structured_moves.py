"""Moves that a problem may weigh faster than by evaluating each neighbour.

These classes do evaluate each, so a solver that uses them works on any problem of its encoding.
"""

import numpy as np

from swarmtune.algorithms.core.bits import Bits, empty_bits, flip
from swarmtune.algorithms.core.generator import Generator, takes_tie
from swarmtune.algorithms.core.objective import BinaryObjective, Objective
from swarmtune.algorithms.core.orders import move_block
from swarmtune.algorithms.core.structure import Integers, RealRows, Reals, Structure, operation


class Exchanges(Structure):
    """Scores the neighbours of one binary solution, lower being better.

    Scores only steer, so a problem may let them lead through infeasible solutions.
    """

    objective: BinaryObjective
    solution: Bits
    chosen: Integers  # The same, as zeros and ones.

    def __init__(self, objective: Objective) -> None:
        solution, chosen = empty_bits(objective.size), np.zeros(objective.size, np.int64)
        super().__init__(objective=objective, solution=solution, chosen=chosen)

    @operation
    def begin(self) -> None:
        """The solution is a new one."""

    @operation
    def follow(self, flipped: int) -> None:
        """One element has entered the solution, or left it."""

    @operation
    def settle(self, growth: float, decay: float) -> float:
        """End a move, and adapt any penalties at these rates.

        Returns the solution's cost but for rounding, or infinity if it is not worth evaluating.
        """
        return self.objective.cost(self.solution, np.inf)

    @operation
    def weigh_flips(self, scores: Reals) -> None:
        for index in range(len(scores)):
            flip(self.solution, index)
            scores[index] = self.objective.cost(self.solution, np.inf)
            flip(self.solution, index)

    @operation
    def weigh_exchanges(self, leaving: int, scores: Reals) -> None:
        """For each element that could enter in its place. The other scores mean nothing."""
        flip(self.solution, leaving)
        for index in range(len(scores)):
            if not self.chosen[index]:
                flip(self.solution, index)
                scores[index] = self.objective.cost(self.solution, np.inf)
                flip(self.solution, index)
        flip(self.solution, leaving)


class Insertions(Structure):
    """Weighs every place of some elements, among the first so many of an order."""

    objective: Objective
    weights: Reals  # A construction takes the heaviest elements first.
    is_partial: bool  # Costs leave out the other elements, which otherwise wait at the end.
    width: int  # How many elements it weighs at once.

    def __init__(self, objective: Objective) -> None:
        super().__init__(objective=objective, weights=np.zeros(objective.size), width=1)

    @operation
    def move(self, row: Reals, length: int, first: int, count: int, generator: Generator) -> float:
        """Make the best move, or one that ties, of the elements that follow in a ring from the
        first. Returns the cost."""
        least, target, ties = np.inf, 0, 0
        for place in range(length):
            move_block(row, place - 1 if place else first, place, 1)
            cost = self.objective.cost_of(row, least)
            ties, least = 1 if cost < least else ties + (cost == least), min(cost, least)
            if cost == least and takes_tie(generator, ties):
                target = place
        move_block(row, length - 1, target, 1)
        return least


class Justification(Structure):
    """Builds the solution of an order: forward in time or, if the problem has that, backward."""

    objective: Objective
    directions: int
    urgencies: RealRows  # [direction, element], from 0 to 1. The urgent should come early.
    point: Reals  # Decodes to the last solution, if that was built forward.

    def __init__(self, objective: Objective) -> None:
        urgencies, point = np.zeros((1, objective.size)), np.zeros(objective.size)
        super().__init__(objective=objective, directions=1, urgencies=urgencies, point=point)

    @operation
    def build(self, row: Reals, direction: int, without_delay: bool) -> float:
        """Returns the cost. The row becomes the order in which the next direction meets it."""
        self.objective.to_point(row, self.point)
        return self.objective.cost_of(row, np.inf)
