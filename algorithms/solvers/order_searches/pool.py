"""A population of orders, in which those that are alike compete for one seat."""

from typing import Self

import numpy as np

from swarmtune.algorithms.core.bits import copy
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.generator import below
from swarmtune.algorithms.core.run import Run
from swarmtune.algorithms.core.structure import IntegerRows, Integers, Reals, Structure


class Pool(Structure):
    places: IntegerRows  # [member, element]
    costs: Reals
    size: int
    seats: int
    newcomer: Integers
    following: Self  # The pool of the next direction.

    def __init__(self, seats: int, elements: int, directions: int = 1) -> None:
        places, newcomer = np.zeros((seats, elements), np.int64), np.zeros(elements, np.int64)
        super().__init__(places=places, costs=np.zeros(seats), seats=seats, newcomer=newcomer)
        if directions > 1:
            self.following = Pool(seats, elements)  # type: ignore[assignment]


@compiled
def worst(pool: Pool, first: int) -> int:
    """Of equals, the first from this member on."""
    found = first
    for step in range(pool.size):
        member = (first + step) % pool.size
        found = member if pool.costs[member] > pool.costs[found] else found
    return found


@compiled
def shrink(pool: Pool, seats: int) -> None:
    pool.seats = seats
    while pool.size > seats:
        leaving = worst(pool, 0)
        pool.size -= 1
        pool.costs[leaving] = pool.costs[pool.size]
        copy(pool.places[leaving], pool.places[pool.size])


@compiled
def admit(pool: Pool, run: Run, row: Reals, cost: float, spacing: float) -> None:
    """It takes the seat of the worst that is like it, unless one of those is better; where none is
    like it, a free seat or that of the worst of all."""
    newcomer, seat = pool.newcomer, -1
    for place in range(run.size):
        newcomer[int(row[place])] = place
    for member in range(pool.size):
        places, distance = pool.places[member], 0
        for element in range(run.size):
            distance += abs(places[element] - newcomer[element])
        if distance <= spacing * run.size**2:
            if pool.costs[member] < cost:
                return
            seat = member if seat < 0 or pool.costs[member] > pool.costs[seat] else seat
    if seat < 0 and pool.size < pool.seats:
        seat, pool.size = pool.size, pool.size + 1
    elif seat < 0:
        seat = worst(pool, below(run.generator, pool.size))
        if pool.costs[seat] < cost:
            return
    pool.costs[seat] = cost
    copy(pool.places[seat], newcomer)
