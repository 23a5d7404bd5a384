"""Weighted superposition attraction and repulsion, as in sections 3.2, 5.2 and 6.2 of Şenol."""

import math
from typing import ClassVar

import numpy as np

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.decoders import sort_by
from swarmtune.algorithms.core.generator import below, between, chance, uniform
from swarmtune.algorithms.core.parameters import Values, parameter
from swarmtune.algorithms.core.problem import Encoding, Instance
from swarmtune.algorithms.core.run import Run, evaluate_row
from swarmtune.algorithms.core.solver import Solver, check_population
from swarmtune.algorithms.core.structure import Integers, RealRows, Reals, operation
from swarmtune.algorithms.solvers.parts.moves import (
    Moves,
    draw_row,
    kept_inside,
    levy_length,
    reorder,
)


class Wsar(Solver):
    name = "wsar"
    summary = "Agents move toward a superposition of the best, or at random if they beat it."
    encoding = None
    default_budget = Budget("1000n")
    unused: ClassVar[tuple[str, ...]] = tuple(Moves.parameters)

    agents: int = parameter(20, "Agents NS.", valid=(1, 10_000), search=(2, 60), log=True)
    selectivity: float = parameter(
        0.8,
        "An agent weighs its rank to the power of minus this, tau.",
        valid=(0, 20),
        search=(0.1, 3),
    )
    walk: float = parameter(
        0.035,
        "The random walk's first step, as a share of the coordinate.",
        valid=(0, 10),
        search=(0.001, 1),
        log=True,
        only=Encoding.REAL,
    )
    shrink_chance: float = parameter(
        0.75,
        "Probability lambda that the step shrinks, and does not grow.",
        valid=(0, 1),
        search=(0.5, 1),
        only=Encoding.REAL,
    )
    flip_share: float = parameter(
        0.5,
        "The random walk's first step, as a share of the bits.",
        valid=(0, 1),
        search=(0.02, 1),
        log=True,
        only=Encoding.BINARY,
    )
    crossover: float = parameter(
        0.8,
        "Probability of taking a bit from the superposition.",
        valid=(0, 1),
        search=(0.1, 1),
        only=Encoding.BINARY,
    )
    walk_change: float = parameter(
        0.01,
        "Rate phi at which the walk's step changes; an order's steps follow a Lévy flight instead.",
        valid=(0, 1),
        search=(0.0003, 0.3),
        log=True,
    )
    elitist: bool = parameter(False, "The best agent stays where it is.", extension=True)
    moves: Moves

    rows: RealRows
    costs: Reals
    ranking: Integers
    spare: Integers
    weights: Reals
    attractive: Reals
    repulsive: Reals
    taken: Integers
    walk_left: float  # As a share of the first step.

    @classmethod
    def check_fits(cls, values: Values, instance: Instance) -> None:
        check_population("agents", int(values["agents"]), instance)

    def allocate(self, instance: Instance) -> None:
        self.rows, self.costs = np.zeros((self.agents, instance.size)), np.zeros(self.agents)
        self.ranking, self.spare = np.zeros((2, self.agents), np.int64)
        self.weights = np.array([rank**-self.selectivity for rank in range(1, self.agents + 1)])
        self.attractive, self.repulsive = np.zeros((2, instance.size))
        self.taken, self.walk_left = np.zeros(instance.size, np.int64), 1.0

    @operation
    def start(self, run: Run) -> None:
        for agent in range(self.agents):
            draw_row(self.moves, run, self.rows[agent])
            self.costs[agent] = evaluate_row(run, self.rows[agent], np.inf)

    @operation
    def iterate(self, run: Run) -> None:
        reproduce(self, run)


@compiled
def reproduce(swarm: Wsar, run: Run) -> None:
    """Move every agent, and evaluate it."""
    sort_by(swarm.costs, swarm.ranking, swarm.spare)
    _superpose(swarm, run, swarm.attractive, swarm.ranking)
    if swarm.moves.is_real:
        _superpose(swarm, run, swarm.repulsive, swarm.ranking[::-1])
    attraction = evaluate_row(run, swarm.attractive, np.inf)
    for agent in swarm.ranking[int(swarm.elitist) :]:
        row, lead = swarm.rows[agent], attraction - swarm.costs[agent]
        if swarm.moves.is_real:
            _move_point(swarm, run, row, lead > 0)
        elif swarm.moves.is_binary:  # Figure 5.4
            _move_bits(swarm, run, row, not uniform(run.generator) < math.exp(min(-lead, 0.0)))
        else:
            _move_order(swarm, run, row, not lead < 0)
        swarm.costs[agent] = evaluate_row(run, row, np.inf)
    change = math.exp(-(run.iterations + 1) / (run.iterations + 2)) * swarm.walk_change
    grows = swarm.moves.is_real and not chance(run.generator, swarm.shrink_chance)
    left = swarm.walk_left * (1 + change if grows else 1 - change)  # Equations 3.3 and 5.11
    swarm.walk_left = min(max(left, 1e-100), 1e6)


@compiled
def _superpose(swarm: Wsar, run: Run, result: Reals, ranking: Integers) -> None:
    """Figures 3.4 and 6.2: at each place, a roulette among the agents heavier than a draw."""
    is_order = not (swarm.moves.is_real or swarm.moves.is_binary)
    _release(swarm)
    for index in range(run.size):
        threshold, total = uniform(run.generator), 0.0
        for rank in range(swarm.agents):
            if swarm.weights[rank] <= threshold:
                break
            offered = swarm.rows[ranking[rank], index]
            if not (is_order and swarm.taken[int(offered)]):
                total += swarm.weights[rank]
                if uniform(run.generator) * total < swarm.weights[rank]:
                    result[index] = offered
        if is_order:
            while total == 0 or swarm.taken[int(result[index])]:
                result[index], total = below(run.generator, run.size), 1.0
            swarm.taken[int(result[index])] = True


@compiled
def _release(swarm: Wsar) -> None:
    for element in range(len(swarm.taken)):
        swarm.taken[element] = False


@compiled
def _move_point(swarm: Wsar, run: Run, row: Reals, walks: bool) -> None:
    for index in range(run.size):
        if walks:  # Equation 3.2
            step = swarm.walk * swarm.walk_left * between(run.generator, -1, 1) * row[index]
        else:  # Equation 3.1
            step = uniform(run.generator) * (swarm.attractive[index] - abs(row[index]))
            step -= uniform(run.generator) * (swarm.repulsive[index] - abs(row[index]))
        row[index] = kept_inside(run, row[index] + step)


@compiled
def _move_bits(swarm: Wsar, run: Run, row: Reals, walks: bool) -> None:
    for _ in range(math.ceil(swarm.flip_share * swarm.walk_left * run.size) if walks else 0):
        index = below(run.generator, run.size)
        row[index] = 1 - row[index]
    for index in range(0 if walks else run.size):
        if chance(run.generator, swarm.crossover):
            row[index] = swarm.attractive[index]


@compiled
def _move_order(swarm: Wsar, run: Run, row: Reals, walks: bool) -> None:
    """Figure 6.4; the crossover is LOX, with the segment from the superposition."""
    if walks:
        reorder(swarm.moves, run.generator, row, below(run.generator, 7))
        return
    length = levy_length(swarm.moves, run.generator, run.size)
    start, others, count = below(run.generator, run.size - length + 1), swarm.repulsive, 0
    _release(swarm)
    for index in range(start, start + length):
        swarm.taken[int(swarm.attractive[index])] = True
    for element in row:
        if not swarm.taken[int(element)]:
            others[count], count = element, count + 1
    for index in range(run.size):
        if start <= index < start + length:
            row[index] = swarm.attractive[index]
        else:
            row[index] = others[index if index < start else index - length]
