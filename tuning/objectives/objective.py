"""What a study minimises. No other package knows one kind of objective from another."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import ClassVar

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.measure import Measure, Summary
from swarmtune.tuning.objectives.presentation import Presentation
from swarmtune.tuning.objectives.scoring.history import RunHistory, SearchTerms
from swarmtune.tuning.processes.code.watching import code_fingerprint
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.target import Target

OBJECTIVES: dict[str, type["Objective"]] = {}

Scales = Mapping[str, float]  # By instance.


@dataclass(frozen=True)
class Objective(ABC):
    """The mean of a value that each finished run has. Lower is better.

    A new objective needs only a `name`, by which `tune_for` chooses it, and `value`.
    """

    name: ClassVar[str]
    setting_keys: ClassVar[tuple[str, ...]] = ()  # The fields that a study's settings give.
    is_repeatable: ClassVar[bool] = True  # The same run always has the same value.
    checks_answers: ClassVar[bool] = False  # A winner must give the baseline's answers.
    trades_off: ClassVar[bool] = False  # Its values under different budgets can be compared.

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "name" not in vars(cls):
            return
        if not _is_ours(cls):
            _check_name(cls.name)
        OBJECTIVES[cls.name] = cls

    @abstractmethod
    def value(self, run: Run, job: Job) -> float:
        """Return the value of a finished run, or raise `NoValueError` to have it fail.

        Args:
            run: Its outputs, such as `cost`, `evaluations`, `metrics` and `trace`.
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
        return code_fingerprint(self)


def _check_name(name: str) -> None:
    """Refuse a name under which the views and the exports already show something else."""
    ours = [key for key, kind in OBJECTIVES.items() if _is_ours(kind)]
    figures = [each.name for each in fields(Summary)]
    if not (isinstance(name, str) and name.isidentifier()):
        raise InputError(f"an objective's name is one word, such as 'energy'; got {name!r}")
    if name.lower() in (*ours, *figures, "rank", "p_value", "speed_up"):
        raise InputError(f"an objective cannot be called {name!r}, which is a figure of ours")


def _is_ours(kind: type[Objective]) -> bool:
    return kind.__module__.startswith(f"{__package__}.")
