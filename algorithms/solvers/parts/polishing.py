"""A local search inside a real-valued population, as Eker (2005) proposes for future work."""

import math
from enum import IntEnum

from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.generator import below, other_than
from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.run import Run, finished
from swarmtune.algorithms.core.solver import Component, check_population
from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.algorithms.solvers.parts.point_searches import NelderMead, PointSearch, SolisWets
from swarmtune.algorithms.solvers.parts.ranking import best_of

NOBODY = -1
_POLISHING = ("polish", ("nelder_mead", "solis_wets"))


class Polish(IntEnum):
    NONE = 0
    NELDER_MEAD = 1
    SOLIS_WETS = 2


class Polishing(Component):
    polish: Polish = parameter(
        Polish.NONE,
        "A local search from the best point, or from a random one while the best is its own find.",
        opt_in=True,
    )
    polish_share: float = parameter(
        0.3,
        "Its share of the evaluations.",
        valid=(0, 1),
        search=(0.02, 0.9),
        log=True,
        when=_POLISHING,
        opt_in=True,
    )
    polish_length: float = parameter(
        100.0,
        "One search takes up to this many times n evaluations.",
        valid=(0, 1e9),
        search=(5, 1000),
        log=True,
        when=_POLISHING,
        opt_in=True,
    )

    search: PointSearch
    spent: int
    found: float

    def allocate(self, instance: Instance) -> None:
        self.found = math.inf
        if self.polish == Polish.NELDER_MEAD:
            check_population("nelder_mead", instance.size + 1, instance)
            self.search = NelderMead(instance.size)
        elif self.polish == Polish.SOLIS_WETS:
            self.search = SolisWets(instance.size)


@compiled
def polish(polishing: Polishing, run: Run, points: RealRows, costs: Reals) -> int:
    """If it is due, improve one member, and return that. Its first step is as long as the way to
    another member."""
    is_due = polishing.spent < polishing.polish_share * run.evaluations
    if polishing.polish == Polish.NONE or not is_due or finished(run):
        return NOBODY
    member = best_of(costs)
    if costs[member] == polishing.found:
        member = below(run.generator, len(costs))
    other, squares = points[other_than(run.generator, len(costs), member)], 0.0
    for index in range(run.size):
        squares += (points[member, index] - other[index]) ** 2
    step = math.sqrt(squares / run.size) or 1e-6 * (run.objective.high - run.objective.low)
    before = run.evaluations
    until = before + int(polishing.polish_length * run.size)
    costs[member] = polishing.search.improve(run, points[member], costs[member], step, until)
    polishing.spent += run.evaluations - before
    polishing.found = min(polishing.found, costs[member])
    return member
