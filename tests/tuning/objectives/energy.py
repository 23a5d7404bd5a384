"""An objective from outside the package. This one module is all that it takes."""

from swarmtune.tuning.objectives.objective import Objective
from swarmtune.tuning.targets.job import NoValueError


class Energy(Objective):
    """A run's cost, with a charge for each joule that its solver says it has used."""

    name = "energy"

    def value(self, run, job):
        if "joules" not in (run.metrics or {}):
            raise NoValueError("it reported no joules")
        return run.cost + 2 * run.metrics["joules"]
