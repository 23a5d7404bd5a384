"""Tuning for the optimality gap that an exact solver has left at its time limit."""

from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.objective import Objective
from swarmtune.tuning.targets.job import Job


class OptimalityGap(Objective):
    """The plain mean of the runs' costs, which are percentages and so need no scale."""

    name = "optimality_gap"
    code = ""
    is_repeatable = False  # Most solvers keep their limit by a clock.

    def value(self, run: Run, job: Job) -> float:
        assert run.cost is not None
        return run.cost
