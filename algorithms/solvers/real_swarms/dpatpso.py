"""DPATPSO (Iwasaki, Yasuda and Ueno, 2006), from section 2.2 of Li and Cheng (2017)."""

from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.run import Run, progress
from swarmtune.algorithms.core.structure import operation
from swarmtune.algorithms.solvers.parts.real_swarm import Swarm


class Dpatpso(Swarm):
    name = "dpatpso"
    summary = "PSO whose inertia keeps the mean speed on a falling line (Iwasaki et al., 2006)."

    inertia_low: float = parameter(0.4, "The least w.", valid=(-2, 2), search=(0, 0.7))
    inertia_high: float = parameter(0.9, "The greatest w.", valid=(-2, 2), search=(0.7, 1.1))
    inertia_step: float = parameter(
        0.1, "w changes by this each iteration.", valid=(0, 2), search=(0.005, 0.3), log=True
    )
    cognitive: float = parameter(
        1.3, "Pull c1 toward the personal best.", valid=(-10, 10), search=(0, 3)
    )
    social: float = parameter(
        1.3, "Pull c2 toward the global best.", valid=(-10, 10), search=(0, 3)
    )
    first_speed: float = parameter(
        1.0,
        "The ideal speed at the start, as a share of the range.",
        valid=(0, 100),
        search=(0.002, 1),
        log=True,
    )
    rest_from: float = parameter(
        0.8,
        "The share of the budget at which the ideal speed reaches 0.",
        valid=(0.001, 10),
        search=(0.3, 1),
    )
    raise_when_fast: bool = parameter(
        False,
        "Raise w when the swarm is too fast, as Li and Cheng's text has it, and do not lower it.",
        searched=False,
    )

    @operation
    def ideal(self, elapsed: float) -> float:
        """The share of the first speed that is left."""
        return 1 - elapsed  # Equation 6

    @operation
    def prepare(self, run: Run) -> None:
        total = 0.0
        for velocity in self.velocities:
            for speed in velocity:
                total += abs(speed)
        mean = total / (self.swarm_size * run.size)  # Equation 7
        first = self.first_speed * (run.objective.high - run.objective.low)
        too_fast = mean > first * self.ideal(min(progress(run) / self.rest_from, 1.0))
        step = self.inertia_step if too_fast == self.raise_when_fast else -self.inertia_step
        inertia = self.momentum + step if run.iterations else self.inertia_high
        self.momentum = min(max(inertia, self.inertia_low), self.inertia_high)
        self.personal_pull, self.social_pull = self.cognitive, self.social
