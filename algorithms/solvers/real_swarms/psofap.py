"""PSO with fitness adjustment parameters: section 3 of Li and Cheng (2017)."""

import math

import numpy as np

from swarmtune.algorithms.core.bits import copy
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.generator import between, uniform
from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.run import Run
from swarmtune.algorithms.core.structure import Integers, RealRows, Reals, operation
from swarmtune.algorithms.solvers.parts.real_swarm import Swarm, accelerate

_INERTIA, _COGNITIVE, _SOCIAL = range(3)


class Psofap(Swarm):
    """Each particle has its own w, c1 and c2, which drift toward those of the particle whose speed
    best suits a cost like its own."""

    name = "psofap"
    summary = "PSO whose particles adapt their own w, c1 and c2 (Li and Cheng, 2017)."
    either_way = (("inertia_low", "inertia_high"), ("pull_low", "pull_high"))

    inertia_low: float = parameter(-1.0, "The least w.", valid=(-2, 2), search=(-1, 0.7))
    inertia_high: float = parameter(1.0, "The greatest w.", valid=(-2, 2), search=(0.5, 1.1))
    pull_low: float = parameter(-2.0, "The least c1 and c2.", valid=(-10, 10), search=(-2, 1.5))
    pull_high: float = parameter(2.0, "The greatest c1 and c2.", valid=(-10, 10), search=(1.5, 3))
    reference_points: int = parameter(
        15, "Number R of grades of cost.", valid=(2, 10_000), search=(3, 40), log=True
    )
    adaptation: float = parameter(
        0.01, "The factor in equation 13.", valid=(0, 1), search=(0.001, 1), log=True
    )
    lasting_guides: bool = parameter(
        False,
        "A grade's best coefficients are those of the whole run, not of this iteration: another "
        "reading of step 5.",
    )

    lows: Reals
    highs: Reals
    coefficients: RealRows
    drifts: RealRows
    grades: Integers
    speeds: Reals
    guides: RealRows
    biases: Reals
    worst_cost: float
    fastest: float

    def allocate(self, instance: Instance) -> None:
        super().allocate(instance)
        ranges = [[self.inertia_low, self.inertia_high], *[[self.pull_low, self.pull_high]] * 2]
        self.lows, self.highs = np.sort(ranges).T
        self.coefficients, self.drifts = np.zeros((2, self.swarm_size, 3))
        self.grades, self.speeds = np.zeros(self.swarm_size, np.int64), np.zeros(self.swarm_size)
        self.guides = np.zeros((self.reference_points, 3))
        self.biases, self.worst_cost = np.full(self.reference_points, np.inf), -np.inf

    @operation
    def prepare(self, run: Run) -> None:
        for particle in range(self.swarm_size):
            own, squares = self.coefficients[particle], 0.0
            if own[_INERTIA] == own[_COGNITIVE] == own[_SOCIAL] == 0:  # Steps 1 and 3
                for which in range(3):
                    own[which] = between(run.generator, self.lows[which], self.highs[which])
            for speed in self.velocities[particle]:
                squares += speed * speed if abs(speed) > 1e-150 else 0.0
            self.speeds[particle] = math.sqrt(squares)  # Equation 12
            self.fastest = max(self.fastest, self.speeds[particle])
            if self.costs[particle] < np.inf:
                self.worst_cost = max(self.worst_cost, self.costs[particle])
        _choose_guides(self)

    @operation
    def move(self, run: Run, particle: int) -> None:
        own, drift = self.coefficients[particle], self.drifts[particle]
        guide, inertia, social = self.guides[self.grades[particle]], own[_INERTIA], own[_SOCIAL]
        for which in range(3):  # Equation 13
            pull = social * uniform(run.generator) * (guide[which] - own[which])
            change = self.adaptation * (inertia * drift[which] + pull)
            drift[which] = change if abs(change) > 1e-100 else 0.0
            own[which] = min(max(own[which] + change, self.lows[which]), self.highs[which])
        self.momentum = own[_INERTIA]
        self.personal_pull, self.social_pull = own[_COGNITIVE], own[_SOCIAL]
        accelerate(self, run, particle)


@compiled
def _choose_guides(swarm: Psofap) -> None:
    steps, spread = swarm.reference_points - 1, swarm.worst_cost - swarm.global_cost
    if not swarm.lasting_guides:
        for grade in range(steps):
            swarm.biases[grade] = np.inf
    for particle in range(swarm.swarm_size):
        lead = max(swarm.worst_cost - swarm.costs[particle], 0.0)
        performance = lead / spread if spread > 0 else 1.0  # Equation 9
        grade = swarm.grades[particle] = max(math.ceil(performance * steps) - 1, 0)
        ideal = swarm.fastest * (1 + math.cos(math.pi * grade / steps)) / 2  # Equation 10
        bias = abs(ideal - swarm.speeds[particle])  # Equation 11
        if bias < swarm.biases[grade]:
            swarm.biases[grade] = bias
            copy(swarm.guides[grade], swarm.coefficients[particle])
