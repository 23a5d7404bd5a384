"""What a study leaves in its ledger. MLflow, the report and the exports are views of these."""

import re
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    AliasChoices,
    BaseModel,
    BeforeValidator,
    Field,
    PlainSerializer,
    ValidationInfo,
    model_validator,
)

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Value, Values
from swarmtune.algorithms.core.problem import BestKnown
from swarmtune.algorithms.printable import printable
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import StoredGiven
from swarmtune.tuning.ledger.exposure import Exposure
from swarmtune.tuning.ledger.importance import Account
from swarmtune.tuning.text.formatting import counted
from swarmtune.tuning.text.masking import hidden_spec, masked

DEFAULTS = "its defaults"

Identity = tuple[tuple[str, Value], ...]


def _harmless(text: object) -> object:
    """A solver may print anything, but a terminal obeys it and PostgreSQL refuses a NUL."""
    if not isinstance(text, str):
        return text
    return "\n".join(map(printable, masked(text).replace("\r\n", "\n").expandtabs().split("\n")))


Complaint = Annotated[str | None, BeforeValidator(_harmless)]
StoredSpec = Annotated[dict[str, Any] | None, BeforeValidator(hidden_spec)]


class Files(NamedTuple):
    """The files that an own solver was seen to use in a run."""

    inputs: Sequence[str] = ()  # Read and left as they were. Each keeper tells them only once.
    outputs: Sequence[str] = ()  # Written and left behind.
    scratch: Sequence[str] = ()  # Written and read.
    are_traced: bool = True  # Otherwise only those that its command names are known.

    def after(self, earlier: "Files") -> "Files":
        """Return them with those of an earlier try at the run."""
        inputs, outputs = [*earlier.inputs, *self.inputs], [*earlier.outputs, *self.outputs]
        return self._replace(inputs=inputs, outputs=outputs)


class Run(BaseModel):
    key: str  # A fingerprint of all that determines the run.
    instance: str  # The instance's fingerprint.
    seed: int
    # Lower is better: the problem's own value times its sign, or a timed run's time.
    cost: float | None = None
    final_cost: float | None = None  # Where `cost` is an anytime cost.
    failure: Complaint = None
    timed_out: bool = False  # It may still have a cost: the last that it printed.
    details: Complaint = Field(default=None, exclude=True)  # Of a failure, for the terminal.
    solution: list[Any] = Field(default_factory=list)  # Quicker than the copy of a default.
    evaluations: int = 0
    evaluations_to_best_known: int | None = None
    cpu_seconds: float = 0.0
    trace: list[tuple[int | float, float]] = Field(default_factory=list)
    cap: float | None = None  # The limit on a timed run's time: the cutoff, or less.
    capped: bool = False  # A cap below the cutoff ended it, so its cost is only a lower bound.
    answer: float | Complaint = None  # What a timed run found.
    ending: Complaint = None  # Its exit status and last line, where no answer is configured.
    elapsed: float | None = None  # A timed run's seconds by the clock, were the machine idle.
    reported: float | None = None  # Its time, where the solver tells it.
    is_counted: bool = False  # That is work, or else time on which the solver takes no limit.
    metrics: dict[str, float] | None = None  # Further numbers that an own solver gave.
    seconds: float = Field(default=0.0, exclude=True)  # By the clock, if it ran in this command.
    files: Files | None = Field(default=None, exclude=True)  # Until the ledger has noted them.

    def model_post_init(self, context: Any) -> None:
        # Its own set of the fields that were given would be half of a run's memory.
        object.__setattr__(self, "__pydantic_fields_set__", _RUN_FIELDS)

    @property
    def has_finished(self) -> bool:
        return not (self.failure or self.capped)

    @property
    def has_result(self) -> bool:
        """Whether it is a timed run with something to check against the defaults'."""
        return self.answer is not None or self.ending is not None

    @property
    def last_cost(self) -> float | None:
        return self.cost if self.final_cost is None else self.final_cost

    @property
    def solver_time(self) -> float:
        """What counts against `max_cpu_time`."""
        return self.cpu_seconds if self.reported is None or self.is_counted else self.reported

    @property
    def is_rejected(self) -> bool:
        """Whether it failed by an infinite or a huge cost, which is an answer and no mishap."""
        return bool(re.fullmatch(r"the cost is -?(inf|[\d.]+e\+\d+)", self.failure or ""))

    @property
    def effort(self) -> int:
        """Evaluations until the best-known value was reached, or else all of them."""
        return self.evaluations_to_best_known or self.evaluations


_RUN_FIELDS = set(Run.model_fields)


def _look_up(run: Run | str, info: ValidationInfo) -> Run:
    assert not isinstance(run, str) or info.context
    return info.context(run) if isinstance(run, str) else run  # type: ignore[misc]


# Other records store only a run's key; reading them needs the ledger's look-up as the context.
StoredRun = Annotated[Run, BeforeValidator(_look_up), PlainSerializer(lambda run: run.key)]


class InstanceRecord(BaseModel):
    name: str
    problem: str
    fingerprint: str
    size: int
    logarithmic: bool
    sign: int
    unseen: bool
    known_as: str | None
    best_known: BestKnown | None
    given: StoredGiven | None = None  # For an own solver.
    essence: str | None = None
    source: str | None = None  # For an own objective: its file, and its name in that.
    file: str | None = None  # For a public instance among several in a file of the user's.
    unit: float | None = None  # Errors are percentages of this, if not of the best-known cost.

    @classmethod
    def of(cls, instance: Instance, unseen: bool = False) -> "InstanceRecord":
        return cls(
            name=instance.name,
            problem=instance.data.problem,
            fingerprint=instance.fingerprint,
            size=instance.data.size,
            logarithmic=instance.data.logarithmic,
            sign=instance.data.sign,
            unseen=unseen,
            essence=instance.content_hash,
            known_as=instance.known_as,
            best_known=instance.best_known,
        )

    def shown(self, cost: float | None) -> float | None:
        """A cost in the problem's own sign."""
        return None if cost is None else self.sign * cost + 0.0


def identity(parameters: Values) -> Identity:
    return tuple(parameters.items())


class Arm(BaseModel):
    """One configuration, and its runs."""

    parameters: Values
    runs: list[StoredRun] = []

    @property
    def identity(self) -> Identity:
        return identity(self.parameters)

    @property
    def has_failed(self) -> bool:
        """In every run."""
        return bool(self.runs) and all(run.failure for run in self.runs)

    def add(self, runs: Sequence[Run]) -> None:
        """A deterministic solver's run can come again; it then moves to the end."""
        added = {run.key: run for run in runs}
        self.runs = [*(run for run in self.runs if run.key not in added), *added.values()]


class Trial(Arm):
    """A candidate, with its runs of the search and then those of the confirmation."""

    number: int
    outcome: Literal["dropped", "survived", "failed", "flagged", "finalist"] = "survived"
    score: float = 0.0  # Its runs' mean rank, as `History` gives it; lower is better.

    @property
    def is_out(self) -> bool:
        """It never finished, or it is flagged for an answer that differs from the defaults'."""
        return self.outcome in ("failed", "flagged")


class Finalist(Arm):
    trial: int


class Ablation(BaseModel):
    probes: list[Arm]  # The winner, and it with one parameter at another value.
    # From the defaults to the winner. Earlier releases had a step for each change between them.
    path: list[Arm] = []
    published_only: Arm | None = None
    extensions_only: Arm | None = None


class SolverRecord(BaseModel):
    solver: str
    label: str
    code: str
    edition: int = 0  # Of its runs. Earlier releases had none, nor has a built-in solver's study.
    definition: str  # A fingerprint of all that decides this solver's part of the study.
    budget: Budget
    extensions: list[str]
    space: dict[str, Any] = {}
    trials: list[Trial] = []  # A comparison has none.
    finalists: list[Finalist] = []
    winner: int = 0
    default: Arm
    tuned: Arm
    yardstick: Arm | None = None  # Its runs set the units.
    units: dict[str, float] | None = None  # By instance. The first release kept only the study's.
    threat: float = 0.0  # The score of a ruinous run, which the search met and the test may not.
    stalled: float = 0.0  # The seconds of a tuned run that was far overdue as `max_time` ended.
    by_clock: tuple[float, float] | None = None  # Each side's seconds, where tuned's are more.
    # Further runs of the defaults and of the candidate, on instances where that may be at fault.
    recheck: tuple[Arm, Arm] | None = None
    far_worse: list[str] = []  # In a comparison, the instances on which it is so with every seed.
    ablation: Ablation | None = None
    leader: int | None = None  # The trial that won the confirmation, before it was simplified.
    account: Account | None = None
    spec: StoredSpec = Field(
        None, validation_alias=AliasChoices("spec", "recipe")
    )  # The target's description of itself.
    baseline: str = DEFAULTS  # What `default` is.

    @model_validator(mode="after")
    def _without_unchosen_retries(self) -> Self:
        """The first release wrote 0 where the user had said nothing."""
        if self.units is None and self.spec and self.spec.get("retries") == 0:
            del self.spec["retries"]
        return self

    def searched(self, trial: int) -> list[Run]:
        return self.trials[trial].runs if self.trials else []

    @property
    def runs(self) -> Iterator[Run]:
        return (run for _, arm in self.arms() for run in arm.runs)

    def arms(self) -> Iterator[tuple[str, Arm]]:
        """Every configuration that ran, with its label."""
        for trial in self.trials:
            yield f"trial {trial.number}", trial
        if self.yardstick:
            yield "yardstick", self.yardstick
        yield "default", self.default
        yield "tuned", self.tuned
        if self.recheck:
            yield from zip(("default rechecked", "tuned rechecked"), self.recheck, strict=True)
        if found := self.ablation:
            yield from ((f"probe {index}", arm) for index, arm in enumerate(found.probes))
            yield from ((f"step {index}", arm) for index, arm in enumerate(found.path))
            halves = {
                "published only": found.published_only,
                "extensions only": found.extensions_only,
            }
            yield from ((label, arm) for label, arm in halves.items() if arm)


class Rival(BaseModel):
    """The first of a comparison, whose runs are every record's `default`."""

    label: str
    solver: str
    spec: StoredSpec = Field(None, validation_alias=AliasChoices("spec", "recipe"))


class WarmStart(BaseModel):
    """What a study took over from an earlier one."""

    study: str
    attempt: str
    cold: str  # Its own fingerprint, had it taken nothing over.
    exposure: Exposure  # Of that one, and of those before it.
    reused: int = 0  # Runs.
    guiding: int = 0


class StudyRecord(BaseModel):
    name: str
    fingerprint: str
    settings: dict[str, Any]
    versions: dict[str, str]
    instances: list[InstanceRecord]
    solvers: list[SolverRecord] = []
    earlier_attempts: int = 0
    is_stopped: bool = False  # The user ended its search early.
    rival: Rival | None = None  # Only a comparison has one. It has no trials.
    warm_start: WarmStart | None = None

    @property
    def exposure(self) -> Exposure:
        own = Exposure.of(self.instances)
        return own | self.warm_start.exposure if self.warm_start else own

    @property
    def is_untrained(self) -> bool:
        return bool(self.rival) and all(each.unseen for each in self.instances)

    def scope_of(self, instances: Sequence[InstanceRecord]) -> str:
        kind = "" if self.is_untrained else "unseen " if instances[0].unseen else "training "
        return counted(len(instances), f"{kind}instance")

    @property
    def judged(self) -> list[InstanceRecord]:
        """The instances from which the verdict's come."""
        return [instance for instance in self.instances if instance.unseen] or self.instances

    @property
    def trade_off(self) -> str | None:
        return self.settings.get("trade_off")

    @property
    def penalty(self) -> float | None:
        """Only a study that is tuned for time has one."""
        return self.settings.get("penalty")

    @property
    def is_anytime(self) -> bool:
        return self.settings.get("tune_for") == "anytime"

    @property
    def by_rank(self) -> bool:
        return self.settings.get("aggregate") == "rank"
