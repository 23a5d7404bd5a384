"""The discrete swarm of Güner (2006), section 4.2."""

from swarmtune.algorithms.core.bits import flip, is_set, splice
from swarmtune.algorithms.core.generator import below, chance, other_than
from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.run import Run
from swarmtune.algorithms.core.structure import operation
from swarmtune.algorithms.solvers.parts.binary_swarm import BinarySwarm


class Dpso(BinarySwarm):
    name = "dpso"
    summary = "Discrete PSO (Güner, 2006): particles are bits, moved by a swap and two crossovers."

    inertia: float = parameter(
        0.9, "Probability w of swapping two bits.", valid=(0, 1), search=(0, 1)
    )
    cognitive: float = parameter(
        0.5,
        "Probability c1 of a one-cut crossover with the personal best.",
        valid=(0, 1),
        search=(0, 1),
    )
    social: float = parameter(
        0.5,
        "Probability c2 of a two-cut crossover with the global best.",
        valid=(0, 1),
        search=(0, 1),
    )

    @operation
    def move(self, run: Run, particle: int) -> None:
        generator, size, solution = run.generator, run.size, self.solutions[particle]
        if chance(generator, self.inertia):  # Equation 4.9
            first = below(generator, size)
            second = other_than(generator, size, first)
            if is_set(solution, first) != is_set(solution, second):
                flip(solution, first)
                flip(solution, second)
        # A crossover has two children, and either may go on.
        if chance(generator, self.cognitive):  # Equation 4.10
            cut = 1 + below(generator, size - 1)
            splice(solution, self.personal_bests[particle], cut, size, chance(generator, 0.5))
        if chance(generator, self.social):  # Equation 4.11
            first = below(generator, size + 1)
            second = other_than(generator, size + 1, first)
            start, stop = min(first, second), max(first, second)
            splice(solution, self.global_best, start, stop, chance(generator, 0.5))
