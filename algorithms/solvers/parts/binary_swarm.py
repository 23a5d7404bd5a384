"""The loop that the binary swarms share: Figures 4.1 and 4.2 of Güner (2006)."""

import numpy as np

from swarmtune.algorithms.core.bits import BitRows, Bits, copy, empty_bits
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.generator import chance
from swarmtune.algorithms.core.parameters import Values, parameter
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.run import Run, evaluate, finished
from swarmtune.algorithms.core.structure import Reals, operation
from swarmtune.algorithms.solvers.parts.islands import Population
from swarmtune.algorithms.solvers.parts.neighbourhood import Neighbourhood, apply_move, draw_move
from swarmtune.algorithms.solvers.parts.ranking import best_of, worst_of
from swarmtune.algorithms.solvers.parts.restarts import Restarts, draw_start, stagnant


class BinarySwarm(Population):
    """A variant says how a particle moves, and keeps whatever else a particle carries in step."""

    default_budget = Budget(iterations=1000)
    unused = ("decoder",)

    swarm_ratio: float = parameter(
        1.0,
        "Particles, as a multiple of n; there are at least two.",
        valid=(0.0001, 1000),
        search=(0.02, 4),
        log=True,
    )
    restarts: Restarts
    mutation: float = parameter(
        0.0,
        "Probability that a particle also makes one random move, a flip or an exchange.",
        valid=(0, 1),
        search=(0, 1),
        extension=True,
    )
    moves: Neighbourhood

    solutions: BitRows
    personal_bests: BitRows
    personal_costs: Reals
    global_best: Bits
    global_cost: float

    @classmethod
    def members(cls, values: Values, instance: Instance) -> tuple[str, int]:
        return "swarm_ratio", _swarm_size(float(values["swarm_ratio"]), instance)

    def allocate(self, instance: Instance) -> None:
        particles = _swarm_size(self.swarm_ratio, instance)
        self.solutions = empty_bits(instance.size, particles)
        self.personal_bests = empty_bits(instance.size, particles)
        self.personal_costs = np.zeros(particles)
        self.global_best = empty_bits(instance.size)

    @operation
    def place(self, run: Run, particle: int) -> None:
        """Complete a new particle, whose solution has been drawn."""

    @operation
    def prepare(self, run: Run) -> None:
        """Begin an iteration."""

    @operation
    def move(self, run: Run, particle: int) -> None:
        raise NotImplementedError

    @operation
    def follow(self, run: Run, particle: int) -> None:
        """A mutation or a migrant has changed the particle's solution."""

    @operation
    def keep_personal(self, particle: int) -> None:
        """The particle has become its personal best."""

    @operation
    def keep_global(self, particle: int) -> None:
        """The particle's personal best has become the global best."""

    @operation
    def polish(self, run: Run) -> None:
        """End an iteration, by improving the global best."""

    @operation
    def start(self, run: Run) -> None:
        for particle in range(len(self.solutions)):
            draw_start(self.restarts, run, self.solutions[particle])
            self.place(run, particle)
            _keep_personal(self, particle, evaluate(run, self.solutions[particle], np.inf))
            if finished(run):
                return
        self.global_cost = np.inf
        _elect(self)

    @operation
    def iterate(self, run: Run) -> None:
        self.prepare(run)
        for particle in range(len(self.solutions)):
            solution = self.solutions[particle]
            self.move(run, particle)
            if chance(run.generator, self.mutation):
                apply_move(solution, draw_move(self.moves, run.generator, solution))
                self.follow(run, particle)
            cost = evaluate(run, solution, self.personal_costs[particle])
            if cost < np.inf:  # Equation 4.4: no worse than the personal best, and feasible.
                _keep_personal(self, particle, cost)
            if finished(run):
                return
        _elect(self)
        self.polish(run)
        # A swarm without one feasible particle may have no way to reach one.
        if stagnant(self.restarts, run, self.global_cost) or self.global_cost == np.inf:
            self.start(run)

    @operation
    def welcome(self, run: Run, neighbour: Run) -> None:
        if neighbour.best_cost < self.global_cost:
            worst = worst_of(self.personal_costs)
            copy(self.solutions[worst], neighbour.best)
            self.follow(run, worst)
            _keep_personal(self, worst, neighbour.best_cost)
            _elect(self)


def _swarm_size(ratio: float, instance: Instance) -> int:
    return max(2, round(ratio * instance.size))


@compiled
def _keep_personal(swarm: BinarySwarm, particle: int, cost: float) -> None:
    swarm.personal_costs[particle] = cost
    copy(swarm.personal_bests[particle], swarm.solutions[particle])
    swarm.keep_personal(particle)


@compiled
def _elect(swarm: BinarySwarm) -> None:
    costs = swarm.personal_costs
    leader = best_of(costs)
    if costs[leader] <= swarm.global_cost:  # Equation 4.5
        swarm.global_cost = costs[leader]
        copy(swarm.global_best, swarm.personal_bests[leader])
        swarm.keep_global(leader)
