"""Flips and exchanges of facilities (Whitaker, 1983), with a penalty for each unlinked customer.

A customer's *links* are the facilities that serve it for no more than it would cost to open one for
it alone. Some optimum uses only links. A customer without an open one pays a penalty, which grows
while that lasts, so a search can cross the gaps between solutions that serve everyone.
"""

import numpy as np

from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.objective import Objective
from swarmtune.algorithms.core.structure import (
    IntegerRows,
    RealRows,
    Reals,
    Structure,
    operation,
)
from swarmtune.algorithms.core.structured_moves import Exchanges

_NOBODY = -1
_FIRST_PENALTY = 0.2  # Of the way from a customer's dearest link to opening a facility for it.


class Links(Structure):
    fixed_costs: Reals
    service_costs: RealRows  # [facility, customer]
    facilities: IntegerRows  # [customer, rank]
    costs: RealRows  # Theirs, which end with infinity.
    first_penalties: Reals
    steps: Reals  # The unit of a penalty's growth.

    def __init__(self, fixed_costs: Reals, service_costs: RealRows) -> None:
        alone = (service_costs + np.maximum(fixed_costs, 0)[:, None]).min(axis=0)
        is_link = service_costs <= alone
        order = np.argsort(service_costs, axis=0, kind="stable")[: is_link.sum(axis=0).max()]
        costs = np.take_along_axis(np.where(is_link, service_costs, np.inf), order, axis=0)
        dearest = np.where(is_link, service_costs, -np.inf).max(axis=0)
        super().__init__(
            fixed_costs=fixed_costs,
            service_costs=service_costs,
            facilities=order.T,
            costs=np.pad(costs.T, ((0, 0), (0, 1)), constant_values=np.inf),
            first_penalties=dearest + _FIRST_PENALTY * (alone - dearest),
            steps=alone - costs[0],
        )


class FacilityExchanges(Exchanges):
    links: Links
    penalties: Reals
    serving: IntegerRows  # [0 for the nearest open link and 1 for the second, customer]
    paying: RealRows  # The costs of those two, or the penalty.
    savings: Reals  # What customers would save if a facility opened,
    losses: Reals  # and what they would lose if it closed.
    cost: float
    unlinked: int

    def __init__(self, objective: Objective, links: Links) -> None:
        super().__init__(objective)
        self.links, self.penalties = links, links.first_penalties.copy()
        self.serving = np.zeros((2, len(links.steps)), np.int64)
        self.paying = np.zeros((2, len(links.steps)))
        self.savings, self.losses = np.zeros((2, objective.size))

    @operation
    def begin(self) -> None:
        self.cost, self.unlinked = 0.0, 0
        for facility, fixed in enumerate(self.links.fixed_costs):
            self.savings[facility] = self.losses[facility] = 0.0
            self.cost += fixed if self.chosen[facility] else 0.0
        for customer in range(len(self.penalties)):
            _choose(self, customer)
            _book(self, customer, 1)
            _offer(self, customer, -np.inf)

    @operation
    def follow(self, flipped: int) -> None:
        costs, second = self.links.service_costs[flipped], self.paying[1]
        self.cost += self.links.fixed_costs[flipped] * (2 * self.chosen[flipped] - 1)
        for customer in range(len(costs)):
            if costs[customer] <= second[customer]:
                _reassign(self, customer)

    @operation
    def settle(self, growth: float, decay: float) -> float:
        links, penalties, nearest = self.links, self.penalties, self.serving[0]
        for customer in range(len(penalties) if self.unlinked else 0):
            if nearest[customer] == _NOBODY:
                penalties[customer] += growth * links.steps[customer]
                _reassign(self, customer)
        for customer in range(len(penalties) if decay else 0):
            if penalties[customer] > links.first_penalties[customer]:
                excess = penalties[customer] - links.first_penalties[customer]
                penalties[customer] = links.first_penalties[customer] + (1 - decay) * excess
                _reassign(self, customer)
        return np.inf if self.unlinked else self.cost

    @operation
    def weigh_flips(self, scores: Reals) -> None:
        fixed, chosen, savings, losses = (
            self.links.fixed_costs,
            self.chosen,
            self.savings,
            self.losses,
        )
        for facility in range(len(scores)):
            closing, opening = (
                losses[facility] - fixed[facility],
                fixed[facility] - savings[facility],
            )
            scores[facility] = closing if chosen[facility] else opening

    @operation
    def weigh_exchanges(self, leaving: int, scores: Reals) -> None:
        fixed, savings, nearest = self.links.fixed_costs, self.savings, self.serving[0]
        closing = self.losses[leaving] - fixed[leaving]
        for facility in range(len(scores)):
            scores[facility] = closing + fixed[facility] - savings[facility]
        for customer in range(len(nearest)):
            if nearest[customer] == leaving:  # It loses less than that, if the other is near.
                first, second = self.paying[0, customer], self.paying[1, customer]
                facilities = self.links.facilities[customer]
                for rank, cost in enumerate(self.links.costs[customer]):
                    if cost >= second:
                        break
                    scores[np.uint64(facilities[rank])] -= second - max(cost, first)


@compiled
def _reassign(exchanges: FacilityExchanges, customer: int) -> None:
    paid = exchanges.paying[0, customer]
    _book(exchanges, customer, -1)
    _choose(exchanges, customer)
    _book(exchanges, customer, 1)
    if exchanges.paying[0, customer] != paid:
        _offer(exchanges, customer, paid)


@inlined
def _choose(exchanges: FacilityExchanges, customer: int) -> None:
    serving, paying, found = exchanges.serving, exchanges.paying, 0
    serving[0, customer] = serving[1, customer] = _NOBODY
    paying[0, customer] = paying[1, customer] = exchanges.penalties[customer]
    facilities = exchanges.links.facilities[customer]
    for rank, cost in enumerate(exchanges.links.costs[customer]):
        if cost == np.inf or found == 2:
            break
        if exchanges.chosen[np.uint64(facilities[rank])]:
            serving[found, customer], paying[found, customer] = facilities[rank], cost
            found += 1


@inlined
def _book(exchanges: FacilityExchanges, customer: int, sign: int) -> None:
    nearest, paid = exchanges.serving[0, customer], exchanges.paying[0, customer]
    if nearest == _NOBODY:
        exchanges.unlinked += sign
    else:
        exchanges.cost += sign * paid
        exchanges.losses[nearest] += sign * (exchanges.paying[1, customer] - paid)


@inlined
def _offer(exchanges: FacilityExchanges, customer: int, paid: float) -> None:
    """Update the savings for a customer that used to pay this."""
    pays, facilities = exchanges.paying[0, customer], exchanges.links.facilities[customer]
    for rank, cost in enumerate(exchanges.links.costs[customer]):
        if cost >= max(pays, paid):
            break
        change = max(pays - cost, 0.0) - max(paid - cost, 0.0)
        exchanges.savings[np.uint64(facilities[rank])] += change
