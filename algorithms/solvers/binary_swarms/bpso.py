"""The binary swarm of Kennedy and Eberhart (1997), with a choice of transfer function."""

import math
from enum import IntEnum

import numpy as np

from swarmtune.algorithms.core.bits import flip, is_set
from swarmtune.algorithms.core.compiling import inlined
from swarmtune.algorithms.core.generator import uniform
from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.run import Run
from swarmtune.algorithms.core.structure import RealRows, operation
from swarmtune.algorithms.solvers.parts.binary_swarm import BinarySwarm


class Transfer(IntEnum):
    SIGMOID = 0
    V_TANH = 1
    V_ROOT = 2
    V_ARCTAN = 3


class Bpso(BinarySwarm):
    name = "bpso"
    summary = "Binary PSO (Kennedy and Eberhart, 1997): a velocity gives each bit's probability."

    inertia: float = parameter(
        1.0, "Share w of the velocity that is kept.", valid=(0, 2), search=(0.4, 1.2)
    )
    cognitive: float = parameter(
        2.0, "Pull c1 toward the personal best.", valid=(0, 100), search=(0, 4)
    )
    social: float = parameter(2.0, "Pull c2 toward the global best.", valid=(0, 100), search=(0, 4))
    velocity_limit: float = parameter(
        6.0,
        "Velocities stay within plus and minus this.",
        valid=(0.001, 100),
        search=(1, 10),
        log=True,
    )
    transfer: Transfer = parameter(
        Transfer.SIGMOID,
        "The sigmoid gives the probability that a bit is 1; a V shape, that it flips.",
        extension=True,
    )

    velocities: RealRows

    def allocate(self, instance: Instance) -> None:
        super().allocate(instance)
        self.velocities = np.zeros((len(self.solutions), instance.size))

    @operation
    def place(self, run: Run, particle: int) -> None:
        # The velocity that keeps the share of ones as it was drawn: 0 for an even share.
        share = self.restarts.open_share
        resting = math.log(share / max(1 - share, 1e-9)) if self.transfer == Transfer.SIGMOID else 0
        for index in range(run.size):
            self.velocities[particle, index] = resting

    @operation
    def move(self, run: Run, particle: int) -> None:
        solution, velocity = self.solutions[particle], self.velocities[particle]
        for index in range(run.size):
            bit, speed = is_set(solution, index), self.inertia * velocity[index]
            away = -1 if bit else 1
            if is_set(self.personal_bests[particle], index) != bit:
                speed += away * self.cognitive * uniform(run.generator)
            if is_set(self.global_best, index) != bit:
                speed += away * self.social * uniform(run.generator)
            speed = min(max(speed, -self.velocity_limit), self.velocity_limit)
            velocity[index] = speed if abs(speed) > 1e-100 else 0.0  # Subnormal numbers are slow.
            if _flips(self.transfer, speed, bit, uniform(run.generator)):
                flip(solution, index)


@inlined
def _flips(transfer: int, speed: float, bit: bool, draw: float) -> bool:
    if transfer == Transfer.SIGMOID:
        return (draw * (1 + math.exp(-speed)) < 1) != bit
    if draw >= abs(speed):  # Every V shape lies below this.
        return False
    if transfer == Transfer.V_TANH:
        return draw < math.tanh(abs(speed))
    if transfer == Transfer.V_ROOT:
        return draw < abs(speed) / math.sqrt(1 + speed * speed)
    return draw < 2 / math.pi * math.atan(math.pi / 2 * abs(speed))
