"""The continuous swarm of Güner (2006), section 4.1."""

import numpy as np

from swarmtune.algorithms.core.bits import ONE, Bits, copy, empty_bits, lowest_set
from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.decoders import decode_binary, parity
from swarmtune.algorithms.core.generator import between, chance, uniform
from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.run import Run
from swarmtune.algorithms.core.structure import RealRows, Reals, operation
from swarmtune.algorithms.solvers.parts.binary_swarm import BinarySwarm
from swarmtune.algorithms.solvers.parts.restarts import EVEN_SHARE

# A converged particle's velocity decays into subnormal numbers, which are slow on many processors.
_STANDSTILL = 1e-100


class Cpso(BinarySwarm):
    name = "cpso"
    summary = "Continuous PSO (Güner, 2006): a facility is open where trunc(|position|) is odd."
    either_way = (("inertia_low", "inertia_high"),)

    inertia_low: float = parameter(
        0.5, "One end of the range from which w is drawn.", valid=(0, 2), search=(0, 1)
    )
    inertia_high: float = parameter(
        1.0, "The other end of that range.", valid=(0, 2), search=(0, 1.2)
    )
    cognitive: float = parameter(
        2.0, "Pull c1 toward the personal best.", valid=(0, 100), search=(0, 4)
    )
    social: float = parameter(2.0, "Pull c2 toward the global best.", valid=(0, 100), search=(0, 4))
    position_limit: float = parameter(
        10.0, "Positions stay within plus and minus this.", valid=(1, 1e6), search=(1, 20), log=True
    )
    velocity_limit: float = parameter(
        4.0,
        "Velocities stay within plus and minus this.",
        valid=(0.001, 1e6),
        search=(0.1, 10),
        log=True,
    )
    draw_per_dimension: bool = parameter(
        False,
        "Draw r1 and r2 for each dimension, not once a particle: another reading of equation 4.6.",
        searched=False,
    )

    inertia: float
    positions: RealRows
    velocities: RealRows
    personal_positions: RealRows
    global_position: Reals
    decoded: Bits

    def allocate(self, instance: Instance) -> None:
        super().allocate(instance)
        shape = (len(self.solutions), instance.size)
        self.positions, self.velocities, self.personal_positions = np.zeros((3, *shape))
        self.global_position = np.zeros(instance.size)
        self.decoded = empty_bits(instance.size)

    @operation
    def place(self, run: Run, particle: int) -> None:
        position, velocity = self.positions[particle], self.velocities[particle]
        for index in range(run.size):  # Equations 4.1 and 4.2
            velocity[index] = between(run.generator, -self.velocity_limit, self.velocity_limit)
            position[index] = between(run.generator, -self.position_limit, self.position_limit)
        if self.restarts.open_share == EVEN_SHARE:
            decode_binary(position, self.solutions[particle])
        else:
            self.follow(run, particle)

    @operation
    def prepare(self, run: Run) -> None:
        self.inertia = between(run.generator, self.inertia_low, self.inertia_high)

    @operation
    def move(self, run: Run, particle: int) -> None:
        if self.draw_per_dimension:
            for index in range(run.size):
                _fly(self, run, particle, index, index + 1)
        else:
            _fly(self, run, particle, 0, run.size)
        decode_binary(self.positions[particle], self.solutions[particle])

    @operation
    def follow(self, run: Run, particle: int) -> None:
        shift_to(self, run, self.positions[particle], self.solutions[particle])

    @operation
    def keep_personal(self, particle: int) -> None:
        copy(self.personal_positions[particle], self.positions[particle])

    @operation
    def keep_global(self, particle: int) -> None:
        copy(self.global_position, self.personal_positions[particle])


@inlined
def _fly(swarm: Cpso, run: Run, particle: int, start: int, stop: int) -> None:
    position, velocity = swarm.positions[particle], swarm.velocities[particle]
    personal, leader = swarm.personal_positions[particle], swarm.global_position
    inertia, fastest, farthest = swarm.inertia, swarm.velocity_limit, swarm.position_limit
    cognitive = swarm.cognitive * uniform(run.generator)
    social = swarm.social * uniform(run.generator)
    for index in range(np.uint64(start), np.uint64(stop)):
        here = position[index]
        speed = (  # Equation 4.6
            inertia * velocity[index]
            + cognitive * (personal[index] - here)
            + social * (leader[index] - here)
        )
        speed = min(max(speed, -fastest), fastest) if abs(speed) > _STANDSTILL else 0.0
        velocity[index] = speed
        position[index] = min(max(here + speed, -farthest), farthest)  # Equation 4.7


@compiled
def shift_to(swarm: Cpso, run: Run, position: Reals, solution: Bits) -> None:
    """Add or subtract 1 wherever the position does not yet mean this solution: equation 4.12."""
    decode_binary(position, swarm.decoded)
    limit = swarm.position_limit
    for word_index in range(len(solution)):
        wrong = swarm.decoded[word_index] ^ solution[word_index]
        while wrong:
            index = 64 * word_index + lowest_set(wrong)
            wrong &= wrong - ONE
            old, step = position[index], 1.0 if chance(run.generator, 0.5) else -1.0
            # A step across zero, or one cut short by the limit, may leave the bit as it was.
            for new in (old + step, old - step, np.trunc(old) - np.copysign(1.0, old)):
                position[index] = min(max(new, -limit), limit)
                if parity(position[index]) != parity(old):
                    break
