"""APSOVI (Xu, 2013), from section 2.2 of Li and Cheng (2017)."""

import math

from swarmtune.algorithms.core.structure import operation
from swarmtune.algorithms.solvers.real_swarms.dpatpso import Dpatpso


class Apsovi(Dpatpso):
    name = "apsovi"
    summary = "PSO whose inertia keeps the mean speed on a falling cosine (Xu, 2013)."
    defaults = {"inertia_low": 0.3, "cognitive": 1.49, "social": 1.49}
    defaults |= {"first_speed": 0.5, "rest_from": 0.95}

    @operation
    def ideal(self, elapsed: float) -> float:
        return (1 + math.cos(math.pi * elapsed)) / 2  # Equation 8
