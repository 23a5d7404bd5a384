"""Fast evaluation. Each shortcut either proves a solution too dear or gives the exact cost."""

import numpy as np

from swarmtune.algorithms.core.bits import ONE, Bits, is_set, lowest_set
from swarmtune.algorithms.core.compiling import inlined
from swarmtune.algorithms.core.memo import Memo, recall, remember, slot_of
from swarmtune.algorithms.core.objective import AFRESH, BinaryObjective
from swarmtune.algorithms.core.structure import Integers, RealRows, Reals, Structure, operation
from swarmtune.algorithms.problems.facility_location.gains import Assignment, assign_all, reassign
from swarmtune.algorithms.problems.facility_location.minima import (
    LANES,
    Blocks,
    Lanes,
    block_minima,
    in_blocks,
)

_ROUNDING = 1e-9  # Relative slack that keeps a lower bound one despite floating-point error.


class Tables(Structure):
    """An instance's costs, arranged once for all its runs."""

    fixed_costs: Reals
    ranks: Blocks  # A facility's place in each customer's order of preference.
    ranked_costs: RealRows  # [place, customer]
    steps: Blocks  # Cost above the customer's cheapest, rounded down to whole steps.
    step: float
    floor: float  # The service cost with every facility open.
    customer_costs: RealRows  # [customer, facility]
    ceilings: Reals

    def __init__(self, fixed_costs: Reals, service_costs: RealRows) -> None:
        order = np.argsort(service_costs, axis=0, kind="stable")
        ranked_costs = np.take_along_axis(service_costs, order, axis=0)
        ranks = np.empty(order.shape, np.uint16)
        np.put_along_axis(ranks, order, np.arange(len(order))[:, None], axis=0)
        excess = service_costs - ranked_costs[0]
        # Costs far above that of opening a facility for one customer mark missing links.
        # Clipping them keeps the steps fine.
        useful = 16 * (excess + np.abs(fixed_costs)[:, None]).min(axis=0).max()
        step = max(min(excess.max(), useful) / 65535, 1e-100)
        super().__init__(
            fixed_costs=fixed_costs,
            ranks=in_blocks(ranks),
            ranked_costs=np.pad(ranked_costs, ((0, 0), (0, -order.shape[1] % LANES))),
            steps=in_blocks(np.minimum(excess / step, 65535)),
            step=step * (1 - _ROUNDING),
            floor=ranked_costs[0].sum() - _ROUNDING * np.abs(ranked_costs[0]).sum(),
            customer_costs=service_costs.T,
            # A missing link marked 1e30 would wipe out the other terms of a running sum.
            ceilings=np.minimum(ranked_costs[-1], ranked_costs[0] + 1e5 * (useful or np.inf)),
        )


class FacilityObjective(BinaryObjective):
    tables: Tables
    memo: Memo
    opened: Integers
    minima: Lanes

    def __init__(self, tables: Tables) -> None:
        size = len(tables.fixed_costs)
        super().__init__(
            size=size,
            tables=tables,
            memo=Memo(size),
            opened=np.zeros(size, np.int64),
            minima=np.zeros(LANES, np.uint16),
        )

    @operation
    def cost(self, solution: Bits, bound: float) -> float:
        slot = slot_of(solution)
        known = recall(self.memo, slot, solution, bound)
        if not np.isnan(known):
            return known
        count, fixed = _list_open(self, solution)
        if count == 0:
            return np.inf
        lower = fixed - _ROUNDING * abs(fixed) + self.tables.floor
        if lower <= bound < np.inf:
            lower += _least_excess(self, count)
        if lower > bound:
            remember(self.memo, slot, solution, lower, np.inf)
            return lower
        cost = fixed + _service_cost(self, count)
        remember(self.memo, slot, solution, cost, cost)
        return cost


class GainsObjective(FacilityObjective):
    assignment: Assignment

    def __init__(self, tables: Tables) -> None:
        super().__init__(tables)
        self.assignment = Assignment(tables.customer_costs, tables.ceilings)

    @operation
    def flip_gains(self, solution: Bits, flipped: int, gains: Reals) -> None:
        assignment, count = self.assignment, _list_open(self, solution)[0]
        if flipped == AFRESH:
            assign_all(assignment, self.opened[:count])
        else:
            reassign(assignment, solution, flipped, self.opened[:count])
        for facility in range(self.size):
            fixed = self.tables.fixed_costs[facility]
            if is_set(solution, facility):
                gains[facility] = fixed - assignment.losses[facility] if count > 1 else -np.inf
            else:
                gains[facility] = assignment.savings[facility] - fixed if count else np.inf


@inlined
def _list_open(objective: FacilityObjective, solution: Bits) -> tuple[int, float]:
    opened, fixed_costs = objective.opened, objective.tables.fixed_costs
    count, fixed = 0, 0.0
    for position in range(len(solution)):
        word = solution[position]
        while word:
            facility = np.uint64(64 * position + lowest_set(word))
            opened[np.uint64(count)] = facility
            fixed += fixed_costs[facility]
            count += 1
            word &= word - ONE
    return count, fixed


@inlined
def _least_excess(objective: FacilityObjective, count: int) -> float:
    steps, opened, minima = objective.tables.steps, objective.opened, objective.minima
    total = 0
    for block in range(len(steps)):
        total += block_minima(steps[block], opened, count, minima)
    return total * objective.tables.step


@inlined
def _service_cost(objective: FacilityObjective, count: int) -> float:
    ranks, costs, nearest = objective.tables.ranks, objective.tables.ranked_costs, objective.minima
    # Four explicit sums: quick, and added in the same order on every processor.
    first = second = third = fourth = 0.0
    for block in range(len(ranks)):
        block_minima(ranks[block], objective.opened, count, nearest)
        for group in range(LANES // 4):
            lane = 4 * group
            customer = block * LANES + lane
            first += costs[nearest[lane], np.uint64(customer)]
            second += costs[nearest[lane + 1], np.uint64(customer + 1)]
            third += costs[nearest[lane + 2], np.uint64(customer + 2)]
            fourth += costs[nearest[lane + 3], np.uint64(customer + 3)]
    return (first + second) + (third + fourth)
