"""The strengthened PSO of Şevkli and Sevilgen (2010), Figures 2 and 3."""

import math

import numpy as np

from swarmtune.algorithms.core.bits import copy
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.decoders import sort_by
from swarmtune.algorithms.core.generator import below, normal, other_than, uniform
from swarmtune.algorithms.core.orders import move_block, reverse, swap_blocks
from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.problem import Encoding, Instance
from swarmtune.algorithms.core.run import Run, evaluate_point, evaluate_row, finished
from swarmtune.algorithms.core.structure import Integers, Reals, operation
from swarmtune.algorithms.solvers.parts.bounds import confine
from swarmtune.algorithms.solvers.parts.real_swarm import accelerate, draw_velocity, keep_if_better
from swarmtune.algorithms.solvers.real_swarms.pso import Pso

_SEARCHING = ("local_search", (True,))


class Stpso(Pso):
    """A pioneer is a particle that stands on the global best."""

    name = "stpso"
    summary = "PSO whose pioneers search locally and then scatter (Şevkli and Sevilgen, 2010)."
    default_budget = Budget(200_000)
    defaults = Pso.settings["iwpso"]
    settings = {"is-pso": {"scatter": False}, "ds-pso": {"local_search": False}}

    scatter: bool = parameter(True, "A pioneer gets a random velocity.")
    local_search: bool = parameter(True, "A pioneer first runs RVNS, in two balls around it.")
    near_radius: float = parameter(
        0.2,
        "Radius q1 of the first ball, as a share of the distance to the nearest particle.",
        valid=(0, 100),
        search=(0.02, 1),
        log=True,
        when=_SEARCHING,
    )
    far_radius: float = parameter(
        0.5, "Radius q2 of the second.", valid=(0, 100), search=(0.1, 5), log=True, when=_SEARCHING
    )
    search_length: float = parameter(
        5.0,
        "RVNS ends after this many times n evaluations,",
        valid=(0, 1e6),
        search=(0.5, 50),
        log=True,
        when=_SEARCHING,
    )
    search_patience: int = parameter(
        30,
        "or this many failures in a row.",
        valid=(0, 10**6),
        search=(4, 200),
        log=True,
        when=_SEARCHING,
    )
    shares_search: bool = parameter(
        True,
        "What RVNS finds becomes the global best, as in Figure 2; section 4.1 says otherwise.",
        when=_SEARCHING,
    )

    order_search_length: float = parameter(
        1.0,
        "On an order, RVNS inserts and exchanges, for this many times n squared evaluations.",
        valid=(0, 1e6),
        search=(0.1, 10),
        log=True,
        when=_SEARCHING,
        only=Encoding.PERMUTATION,
    )
    sideways: bool = parameter(
        False,
        "On an order, RVNS also accepts a neighbour of equal cost.",
        extension=True,
        when=_SEARCHING,
        only=Encoding.PERMUTATION,
    )

    inversions: bool = parameter(
        False,
        "On an order, RVNS has a third neighbourhood, which reverses a stretch.",
        extension=True,
        when=_SEARCHING,
        only=Encoding.PERMUTATION,
    )

    on_order: bool
    neighbour: Reals
    row: Reals
    keys: Reals
    order: Integers
    spare: Integers

    def allocate(self, instance: Instance) -> None:
        super().allocate(instance)
        self.on_order = instance.encoding == Encoding.PERMUTATION
        self.neighbour, self.row, self.keys = np.zeros((3, instance.size))
        self.order, self.spare = np.zeros((2, instance.size), np.int64)

    @operation
    def move(self, run: Run, particle: int) -> None:
        is_pioneer = self.costs[particle] == self.global_cost
        if is_pioneer and self.local_search:
            if self.on_order:
                _search_orders(self, run, particle)
            else:
                _search(self, run, particle)
            keep_if_better(self, particle)
            if self.shares_search:
                self.global_cost = self.costs[particle]
                copy(self.global_best, self.positions[particle])
        if is_pioneer and self.scatter:
            draw_velocity(self, run, particle)
        else:
            accelerate(self, run, particle)


@compiled
def _search(swarm: Stpso, run: Run, particle: int) -> None:
    position, neighbour = swarm.positions[particle], swarm.neighbour
    distance, failures = _nearest(swarm, particle), 0
    for _ in range(int(swarm.search_length * run.size)):
        if failures >= swarm.search_patience or distance == 0 or finished(run):
            return
        radius = distance * (swarm.far_radius if failures % 2 else swarm.near_radius)
        _draw_in_ball(run, neighbour, position, radius)
        confine(swarm.bounds, run, neighbour, neighbour[:0])
        cost = evaluate_point(run, neighbour, swarm.costs[particle])
        failures += 1
        if cost < swarm.costs[particle]:
            swarm.costs[particle], failures = cost, 0
            copy(position, neighbour)


@compiled
def _search_orders(swarm: Stpso, run: Run, particle: int) -> None:
    """Section 5.2.2. The position keeps its values, dealt out anew to mean the order found."""
    position, row, neighbour, failures = swarm.positions[particle], swarm.row, swarm.neighbour, 0
    sort_by(position, swarm.order, swarm.spare)
    for place in range(run.size):
        row[place], swarm.keys[place] = swarm.order[place], position[swarm.order[place]]
        if place:  # Equal values could not tell an order.
            swarm.keys[place] = max(swarm.keys[place], swarm.keys[place - 1] + 1e-9)
    for _ in range(int(swarm.order_search_length * run.size**2)):
        if finished(run):
            return
        copy(neighbour, row)
        first = below(run.generator, run.size)
        second = other_than(run.generator, run.size, first)
        neighbourhood = failures % (2 + swarm.inversions)
        if neighbourhood == 0:
            move_block(neighbour, first, second, 1)
        elif neighbourhood == 1:
            swap_blocks(neighbour, first, second, 1)
        else:
            reverse(neighbour, min(first, second), max(first, second) + 1)
        cost = evaluate_row(run, neighbour, swarm.costs[particle])
        failures = 0 if cost < swarm.costs[particle] else failures + 1
        if failures == 0 or (swarm.sideways and cost == swarm.costs[particle]):
            swarm.costs[particle] = cost
            copy(row, neighbour)
    for place in range(run.size):
        position[int(row[place])] = swarm.keys[place]


@compiled
def _nearest(swarm: Stpso, particle: int) -> float:
    least, own = np.inf, swarm.positions[particle]
    for other in range(swarm.swarm_size):
        squares = 0.0
        for index in range(len(own)):
            squares += (swarm.positions[other, index] - own[index]) ** 2
        least = least if other == particle else min(least, squares)
    return math.sqrt(least)


@compiled
def _draw_in_ball(run: Run, point: Reals, centre: Reals, radius: float) -> None:
    squares = 1e-300
    for index in range(run.size):
        point[index] = normal(run.generator)
        squares += point[index] ** 2
    scale = radius * uniform(run.generator) ** (1 / run.size) / math.sqrt(squares)
    for index in range(run.size):
        point[index] = centre[index] + scale * point[index]
