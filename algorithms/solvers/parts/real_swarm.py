"""The loop that the real-valued swarms share: equations 1 and 2 of Li and Cheng (2017)."""

import math
from enum import IntEnum

import numpy as np

from swarmtune.algorithms.core.bits import copy
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.generator import between, reserve, uniform_pair
from swarmtune.algorithms.core.parameters import Values, parameter
from swarmtune.algorithms.core.problem import Encoding, Instance
from swarmtune.algorithms.core.run import Run, evaluate_point, finished
from swarmtune.algorithms.core.structure import RealRows, Reals, operation
from swarmtune.algorithms.solvers.parts.bounds import Bounds, confine, draw_point
from swarmtune.algorithms.solvers.parts.islands import Population
from swarmtune.algorithms.solvers.parts.polishing import NOBODY, Polishing, polish
from swarmtune.algorithms.solvers.parts.ranking import worst_of

_STANDSTILL = 1e-300  # Below this, numbers soon become subnormal, which is slow.


class Topology(IntEnum):
    GLOBAL = 0
    RING = 1
    VON_NEUMANN = 2


class Swarm(Population):
    """A variant sets the three coefficients before each iteration, or before each move."""

    encoding = Encoding.REAL
    default_budget = Budget(iterations=5000)

    swarm_size: int = parameter(40, "Particles.", valid=(2, 10**6), search=(8, 200), log=True)
    velocity_limit: float = parameter(
        0.5,
        "The largest velocity, as a share of the range.",
        valid=(1e-6, 100),
        search=(0.01, 2),
        log=True,
    )
    redraw_velocity: bool = parameter(
        False, "A velocity past its limit is drawn anew, not clamped.", searched=False
    )
    asynchronous: bool = parameter(
        False, "The global best is updated after each particle, not after each iteration."
    )
    bounds: Bounds
    topology: Topology = parameter(
        Topology.GLOBAL,
        "Whose best a particle follows: the swarm's, or that of its 2 or 4 neighbours and itself.",
        extension=True,
    )
    polishing: Polishing

    momentum: float  # w
    personal_pull: float  # c1
    social_pull: float  # c2
    top_speed: float
    positions: RealRows
    velocities: RealRows
    costs: Reals
    personal_bests: RealRows
    personal_costs: Reals
    global_best: Reals
    global_cost: float

    @classmethod
    def members(cls, values: Values, instance: Instance) -> tuple[str, int]:
        return "swarm_size", int(values["swarm_size"])

    def allocate(self, instance: Instance) -> None:
        shape = (self.swarm_size, instance.size)
        self.positions, self.velocities, self.personal_bests = np.zeros((3, *shape))
        self.costs, self.personal_costs = np.full((2, self.swarm_size), np.inf)
        self.global_best, self.global_cost = np.zeros(instance.size), np.inf

    @operation
    def prepare(self, run: Run) -> None:
        """Begin an iteration."""

    @operation
    def move(self, run: Run, particle: int) -> None:
        accelerate(self, run, particle)

    @operation
    def start(self, run: Run) -> None:
        self.top_speed = self.velocity_limit * (run.objective.high - run.objective.low)
        for particle in range(self.swarm_size):
            draw_point(run, self.positions[particle])
            draw_velocity(self, run, particle)
            copy(self.personal_bests[particle], self.positions[particle])
            _land(self, run, particle)
        _elect(self, 0, self.swarm_size)

    @operation
    def iterate(self, run: Run) -> None:
        self.prepare(run)
        for particle in range(self.swarm_size):
            self.move(run, particle)
            position, velocity = self.positions[particle], self.velocities[particle]
            for index in range(run.size):
                position[index] += velocity[index]
            confine(self.bounds, run, position, velocity)
            _land(self, run, particle)
            if self.asynchronous:
                _elect(self, particle, particle + 1)
            if finished(run):
                return
        if not self.asynchronous:
            _elect(self, 0, self.swarm_size)
        polished = polish(self.polishing, run, self.personal_bests, self.personal_costs)
        if polished != NOBODY:
            _lead(self, self.personal_bests[polished], self.personal_costs[polished])

    @operation
    def welcome(self, run: Run, neighbour: Run) -> None:
        if neighbour.best_cost < self.global_cost:
            worst = worst_of(self.personal_costs)
            copy(self.positions[worst], neighbour.best_point)
            self.costs[worst] = neighbour.best_cost
            keep_if_better(self, worst)
            _elect(self, worst, worst + 1)


@compiled
def accelerate(swarm: Swarm, run: Run, particle: int) -> None:
    position, velocity = swarm.positions[particle], swarm.velocities[particle]
    personal, leader = swarm.personal_bests[particle], swarm.global_best
    if swarm.topology != Topology.GLOBAL:
        leader = swarm.personal_bests[_best_neighbour(swarm, particle)]
    momentum, own, social = swarm.momentum, swarm.personal_pull, swarm.social_pull
    limit = np.inf if swarm.redraw_velocity else swarm.top_speed
    draws = reserve(run.generator, run.size)
    for index in range(run.size):
        first, second = uniform_pair(draws, index)
        speed = (
            momentum * velocity[index]
            + own * first * (personal[index] - position[index])
            + social * second * (leader[index] - position[index])
        )
        velocity[index] = min(max(speed, -limit), limit) if abs(speed) > _STANDSTILL else 0.0
    if swarm.redraw_velocity:
        for index in range(run.size):
            if abs(velocity[index]) > swarm.top_speed:
                velocity[index] = between(run.generator, -swarm.top_speed, swarm.top_speed)


@compiled
def draw_velocity(swarm: Swarm, run: Run, particle: int) -> None:
    for index in range(run.size):
        swarm.velocities[particle, index] = between(run.generator, -1, 1) * swarm.top_speed


@compiled
def keep_if_better(swarm: Swarm, particle: int) -> None:
    if swarm.costs[particle] < swarm.personal_costs[particle]:
        swarm.personal_costs[particle] = swarm.costs[particle]
        copy(swarm.personal_bests[particle], swarm.positions[particle])


@inlined
def _land(swarm: Swarm, run: Run, particle: int) -> None:
    swarm.costs[particle] = evaluate_point(run, swarm.positions[particle], np.inf)
    keep_if_better(swarm, particle)


@compiled
def _elect(swarm: Swarm, first: int, stop: int) -> None:
    for particle in range(first, stop):
        _lead(swarm, swarm.positions[particle], swarm.costs[particle])


@inlined
def _lead(swarm: Swarm, point: Reals, cost: float) -> None:
    if cost < swarm.global_cost:
        swarm.global_cost = cost
        copy(swarm.global_best, point)


@inlined
def _best_neighbour(swarm: Swarm, particle: int) -> int:
    size, leader = swarm.swarm_size, particle
    width = int(math.sqrt(size)) if swarm.topology == Topology.VON_NEUMANN else 1
    for offset in (1, size - 1, width, size - width):
        neighbour = (particle + offset) % size
        if swarm.personal_costs[neighbour] < swarm.personal_costs[leader]:
            leader = neighbour
    return leader
