"""The gain of every flip, kept up to date after Michel and Van Hentenryck (2004)."""

import numpy as np

from swarmtune.algorithms.core.bits import Bits, is_set
from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.structure import IntegerRows, Integers, RealRows, Reals, Structure

_NOBODY = -1


class Assignment(Structure):
    """Each customer's nearest and second-nearest open facility, and what follows from them."""

    costs: RealRows  # [customer, facility]
    ceilings: Reals  # Stands in for the cost of a facility that is not there.
    serving: IntegerRows  # [0 for the nearest and 1 for the second, customer]
    paying: RealRows  # The costs of those two.
    savings: Reals  # What customers would save if a facility opened,
    losses: Reals  # and what they would lose if it closed.

    def __init__(self, costs: RealRows, ceilings: Reals) -> None:
        customers, facilities = costs.shape
        super().__init__(
            costs=costs,
            ceilings=ceilings,
            serving=np.zeros((2, customers), np.int64),
            paying=np.zeros((2, customers)),
            savings=np.zeros(facilities),
            losses=np.zeros(facilities),
        )


@compiled
def assign_all(assignment: Assignment, opened: Integers) -> None:
    savings = assignment.savings
    for facility in range(len(savings)):
        savings[facility] = assignment.losses[facility] = 0.0
    for customer in range(len(assignment.costs)):
        _choose(assignment, customer, opened)
        costs, paid = assignment.costs[customer], assignment.paying[0, customer]
        for facility in range(len(savings)):
            savings[facility] += max(paid - costs[facility], 0.0)


@compiled
def reassign(assignment: Assignment, solution: Bits, flipped: int, opened: Integers) -> None:
    """Only the customers whose nearest or second-nearest facility changes cost any work."""
    serving, paying, savings = assignment.serving, assignment.paying, assignment.savings
    is_open = is_set(solution, flipped)
    for customer in range(len(assignment.costs)):
        costs = assignment.costs[customer]
        if is_open:
            affected = costs[flipped] < paying[1, customer]
        else:
            affected = (serving[0, customer] == flipped) | (serving[1, customer] == flipped)
        if not affected:
            continue
        before = paying[0, customer]
        if serving[0, customer] != _NOBODY:
            assignment.losses[serving[0, customer]] -= paying[1, customer] - before
        _choose(assignment, customer, opened)
        after = paying[0, customer]
        if after != before:
            for facility in range(len(savings)):
                cost = costs[facility]
                savings[facility] += max(after - cost, 0.0) - max(before - cost, 0.0)


@inlined
def _choose(assignment: Assignment, customer: int, opened: Integers) -> None:
    costs = assignment.costs[customer]
    nearest = second = _NOBODY
    least = next_least = assignment.ceilings[customer]
    for facility in opened:
        cost = costs[np.uint64(facility)]
        second = nearest if cost < least else facility if cost < next_least else second
        nearest = facility if cost < least else nearest
        next_least = min(next_least, max(least, cost))
        least = min(least, cost)
    assignment.serving[0, customer], assignment.serving[1, customer] = nearest, second
    assignment.paying[0, customer], assignment.paying[1, customer] = least, next_least
    if nearest != _NOBODY:
        assignment.losses[nearest] += next_least - least
