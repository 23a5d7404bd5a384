"""What a study leaves in its ledger. MLflow, the report and the exports are views of these."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, BeforeValidator, PlainSerializer, ValidationInfo

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Value, Values
from swarmtune.algorithms.core.problem import BestKnown
from swarmtune.algorithms.printable import printable
from swarmtune.tuning.instances.instance import Features, Instance
from swarmtune.tuning.instances.own.opaque import StoredGiven
from swarmtune.tuning.ledger.importance import Importance
from swarmtune.tuning.ledger.run import Run, Status
from swarmtune.tuning.ledger.selector import Selector, Tree
from swarmtune.tuning.ledger.trained_on import TrainedOn
from swarmtune.tuning.text.formatting import counted
from swarmtune.tuning.text.masking import hidden_spec

STUDY_MARK = "swarmtune.study"  # Our Optuna studies hold their attempt's fingerprint under it.
DEFAULTS = "its defaults"
OPTUNA_STUDY = "an Optuna study"  # The name of a warm start's source that has no ledger.
Identity = tuple[tuple[str, Value], ...]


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
    essence: str | None = None  # A hash of its content, whatever its name.
    source: str | None = None  # For an own objective: its file, and its name in that.
    file: str | None = None  # For a public instance among several in a file of the user's.
    scale: float | None = None  # Errors are percentages of this, if not of the best-known cost.
    is_added: bool = False  # By a retest, so the study's other solvers may not have met it.
    # By these a part of the instances may be recognised.
    folder: str = ""  # The name of the one that holds its file.
    file_size: int | None = None
    group: str = ""
    features: Features = Features()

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

    @classmethod
    def to_store(cls, instance: Instance, unseen: bool, solver_folder: Path) -> "InstanceRecord":
        """Return the record for a ledger, with all that tells where an instance belongs."""
        more = instance.origin(solver_folder)
        more |= {"group": instance.group, "features": instance.features}
        if instance.path and instance.path.is_file():
            folder = printable(instance.path.absolute().parent.name)
            more |= {"folder": folder, "file_size": instance.path.stat().st_size}
        return cls.of(instance, unseen).model_copy(update=more)

    def shown(self, cost: float | None) -> float | None:
        """Return a cost in the problem's own sign."""
        return None if cost is None else self.sign * cost + 0.0


class TargetRecord(BaseModel):
    """The solver that made some runs."""

    name: str
    code: str = ""  # A fingerprint.
    edition: int = 0  # Of its runs. A built-in solver's study has none.
    spec: Annotated[dict[str, Any] | None, BeforeValidator(hidden_spec)] = None  # Of an own one.
    script: dict[str, str] = {}  # The digest of the script that defined it and called `tune`.


def identity(parameters: Values) -> Identity:
    return tuple(parameters.items())


class Arm(BaseModel):
    """The parameters of one configuration, with its runs."""

    parameters: Values
    runs: list[StoredRun] = []

    @property
    def identity(self) -> Identity:
        return identity(self.parameters)

    @property
    def has_failed(self) -> bool:
        """Say whether it has run, and failed every time."""
        return bool(self.runs) and all(run.has_failed for run in self.runs)

    def add(self, runs: Sequence[Run]) -> None:
        """Append runs. A deterministic solver's run can come again, and then moves to the end."""
        added = {run.key: run for run in runs}
        self.runs = [*(run for run in self.runs if run.key not in added), *added.values()]


class Trial(Arm):
    """A candidate, with its runs of the search and then those of the confirmation."""

    number: int
    # One that is flagged has given an answer that differs from the defaults'.
    outcome: Literal["dropped", "survived", "failed", "flagged", "finalist"] = "survived"
    score: float = 0.0  # Its runs' mean rank, as `RunHistory` gives it; lower is better.

    @property
    def is_pruned(self) -> bool:
        """Say whether its objective has turned it down in every run."""
        return bool(self.runs) and all(run.status is Status.PRUNED for run in self.runs)

    @property
    def is_out(self) -> bool:
        """Say whether it has lost its right to win."""
        return self.outcome in ("failed", "flagged")


class Finalist(Arm):
    trial: int


class Ablation(BaseModel):
    probes: list[Arm]  # The winner, and it with one parameter at another value.
    path: list[Arm] = []  # From the defaults to the winner.
    published_only: Arm | None = None
    extensions_only: Arm | None = None

    def arms(self) -> Iterator[tuple[str, Arm]]:
        """Yield every configuration that ran, with its name."""
        for index, arm in enumerate(self.probes):
            yield f"probe {index}", arm
        for index, arm in enumerate(self.path):
            yield f"step {index}", arm
        if self.published_only:
            yield "published only", self.published_only
        if self.extensions_only:
            yield "extensions only", self.extensions_only


class Agreement(BaseModel):
    """How well a rung's runs order some configurations as the full runs do."""

    configurations: int
    correlation: float  # Of their mean ranks.
    attainable: float  # What that would be if noise alone parted the two orders.


class Rung(BaseModel):
    """The part of a search that ran at one of the cheap values of its `fidelity`."""

    label: str
    values: Values
    trials: list[Trial] = []  # The first is the defaults.
    agreement: Agreement | None = None  # None if the budget allowed no check.
    misleads: bool = False  # So the search has moved up.
    changes_nothing: bool = False  # Its runs had the very costs of the full ones.


class SearchRecord(BaseModel):
    """One solver's search. The comparison of the same label has tested its winner."""

    label: str
    percent: int = 100  # Of the study's effort. A ladder has a search for each of several.
    extensions: list[str]  # The parameters that the solver's paper lacks.
    space: dict[str, Any]  # Each searched parameter's domain, as Optuna writes it.
    trials: list[Trial]  # The first is the defaults.
    rungs: list[Rung] = []  # Their runs are not of the full value, and enter no other figure.
    finalists: list[Finalist] = []
    winner: int  # A trial's number.
    leader: int | None = None  # The trial that won the confirmation, before it was simplified.
    is_exhaustive: bool = False  # Every configuration has been tried.
    needs_proof: bool = False  # For its winner to be exported, as in a version 1 ledger.
    front: list[Arm] = []  # The defaults and the points of a trade-off, on the same fresh pairs.
    ablation: Ablation | None = None
    importance: Importance | None = None


Role = Literal["default", "tuned", "baseline", "contender", "point"]


class Side(Arm):
    """A configuration in a comparison, with its runs there.

    A search's two sides share their solver's label, and are told apart by their roles. A baseline
    and its contenders each have a label of their own.
    """

    label: str
    role: Role
    phrase: str  # What a sentence calls it, such as "its defaults".
    target: TargetRecord
    # Those of a portfolio, each with all its runs. The side's own are the best of each pair.
    members: list[Arm] = []
    is_selected: bool = False  # Only one member runs, and the instance's features choose it.

    @property
    def words(self) -> tuple[str, ...]:
        """Return the words that tell it from all other sides. The last tells it from its own."""
        if self.role in ("default", "tuned"):
            return self.label, self.role
        return (self.label,)

    @property
    def name(self) -> str:
        return " ".join(self.words)

    @property
    def short_name(self) -> str:
        return self.words[-1]


class ComparisonRecord(BaseModel):
    """The test of one challenger against its baseline."""

    definition: str  # A fingerprint of the challenger's scenario.
    budget: Budget
    baseline: Side
    challenger: Side
    normalisation: Arm | None = None  # Its runs set the scales.
    scales: dict[str, float] | None = None  # By instance. Release 0.1 kept only the study's.
    outlier: float = 0.0  # The loss of a rare bad run, which the search met and the test may not.
    tail_loss: float | None = None  # That loss, before the test's size bounded it.
    stalled: float = 0.0  # The seconds of a challenger's run that was overdue as `max_time` ended.
    by_clock: tuple[float, float] | None = None  # Each side's, if the challenger's are more.
    # Further runs of both sides, on instances where the challenger may be at fault.
    recheck: tuple[Arm, Arm] | None = None
    far_worse: list[str] = []  # The instances on which the challenger is so with every seed.
    is_replicated: bool = False  # The challenger had the same results with many seeds.
    level_share: float = 1.0  # Of the test's level, for the look at which it ended.
    retests: int = 0  # The further looks that users have asked for. It pools the runs of all.

    @property
    def label(self) -> str:
        return self.challenger.label


PortfolioKind = Literal["groups", "features", "portfolio"]
# "common": the winner against the defaults. "own": a group's winner against those. "single": that
# winner, a selector or a parallel portfolio, against the one configuration for all instances.
Asked = Literal["common", "own", "single"]


class MemberSearch(BaseModel):
    """A search for a group's configuration, or for one that complements those before it."""

    label: str
    trials: list[Trial]  # With the runs that it has added.


class PortfolioTest(BaseModel):
    """One of the comparisons that follow the winner's."""

    group: str = ""  # It has run on this group's instances alone.
    asked: Asked
    record: ComparisonRecord


class PortfolioRecord(BaseModel):
    """What a solver's study has found beyond one configuration for all instances."""

    label: str  # That of its search.
    kind: PortfolioKind
    searches: list[MemberSearch] = []
    selector: Selector | None = None
    outline: Tree | None = None  # The selector's only tree, or a small one that imitates it.
    tests: list[PortfolioTest] = []
    is_cut_short: bool = False  # A test had no time, or no run that finished.


class NamedArm(NamedTuple):
    label: str  # Of the solver or the contender that made its runs.
    name: str
    arm: Arm


class WarmStart(BaseModel):
    """What a study took over from an earlier one."""

    study: str
    attempt: str
    cold: str  # Its own fingerprint, had it taken nothing over.
    trained_on: TrainedOn  # By that study, and by those before it.
    reused: int = 0  # Runs.
    guiding: int = 0


class StudyRecord(BaseModel):
    """A study's searches, and a comparison for each. `compare` leaves only comparisons."""

    name: str
    fingerprint: str
    settings: dict[str, Any]
    versions: dict[str, str]
    instances: list[InstanceRecord]
    cheap_instances: list[InstanceRecord] = []  # Those of `fidelity`.
    searches: list[SearchRecord] = []
    comparisons: list[ComparisonRecord] = []
    portfolios: list[PortfolioRecord] = []
    earlier_attempts: int = 0
    is_stopped: bool = False  # The user ended its search early.
    warm_start: WarmStart | None = None

    def search_before(self, comparison: ComparisonRecord) -> SearchRecord | None:
        """Return the search that found a comparison's challenger, if one did."""
        return next((each for each in self.searches if each.label == comparison.label), None)

    def portfolio_after(self, comparison: ComparisonRecord) -> PortfolioRecord | None:
        return next((each for each in self.portfolios if each.label == comparison.label), None)

    def arms_of(self, comparison: ComparisonRecord) -> Iterator[NamedArm]:
        """Yield every configuration that ran in a comparison, or in the search before it."""
        baseline, challenger = comparison.baseline, comparison.challenger
        search = self.search_before(comparison)
        for trial in search.trials if search else ():
            yield NamedArm(challenger.label, f"trial {trial.number}", trial)
        if comparison.normalisation:
            yield NamedArm(baseline.label, "yardstick", comparison.normalisation)
        for side in (baseline, challenger):
            yield NamedArm(side.label, side.role, side)
        if comparison.recheck:
            for side, arm in zip((baseline, challenger), comparison.recheck, strict=True):
                yield NamedArm(side.label, f"{side.role} rechecked", arm)
        for number, arm in enumerate(search.front if search else ()):
            yield NamedArm(challenger.label, f"point {number}", arm)
        if search and search.ablation:
            for name, arm in search.ablation.arms():
                yield NamedArm(challenger.label, name, arm)
        if portfolio := self.portfolio_after(comparison):
            yield from _arms_in(portfolio, comparison)

    def runs_of(self, *comparisons: ComparisonRecord) -> Iterator[Run]:
        """Yield the runs of some comparisons and of the searches before them."""
        for comparison in comparisons:
            for each in self.arms_of(comparison):
                yield from each.arm.runs

    @property
    def runs(self) -> Iterator[Run]:
        return self.runs_of(*self.comparisons)

    @property
    def retests(self) -> int:
        return sum(each.retests for each in self.comparisons)

    @property
    def trained_on(self) -> TrainedOn:
        own = TrainedOn.of(self.instances + self.cheap_instances)
        return own | self.warm_start.trained_on if self.warm_start else own

    @property
    def is_untrained(self) -> bool:
        return all(each.unseen for each in self.instances)

    def scope_of(self, instances: Sequence[InstanceRecord]) -> str:
        """Count some of its instances in words, as in "3 unseen instances"."""
        if self.is_untrained:
            return counted(len(instances), "instance")
        kind = "unseen" if instances[0].unseen else "training"
        return counted(len(instances), f"{kind} instance")

    @property
    def judged(self) -> list[InstanceRecord]:
        """Return the instances from which the verdict's come."""
        return [instance for instance in self.instances if instance.unseen] or self.instances

    @property
    def trade_off(self) -> str | None:
        return self.settings.get("trade_off")

    @property
    def by_rank(self) -> bool:
        return self.settings.get("aggregate") == "rank"


def _arms_in(portfolio: PortfolioRecord, first: ComparisonRecord) -> Iterator[NamedArm]:
    """Yield a portfolio's arms. Its tests share runs with the `first`, and so share its names."""
    for search in portfolio.searches:
        for trial in search.trials:
            yield NamedArm(search.label, f"trial {trial.number}", trial)
    names = {first.challenger.identity: "tuned", first.baseline.identity: "default"}
    for record in (each.record for each in portfolio.tests):
        if record.normalisation:
            yield NamedArm(first.label, "yardstick", record.normalisation)
        sides = record.baseline, record.challenger
        tested = (arm for side in sides for arm in side.members or [side])
        for arm in (*tested, *(record.recheck or ())):
            name = names.setdefault(arm.identity, f"candidate {len(names)}")
            yield NamedArm(first.label, name, arm)
