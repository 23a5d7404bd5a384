"""A comparison: each contender is tested against the first, and nothing is searched."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.comparison.comparison import Testing
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import Rival, SolverRecord
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.targets.target import Job
from swarmtune.tuning.text.fingerprints import fingerprint


@dataclass(frozen=True)
class Contender(Scenario):
    """Its `default` is its configuration, and its `baseline` the first one's name."""

    name: str = ""
    all_are_deterministic: bool = False  # Or else each gets the others' seeds.

    @property
    def title(self) -> str:
        return self.name

    @property
    def as_rival(self) -> Rival:
        return Rival(label=self.label, solver=self.target.name, spec=self.target.description)

    @property
    def is_deterministic(self) -> bool:
        return self.all_are_deterministic and super().is_deterministic

    @property
    def usual_runs(self) -> int:
        return self.runs_by_stage["to test"] // 2

    def job(self, parameters: Values, instance: Instance, seed: int, traced: bool = False) -> Job:
        """Return a job on its own form of this case, since paths start from its own folder."""
        return super().job(parameters, self._instances[instance.fingerprint], seed, traced)

    @cached_property
    def _instances(self) -> dict[str, Instance]:
        return {instance.fingerprint: instance for instance in self.instances}

    def _definition_with(self, code: str) -> str:
        return fingerprint(super()._definition_with(code), self.name, self.baseline)


def contests(evaluators: Sequence[Evaluator]) -> list[Task[SolverRecord]]:
    """All share their seeds, so the first one's runs serve every test."""
    rival, lineage = (
        evaluators[0].scenario,
        fingerprint(sorted(evaluator.scenario.lineage for evaluator in evaluators)),
    )

    def contest(evaluator: Evaluator) -> Task[SolverRecord]:
        evaluator.begin("test")
        test = Testing(evaluator, evaluator.scenario.default, rival=rival, lineage=lineage)
        yield from test.run()
        return test.record()

    return list(map(contest, evaluators[1:]))
