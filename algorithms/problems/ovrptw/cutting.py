"""The best way to cut an order of the customers into routes (Beasley, 1983; Prins, 2004)."""

from typing import Any

import numpy as np

from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.structure import IntegerRows, RealRows, operation
from swarmtune.algorithms.problems.ovrptw.objective import (
    DEPOT,
    RoutingObjective,
    by_insertion,
    length_of,
)


class CompleteRouting(RoutingObjective):
    """The better of two readings of an order. One is insertion, where a vehicle also sets out if
    that is cheapest. The other cuts the order itself, so it reaches every solution."""

    least: RealRows  # [customers served, vehicles used]
    cuts: IntegerRows  # Where the last of those routes begins.

    def __init__(self, vehicles: int, **tables: Any) -> None:
        super().__init__(vehicles, **tables)
        shape = self.size + 1, len(self.routes) + 1
        self.least, self.cuts = np.zeros(shape), np.zeros(shape, np.int64)

    @operation
    def cost_in_order(self, bound: float) -> float:
        cost = by_insertion(self, True)
        if cost == np.inf:
            cost = by_insertion(self, False)
        _cut(self)
        used, stop = 0, self.size
        for vehicles in range(self.least.shape[1]):
            used = vehicles if self.least[stop, vehicles] < self.least[stop, used] else used
        if self.least[stop, used] >= cost:
            return cost
        for vehicle in range(len(self.routes)):
            start = self.cuts[stop, used - vehicle] if stop else 0
            for place in range(start, stop):
                self.routes[vehicle, place - start] = self.order[place] + 1
            self.lengths[vehicle], stop = stop - start, start
        return length_of(self)


@compiled
def _cut(plan: CompleteRouting) -> None:
    least, vehicles = plan.least, len(plan.routes)
    for served in range(plan.size + 1):
        for used in range(vehicles + 1):
            least[served, used] = np.inf if served or used else 0.0
    for start in range(plan.size):
        before, time, load, length = DEPOT, plan.ready[DEPOT], 0.0, 0.0
        for stop in range(start + 1, plan.size + 1):
            customer = plan.order[stop - 1] + 1
            leg = plan.distances[before, customer]
            time, load = max(time + leg, plan.ready[customer]), load + plan.demands[customer]
            if time > plan.due[customer] or load > plan.capacity:
                break
            before, time, length = customer, time + plan.service[customer], length + leg
            for used in range(vehicles):
                if least[start, used] + length < least[stop, used + 1]:
                    least[stop, used + 1] = least[start, used] + length
                    plan.cuts[stop, used + 1] = start
