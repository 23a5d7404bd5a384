"""What a study minimises. No other package knows one kind of objective from another."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import ClassVar

from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.objectives.presentation import Presentation
from swarmtune.tuning.objectives.scoring.history import RunHistory, SearchTerms
from swarmtune.tuning.processes.code.digests import digest_of
from swarmtune.tuning.processes.code.watching import file_digest
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.fingerprints import fingerprint

OBJECTIVES: dict[str, type["Objective"]] = {}

Scales = Mapping[str, float]  # By instance.


@dataclass(frozen=True)
class Objective(ABC):
    """The mean of a value that each finished run has. Lower is better.

    A new objective needs only a `name`, by which `tune_for` chooses it, and `value`. Any fields are
    the settings of the same names.
    """

    name: ClassVar[str]
    is_repeatable: ClassVar[bool] = True  # The same run always has the same value.
    checks_answers: ClassVar[bool] = False  # A winner must give the baseline's answers.
    trades_off: ClassVar[bool] = False  # Its values under different budgets can be compared.

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "name" in vars(cls):
            OBJECTIVES[cls.name] = cls

    @abstractmethod
    def value(self, run: Run, job: Job) -> float:
        """Return the value of a finished run, or raise `NoValueError` to have it fail.

        Args:
            run: Its outputs, such as `cost`, `cpu_seconds`, `evaluations`, `metrics` and `trace`.
            job: What was asked for, such as its `parameters` and `instance`.
        """

    def check(self, targets: Sequence[Target], instances: Sequence[Instance]) -> None:  # noqa: B027
        """Raise `InputError` if these targets cannot be measured on these instances."""

    def request(self, job: Job) -> Job:
        """Return a job that asks for what the objective needs of a run."""
        return replace(job, valuation=self)

    def measure(self, instances: Sequence[InstanceRecord], scales: Scales | None = None) -> Measure:
        """Return the scale on which values compare across instances, with the price of a failure.

        Any `scales` replace those that the instances have.
        """
        return Measure(instances, self.name)

    def history(self, measure: Measure, terms: SearchTerms) -> RunHistory:
        """Return an empty history, which scores a search's runs for its sampler."""
        return RunHistory(measure, terms)

    def presentation(self, measure: Measure) -> Presentation:
        """Return the columns and words by which views show one of its measures."""
        return Presentation(measure)

    @property
    def caps(self) -> bool:
        """Say whether a search may stop a run that has fallen behind the incumbent's."""
        return False

    @cached_property
    def code(self) -> str:
        """Return a fingerprint of its source, so that an edit renews the runs. Ours need none."""
        digest = digest_of(self)
        return fingerprint(digest.digest, sorted(map(file_digest, digest.files)))

    @classmethod
    def setting_keys(cls) -> list[str]:
        return [each.name for each in fields(cls)]
