"""Builds routes by cheapest insertion, taking the customers in a given order."""

from typing import Any

import numpy as np

from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.objective import PermutationObjective
from swarmtune.algorithms.core.structure import IntegerRows, Integers, RealRows, Reals, operation

DEPOT = _NOBODY = 0


class RoutingObjective(PermutationObjective):
    """A vehicle sets out only for a customer that fits into no route so far."""

    distances: RealRows
    demands: Reals
    ready: Reals
    due: Reals
    service: Reals
    capacity: float

    routes: IntegerRows
    lengths: Integers
    loads: Reals
    leaving: Reals  # The earliest that a customer's vehicle can go on,
    latest: Reals  # and the latest start of its service that suits the rest of its route.

    def __init__(self, vehicles: int, **tables: Any) -> None:
        size = len(tables["demands"]) - 1
        vehicles = min(vehicles, size)
        super().__init__(size, routes=np.zeros((vehicles, size + 1), np.int64), **tables)
        self.lengths, self.loads = np.zeros(vehicles, np.int64), np.zeros(vehicles)
        self.leaving, self.latest = np.zeros((2, size + 1))

    def solution(self) -> list[Any]:
        routes = zip(self.routes, self.lengths, strict=True)
        return [route[:length].tolist() for route, length in routes if length]

    @operation
    def cost_in_order(self, bound: float) -> float:
        return by_insertion(self, False)


@compiled
def by_insertion(plan: RoutingObjective, is_eager: bool) -> float:
    """If it is eager, a vehicle also sets out where that is the cheapest."""
    for vehicle in range(len(plan.routes)):
        plan.lengths[vehicle] = plan.loads[vehicle] = plan.routes[vehicle, 0] = 0
    plan.leaving[DEPOT] = plan.ready[DEPOT]
    for element in plan.order:
        vehicle, place = _cheapest(plan, element + 1, is_eager)
        if vehicle < 0:
            return np.inf
        _insert(plan, element + 1, vehicle, place)
    return length_of(plan)


@inlined
def length_of(plan: RoutingObjective) -> float:
    total = 0.0
    for vehicle in range(len(plan.routes)):
        before = DEPOT
        for customer in plan.routes[vehicle, : plan.lengths[vehicle]]:
            total, before = total + plan.distances[before, customer], customer
    return total


@inlined
def _cheapest(plan: RoutingObjective, customer: int, is_eager: bool) -> tuple[int, int]:
    near, least, chosen = plan.distances[customer], np.inf, (-1, 0)
    for vehicle in range(len(plan.routes)):
        is_first_idle = vehicle == 0 or plan.lengths[vehicle - 1] > 0
        if plan.lengths[vehicle] == 0 and least < np.inf and not (is_eager and is_first_idle):
            break
        if plan.loads[vehicle] + plan.demands[customer] > plan.capacity:
            continue
        before = DEPOT
        for place in range(plan.lengths[vehicle] + 1):
            after = plan.routes[vehicle, place]
            start = max(plan.leaving[before] + near[before], plan.ready[customer])
            if start > plan.due[customer]:
                break  # Later places are later still.
            added = near[before]
            if after != _NOBODY:
                in_time = start + plan.service[customer] + near[after] <= plan.latest[after]
                added += near[after] - plan.distances[before, after] if in_time else np.inf
            if added < least:
                least, chosen = added, (vehicle, place)
            before = after
    return chosen


@inlined
def _insert(plan: RoutingObjective, customer: int, vehicle: int, place: int) -> None:
    route, length = plan.routes[vehicle], plan.lengths[vehicle] + 1
    for later in range(length, place, -1):
        route[later] = route[later - 1]
    route[place], plan.lengths[vehicle] = customer, length
    plan.loads[vehicle] += plan.demands[customer]
    for at in range(place, length):
        own, before = route[at], route[at - 1] if at else DEPOT
        arrival = plan.leaving[before] + plan.distances[before, own]
        plan.leaving[own] = max(arrival, plan.ready[own]) + plan.service[own]
    for at in range(place, -1, -1):
        own, after = route[at], route[at + 1]
        onward = plan.latest[after] - plan.distances[own, after] - plan.service[own]
        plan.latest[own] = plan.due[own] if after == _NOBODY else min(plan.due[own], onward)
