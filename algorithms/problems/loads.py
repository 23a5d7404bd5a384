"""Flips and exchanges in a knapsack whose items may share elements."""

import numpy as np

from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.objective import Objective
from swarmtune.algorithms.core.structure import Integers, Reals, operation
from swarmtune.algorithms.core.structured_moves import Exchanges
from swarmtune.algorithms.problems.lists import Lists, stretch


class LoadExchanges(Exchanges):
    """Seeks the lightest choice, too heavy or not, with more profit than any that has fitted.

    Where items share elements, that gains far more than keeping to what fits.
    """

    profits: Reals
    weights: Reals
    capacity: float
    elements: Lists  # Of each item,
    items: Lists  # and of each element.

    holders: Integers  # How many chosen items have an element,
    holder: Integers  # and their exclusive or, which names the only one.
    added: Reals  # The load that an item would add,
    freed: Reals  # or take away.
    load: float
    profit: float
    wanted: float
    total_weight: float
    rate: float  # What a unit of profit weighs, at the margin.
    known_rate: float  # Where there is none, the rate is that of the chosen items.

    def __init__(
        self, packing: Objective, profits: Reals, weights: Reals, capacity: float, *lists: Lists
    ) -> None:
        super().__init__(packing)
        self.profits, self.weights, self.capacity = profits, weights, capacity
        self.elements, self.items = lists
        self.holders, self.holder = np.zeros((2, len(weights)), np.int64)
        self.added, self.freed = np.zeros((2, len(profits)))
        self.total_weight = 1 + float(np.ceil(weights).sum())

    @operation
    def begin(self) -> None:
        take_stock(self)

    @operation
    def follow(self, flipped: int) -> None:
        entered = self.chosen[flipped]
        sign = 2 * entered - 1
        self.profit += sign * self.profits[flipped]
        for element in self.elements.members[stretch(self.elements, flipped)]:
            weight, others = sign * self.weights[element], self.holders[element] - 1 + entered
            if others == 0:
                self.load += weight
                self.freed[flipped] += weight
                _spread(self, element, -weight, self.added)
            elif others == 1:
                self.freed[self.holder[element] ^ (0 if entered else flipped)] -= weight
            self.holders[element] += sign
            self.holder[element] ^= flipped

    @operation
    def settle(self, growth: float, decay: float) -> float:
        if self.load > self.capacity:
            return np.inf
        if self.profit > self.wanted:
            self.wanted, freed = self.profit * (1 + 1e-12), 0.0
            for weight in self.freed:
                freed += weight
            self.rate = self.known_rate or freed / self.profit
        return -self.profit

    @operation
    def weigh_flips(self, scores: Reals) -> None:
        chosen, added, freed, profits = self.chosen, self.added, self.freed, self.profits
        lacking, bar, rate = self.wanted - self.profit, self.total_weight, self.rate
        for item in range(len(scores)):
            gain = -profits[item] if chosen[item] else profits[item]
            scores[item] = _score(added[item] - freed[item], lacking - gain, bar, rate)

    @operation
    def weigh_exchanges(self, leaving: int, scores: Reals) -> None:
        added, freed, profits = self.added, self.freed[leaving], self.profits
        lacking = self.wanted - self.profit + profits[leaving]
        bar, rate = self.total_weight, self.rate
        for item in range(len(scores)):
            scores[item] = _score(added[item] - freed, lacking - profits[item], bar, rate)
        for element in self.elements.members[stretch(self.elements, leaving)]:
            if self.holders[element] == 1:
                _spread(self, element, self.weights[element], scores)


@compiled
def take_stock(sack: LoadExchanges) -> None:
    sack.load = sack.profit = sack.wanted = 0.0
    sack.rate = sack.known_rate
    for element in range(len(sack.weights)):
        sack.holders[element] = sack.holder[element] = 0
    for item in range(len(sack.profits)):
        sack.added[item] = sack.freed[item] = 0.0
        for element in sack.elements.members[stretch(sack.elements, item)]:
            sack.added[item] += sack.weights[element]
    for item in range(len(sack.profits)):
        if sack.chosen[item]:
            sack.follow(item)


@inlined
def _score(load: float, lacking: float, bar: float, rate: float) -> float:
    """A move that leaves too little profit comes after all others."""
    return load + rate * lacking + (2 * bar if lacking >= 0 else 0.0)


@compiled
def _spread(sack: LoadExchanges, element: int, weight: float, loads: Reals) -> None:
    for item in sack.items.members[stretch(sack.items, element)]:
        loads[np.uint64(item)] += weight
