"""Tuning for the time, or the work, that a run takes to solve its instance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.objectives.objective import Objective, Scales
from swarmtune.tuning.objectives.runtime.history import TimeHistory
from swarmtune.tuning.objectives.runtime.penalised_time import PenalisedTime
from swarmtune.tuning.objectives.runtime.presentation import TimePresentation
from swarmtune.tuning.objectives.scoring.history import RunHistory, SearchTerms
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.formatting import listed


@dataclass(frozen=True)
class Runtime(Objective):
    penalty: float = 10.0  # Times the cutoff, for a run that is not solved.
    capping: bool = True

    name = "time"
    code = ""
    setting_keys = ("penalty", "capping")
    is_repeatable = False
    checks_answers = True

    def value(self, run: Run, job: Job) -> float:
        assert run.cost is not None
        return run.cost

    def check(self, targets: Sequence[Target], instances: Sequence[Instance]) -> None:
        lacking = [each.name for each in instances if not each.best_known]
        if lacking and any(isinstance(target, BuiltIn) for target in targets):
            raise InputError(
                "a built-in solver's time is its effort to reach the best-known value, and there "
                f"is none for {listed(lacking)}; give them as best_known"
            )

    def request(self, job: Job) -> Job:
        return replace(job, timed=True)  # Only the target can time a run, and stop it.

    def measure(self, instances: Sequence[InstanceRecord], scales: Scales | None = None) -> Measure:
        return PenalisedTime(instances, self.penalty)

    def history(self, measure: Measure, terms: SearchTerms) -> RunHistory:
        assert isinstance(measure, PenalisedTime)
        return TimeHistory(measure, terms)

    def presentation(self, measure: Measure) -> TimePresentation:
        assert isinstance(measure, PenalisedTime)
        return TimePresentation(measure)

    @property
    def caps(self) -> bool:
        return self.capping
