"""The facts of one run: its status and its outputs."""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, BeforeValidator, Field

from swarmtune.algorithms.core.parameters import Value, Values
from swarmtune.algorithms.printable import printable
from swarmtune.tuning.text.masking import masked


class Status(StrEnum):
    """How a run ended."""

    OK = "ok"
    STOPPED = "stopped"  # The time-out ended it, and its cost is the last that it printed.
    CAPPED = "capped"  # A cap below the cutoff ended it, so its time is only a lower bound.
    TIMEOUT = "timeout"
    MEMOUT = "memout"
    CRASHED = "crashed"  # The only failure that a second try may cure.
    REJECTED = "rejected"  # It gave an infinite or a huge cost, as for an infeasible configuration.
    UNREADABLE = "unreadable"  # The solver cannot read the instance's file.
    PRUNED = "pruned"  # Its objective has turned the configuration down.
    GAVE_UP = "gave up"  # It ended otherwise than the defaults' runs. Only a comparison shows that.
    CANCELLED = "cancelled"  # The study's deadline came first. Such a run is never stored.


_FINISHED = frozenset({Status.OK, Status.STOPPED})
_WITH_COST = _FINISHED | {Status.CAPPED}


def harmless(text: Any) -> Any:
    """Make a solver's text safe: a terminal obeys control codes, and PostgreSQL refuses a NUL."""
    if not isinstance(text, str):
        return text
    return "\n".join(map(printable, masked(text).replace("\r\n", "\n").expandtabs().split("\n")))


SolverText = Annotated[str | None, BeforeValidator(harmless)]


class Files(NamedTuple):
    """The files that an own solver was seen to use in a run."""

    inputs: Sequence[str] = ()  # Read and left as they were. A supervisor reports each only once.
    outputs: Sequence[str] = ()  # Written and left behind.
    scratch: Sequence[str] = ()  # Written and read.
    are_traced: bool = True  # Otherwise only those that its command names are known.

    def after(self, earlier: "Files") -> "Files":
        """Return them with those of an earlier try at the run."""
        inputs, outputs = [*earlier.inputs, *self.inputs], [*earlier.outputs, *self.outputs]
        return self._replace(inputs=inputs, outputs=outputs)


def _all_harmless(value: Any) -> Any:
    if isinstance(value, dict):
        return {harmless(key): _all_harmless(each) for key, each in value.items()}
    if isinstance(value, list):
        return [*map(_all_harmless, value)]
    return harmless(value)


class Suggestion(BaseModel):
    """One `suggest_*` call."""

    distribution: str  # In Optuna's JSON, with labels for choices that are no numbers or texts.
    literals: dict[str, str] = {}  # The source of each such choice that has one, by its label.
    names: dict[str, str] = {}  # For a function, a class or an enum's member: `module:name`.
    value: Value | None = None  # None if the configuration's lay outside the distribution.


class TrialFacts(BaseModel):
    """What an objective that is written for Optuna did with its `trial`."""

    # Only a probe keeps these, and a run that asked for a parameter which it was not given.
    suggested: dict[str, Suggestion] = {}
    intermediate_values: dict[int, float] = {}
    user_attrs: Annotated[dict[str, Any], BeforeValidator(_all_harmless)] = {}


class Run(BaseModel):
    """One run of one configuration, on one instance with one seed."""

    key: str  # A fingerprint of all that determines the run.
    instance: str  # The instance's fingerprint.
    seed: int
    status: Status = Status.OK
    failure: SolverText = None  # Tells the user why it failed. The code goes by `status` alone.
    details: str | None = Field(default=None, exclude=True)  # More of that, for the terminal.

    # What the study minimises: the problem's own cost times its sign, a time, or whatever value
    # the objective has put on the run.
    cost: float | None = None
    final_cost: float | None = None  # The solver's own cost, where `cost` is such a value.
    solution: list[Any] = Field(default_factory=list)  # Quicker than the copy of a default.
    evaluations: int = 0
    evaluations_to_best_known: int | None = None
    cpu_seconds: float = 0.0
    memory: float | None = None  # The peak of an own solver's largest process, in MB.
    trace: list[tuple[int | float, float]] = Field(default_factory=list)
    metrics: dict[str, float] | None = None  # Further numbers that an own solver gave.
    trial: TrialFacts | None = None

    # Only a run whose time is measured has these.
    cap: float | None = None  # The limit on its time: the cutoff, or less.
    answer: float | SolverText = None  # What it found.
    ending: SolverText = None  # Its exit status and last line, where no answer is configured.
    elapsed: float | None = None  # Its seconds by the clock, were the machine idle.
    reported: float | None = None  # Its time, where the solver tells it.
    is_counted: bool = False  # The solver took no limit in the unit of `reported`, as for work.
    is_work: bool = False  # It took one, and the trial run has shown that the unit is no second.

    period: tuple[float, float] | None = None  # When it started and ended, in Unix time.
    seconds: float = Field(default=0.0, exclude=True)  # By the clock, if it ran in this command.
    files: Files | None = Field(default=None, exclude=True)  # Until the ledger has noted them.

    def model_post_init(self, context: Any) -> None:
        # Its own set of the fields that were given would be half of a run's memory.
        object.__setattr__(self, "__pydantic_fields_set__", _RUN_FIELDS)

    @property
    def has_finished(self) -> bool:
        return self.status in _FINISHED

    @property
    def has_failed(self) -> bool:
        return self.status not in _WITH_COST

    @property
    def timed_out(self) -> bool:
        return self.status in (Status.TIMEOUT, Status.STOPPED)

    @property
    def capped(self) -> bool:
        return self.status is Status.CAPPED

    @property
    def has_result(self) -> bool:
        """Say whether it has an answer or an ending to check against the baseline's."""
        return self.answer is not None or self.ending is not None

    @property
    def last_cost(self) -> float | None:
        """Return the cost that the solver itself ended with."""
        return self.cost if self.final_cost is None else self.final_cost

    @property
    def solver_time(self) -> float:
        """Return the seconds that count against `max_cpu_time`."""
        return self.cpu_seconds if self.reported is None or self.is_counted else self.reported

    @property
    def effort(self) -> int:
        """Return the evaluations until the best-known value was reached, or else all of them."""
        return self.evaluations_to_best_known or self.evaluations


_RUN_FIELDS = set(Run.model_fields)


class Probe(BaseModel):
    """A run that shows which parameters an objective asks for, given some `fixed` values."""

    fixed: Values
    run: Run


def by_instance(runs: Iterable[Run]) -> dict[str, list[Run]]:
    """Group runs by their instance's fingerprint."""
    groups: dict[str, list[Run]] = {}
    for run in runs:
        groups.setdefault(run.instance, []).append(run)
    return groups
