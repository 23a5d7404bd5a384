"""A study made definite: its instances found and split, its solvers and their spaces checked."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from importlib.metadata import PackageNotFoundError, version
from platform import python_version
from typing import Any, NamedTuple

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import DEFAULTS, InstanceRecord, Rival, Run, StudyRecord
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.objectives.scales import lacks_scale, measure_on
from swarmtune.tuning.scenario.sample_size import SampleSize, Share
from swarmtune.tuning.scenario.seeds import scattered, seed_in
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.scenario.source_study import Legacy
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.targets.target import Job, Target
from swarmtune.tuning.text.fingerprints import fingerprint

RESERVE = "more if a few runs decide the mean"
_FEWEST_CHECKED = 100
# Another version of one of these may propose other trials, which must not join the old ones.
TUNER = ("swarmtune", "optuna", "numpy", "scipy")


@dataclass(frozen=True)
class Scenario:
    """One solver's part of a study."""

    settings: Settings
    target: Target
    space: Space
    default: Values
    budget: Budget
    training: list[Instance]
    unseen: list[Instance]
    baseline: str = DEFAULTS  # What `default` is.
    dormant: Values = field(default_factory=dict)  # The defaults of parameters inactive in it.
    starts: Sequence[Values] = ()  # The first candidates.
    shuffled: bool = False  # Whether the races take the instances in a random order.
    percent: int = 100  # Of the study's effort, on the ladder of a trade-off.
    stop: int = 0  # Unless 0, the search ends with the ledger's runs; it numbers such stops.
    fallback: "Fallback | None" = None
    may_be_deterministic: bool = False  # Its set-up does not say, so the trial run decides.
    is_from_python: bool = False  # Advice is then written as Python.
    legacy: Legacy | None = field(default=None, compare=False)

    @property
    def title(self) -> str:
        """The steps of a trade-off share it."""
        return self.target.name

    @property
    def as_rival(self) -> Rival | None:
        """Only in a comparison."""
        return None

    @property
    def label(self) -> str:
        return self.title + ("" if self.percent == 100 else f"-{self.percent}pct")

    @property
    def origin(self) -> object:
        """Of the search's seeds. A warm start must not repeat the earlier study's."""
        return (self.settings.seed, self.legacy.source) if self.legacy else self.settings.seed

    @property
    def instances(self) -> list[Instance]:
        return self.training + self.unseen

    @property
    def judged(self) -> list[Instance]:
        return self.unseen or self.training

    @property
    def is_deterministic(self) -> bool:
        """Times vary, whatever the solver."""
        return self.target.is_deterministic and not self.settings.is_timed

    @property
    def defaults(self) -> Values:
        return self.dormant | self.default

    def changed(self, values: Values) -> list[str]:
        """The searched parameters that are off their defaults."""
        pairs = ((name, self.defaults.get(name)) for name in self.space.distributions)
        return [name for name, old in pairs if old is not None and values.get(name, old) != old]

    def edited(self, values: Values, edits: Values) -> Values | None:
        """A parameter that becomes active takes its default. None where that is forbidden."""
        return self.space.nearest(self.defaults | values | edits)

    def reset(self, values: Values, name: str) -> Values | None:
        return self.edited(values, {name: self.defaults[name]})

    def lacks_scale(self, instance: Instance) -> bool:
        return not self.settings.is_timed and lacks_scale(instance)

    def measure_on(
        self,
        instances: Iterable[Instance],
        seen: Iterable[Run] = (),
        units: dict[str, float] | None = None,
    ) -> Measure:
        penalty = self.settings.penalty if self.settings.is_timed else None
        return measure_on(instances, seen, units, penalty, self.settings.is_anytime)

    def sized(self, runs: int) -> "Scenario":
        """For the stages after a search that has had no more than so many runs."""
        runs = min(max(runs, 2), self.settings.max_runs)
        return replace(self, settings=self.settings.model_copy(update={"max_runs": runs}))

    @property
    def test_size(self) -> SampleSize:
        others = len(self.instances) - len(self.judged)
        return SampleSize.of(
            self.settings, len(self.judged), others, self.is_deterministic, bool(self.budget)
        )

    @property
    def most_checked(self) -> int:
        """The most instances that get a run only to check its answer, or that it finishes."""
        return max(self.settings.max_runs // 2, _FEWEST_CHECKED)

    @property
    def answer_check(self) -> tuple[Share, Share]:
        """Where runs give answers, the test meets each instance, unless they are very many."""
        most = self.most_checked * (self.settings.is_timed and not self.budget)
        judged = len(self.judged)
        return Share(min(judged, most), 1), Share(min(len(self.instances) - judged, most), 1)

    @property
    def runs_users_code(self) -> bool:
        return self.instances[0].runs_users_code

    @property
    def ablation_runs(self) -> int:
        """About as many as the search had; more after a short one, or they would say nothing."""
        width = 5 * len(self.space.distributions) + 9  # For one pair, if every parameter changes.
        even = self.settings.max_runs // width
        wanted = self.settings.ablation and self.percent == 100
        return width * min(max(even, min(2 * even, 6), 3), 40) if wanted else 0

    @property
    def runs_by_stage(self) -> dict[str, int]:
        """The most that each can take, without second tries."""
        size, unscaled = self.test_size, sum(map(self.lacks_scale, self.judged))
        usual, largest = (
            2 * share.pairs + size.yardstick_seeds * min(unscaled, share.instances)
            for share in (size.usual, size.largest)
        )
        met = size.usual.instances + size.others.instances
        is_checked = not (self.budget or self.settings.is_timed)
        return {
            "to try the set-up": int(self.runs_users_code),
            "to search and confirm": self.settings.max_runs,
            "to test": usual + 2 * size.others.pairs,
            "more to compare answers": 2
            * sum(
                max(whole.instances - part.instances, 0)
                for whole, part in zip(self.answer_check, (size.usual, size.others), strict=True)
            ),
            "more to meet every instance": min(len(self.instances) - met, self.most_checked)
            * is_checked,
            "for the ablation": self.ablation_runs,
            RESERVE: largest - usual,
        }

    @property
    def usual_runs(self) -> int:
        return sum(runs for stage, runs in self.runs_by_stage.items() if stage != RESERVE)

    def job(self, parameters: Values, instance: Instance, seed: int, traced: bool = False) -> Job:
        if self.is_deterministic:  # With one seed an instance, the ledger answers a repeat.
            seed = seed_in("search", (self.settings.seed, instance.fingerprint), 0)
        if not self.target.mixes_seeds:
            seed = scattered(seed)
        traced = traced and bool(self.budget or self.target.horizon)
        timed = self.settings.is_timed
        return Job(
            self.target,
            parameters,
            instance,
            self.budget,
            seed,
            traced=traced,
            timed=timed,
            anytime=self.settings.is_anytime,
            label=self.label,
        )

    @property
    def code(self) -> str:
        return self.target.code(self.instances[0])

    @property
    def definition(self) -> str:
        """Changes with anything that could change a result, and with nothing else."""
        return self._definition_with(self.target.identity(self.instances[0]))

    @property
    def lineage(self) -> str:
        """Where the seeds of the test and the ablation come from. Tidying our code keeps them."""
        return self._definition_with(self.target.lineage(self.instances[0]))

    def _definition_with(self, code: str) -> str:
        instances = [
            [
                (instance.fingerprint, instance.best_known and asdict(instance.best_known))
                for instance in cases
            ]
            for cases in (self.training, self.unseen)
        ]
        search = repr(self.space), self.default, list(self.starts), self.shuffled
        budget = asdict(self.budget), self.percent
        rules = protocol(self.settings) | ({"stop": self.stop} if self.stop else {})
        rules |= {"warm_start": self.legacy.source} if self.legacy else {}
        return fingerprint(self.target.name, code, search, budget, instances, rules)


class Fallback(NamedTuple):
    """Another reading of a set-up, where only a run can show which one is meant.

    It takes over if no trial run finishes, or if the one that does `misfits` the first reading.
    """

    scenario: Scenario
    explanation: str
    misfits: Callable[[Run], bool] | None = None


def protocol(settings: Settings) -> dict[str, Any]:
    keys = {"space", "max_runs", "test_runs", "seed", "batch_size", "sampler", "trade_off"}
    # A later key counts only where it is used, so that stored studies keep their seeds.
    later = settings.model_dump(
        include={"aggregate", "max_time", "max_cpu_time", "simplify", "tune_for"},
        exclude_defaults=True,
    )
    keys |= {"tune_for", "capping", "penalty"} if settings.is_timed else set()
    return settings.model_dump(include=keys) | later


def open_record(scenarios: list[Scenario]) -> StudyRecord:
    """The study's record, before it has results."""
    first = scenarios[0]
    instances = [
        InstanceRecord.of(instance, unseen).model_copy(update=instance.origin(first.target.folder))
        for cases, unseen in ((first.training, False), (first.unseen, True))
        for instance in cases
    ]
    versions = library_versions()
    tuner = [versions[library] for library in TUNER]
    definitions = sorted(scenario.definition for scenario in scenarios)
    identity = fingerprint(first.settings.name, definitions, tuner, first.settings.ablation)
    runs = sum(
        scenario.settings.max_runs for scenario in scenarios if scenario.title == first.title
    )
    settings = protocol(first.settings) | {"max_runs": runs if first.settings.counts_runs else None}
    return StudyRecord(
        name=first.settings.name,
        fingerprint=identity[:10],
        settings=settings | ({} if first.target.is_published else {"space": None}),
        versions=versions,
        instances=instances,
        is_stopped=bool(first.stop),
        rival=first.as_rival,
    )


def library_versions() -> dict[str, str]:
    versions = {"python": python_version()}
    for library in ("swarmtune", "numba", "numpy", "scipy", "optuna"):
        try:
            versions[library] = version(library)
        except PackageNotFoundError:
            versions[library] = "not installed"
    return versions
