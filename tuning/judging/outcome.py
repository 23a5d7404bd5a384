"""What one solver's part of a study came to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from swarmtune.algorithms.core.parameters import Value, Values
from swarmtune.tuning.instances.opaque import Given
from swarmtune.tuning.judging import wording
from swarmtune.tuning.judging.comparison import Comparison
from swarmtune.tuning.judging.failures import hopeless
from swarmtune.tuning.judging.measure import Measure, Summary
from swarmtune.tuning.judging.scales import measure_for, measure_of
from swarmtune.tuning.judging.verdict import Question, Verdict, judge
from swarmtune.tuning.store.files import safe_name
from swarmtune.tuning.store.records import Arm, InstanceRecord, Run, SolverRecord, StudyRecord
from swarmtune.tuning.targets.kinds import recorded_target
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.formatting import counted, listed


@dataclass(frozen=True)
class Outcome:
    study: StudyRecord
    record: SolverRecord
    measure: Measure  # The study's, on which its solvers are shown side by side.
    question: Question
    verdict: Verdict

    @cached_property
    def target(self) -> Target:
        return recorded_target(self.record)

    @property
    def judged(self) -> list[InstanceRecord]:
        """The instances that gave the verdict."""
        return self.question.sides.instances

    @property
    def scope(self) -> str:
        return wording.scope_of(self.judged)

    @cached_property
    def set_aside(self) -> list[InstanceRecord]:
        lost = hopeless(self.record.runs)
        return [each for each in self.study.instances if each.fingerprint in lost]

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """The verdict's, after that on the training instances if those are others."""
        training = [each for each in self.study.instances if not each.unseen]
        others = [_compared(training, self.record)] if self.judged[0].unseen else []
        return [*others, self.question.sides]

    @cached_property
    def tested(self) -> dict[str, list[Run]]:
        """All the test's runs, with failed ones counted as bad."""
        return {
            "default": [run for sides in self.comparisons for run in sides.before],
            "tuned": [run for sides in self.comparisons for run in sides.after],
        }

    @cached_property
    def default(self) -> Summary:
        return self.measure.summary(self.question.sides.before)

    @cached_property
    def tuned(self) -> Summary:
        return self.measure.summary(self.question.sides.after)

    @property
    def by_set(self) -> dict[str, tuple[int, dict[str, Summary]]]:
        """For "training" and "unseen": how many instances were tested, and each side's means."""
        summary = self.measure.summary
        return {
            "unseen" if sides.instances[0].unseen else "training": (
                len(sides.instances),
                {"default": summary(sides.before), "tuned": summary(sides.after)},
            )
            for sides in self.comparisons
            if sides.instances
        }

    @property
    def recommended(self) -> Arm:
        """The defaults stand until they are beaten."""
        return self.record.tuned if self.verdict.word == "better" else self.record.default

    @property
    def exported(self) -> Summary:
        return self.tuned if self.verdict.word == "better" else self.default

    @property
    def export_name(self) -> str:
        return f"{safe_name(self.record.label)}.json"

    def kind(self, parameter: str) -> str:
        return "extension" if parameter in self.record.extensions else "published"

    @property
    def changes(self) -> dict[str, tuple[Value | None, Value | None]]:
        return differences(self.record.default.parameters, self.record.tuned.parameters)

    @property
    def sentence(self) -> str:
        record = self.record
        text = wording.sentence(record, self.question, self.verdict, len(self.study.solvers))
        if not self.changes:
            text = (
                f"For {record.label} the search found nothing to set against {record.baseline}. "
                f"Keep {wording.kept(record)}."
            )
        if self.set_aside:
            runs = Counter({run.key: run.instance for run in record.runs}.values())
            names = [
                f"{each.name} ({counted(runs[each.fingerprint], 'run')})" for each in self.set_aside
            ]
            text += f" Set aside, since every run there failed: {listed(names, 20)}."
        return text


def differences(old: Values, new: Values) -> dict[str, tuple[Value | None, Value | None]]:
    """The old and the new value of what has changed; None where it is inactive."""
    pairs = {name: (old.get(name), new.get(name)) for name in old | new}
    return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}


def outcomes_of(study: StudyRecord) -> list[Outcome]:
    measure = measure_of(study)
    questions = [_question(study, record) for record in study.solvers]
    verdicts = judge(questions, measure)
    return [
        Outcome(study, record, measure, question, verdict)
        for record, question, verdict in zip(study.solvers, questions, verdicts, strict=True)
    ]


def _question(study: StudyRecord, record: SolverRecord) -> Question:
    tested = {run.instance for run in record.default.runs}
    return Question(
        sides=_compared(study.judged, record),
        is_deterministic=recorded_target(record).is_deterministic,
        counts_evaluations=bool(record.budget),
        by_rank=study.by_rank,
        threat=record.threat,
        is_drawn=any(each.fingerprint not in tested for each in study.judged),
    )


def _compared(instances: Sequence[InstanceRecord], record: SolverRecord) -> Comparison:
    """On a measure that owes nothing to the study's other solvers."""
    measure = measure_for(instances, record.runs, record.units)
    return Comparison(measure, record.default.runs, record.tuned.runs)


def full_budget(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """One for each solver: without the lower steps of a trade-off."""
    return [outcome for outcome in outcomes if outcome.record.label == outcome.record.solver]


def contenders(outcomes: Sequence[Outcome]) -> dict[str, list[Run]]:
    """The runs of each side of each verdict, on the instances that they all have."""
    sides = {}
    for outcome in outcomes:
        sides[f"{outcome.record.label} default"] = outcome.question.sides.before
        sides[f"{outcome.record.label} tuned"] = outcome.question.sides.after
    shared = set.intersection(*({run.instance for run in runs} for runs in sides.values()))
    return {name: [run for run in runs if run.instance in shared] for name, runs in sides.items()}


def caveats(study: StudyRecord, measure: Measure) -> list[str]:
    """What a reader must know before trusting the figures."""
    notes = [measure.caveat] if measure.caveat else []
    judged = {each.fingerprint for each in study.judged}
    if not study.judged[0].unseen and study.instances[0].given != Given():
        notes.append("No instance was kept unseen, so the verdict says nothing about others.")
    if unknown := [each.name for each in study.instances if not each.best_known]:
        which = "" if len(unknown) == len(study.instances) else f" for {listed(unknown)}"
        notes.append(
            f"No best-known value{which}: {measure.name} is measured from the best cost seen in "
            "this study, and no hit rate is claimed."
        )
    for each in study.instances:
        seen = measure.best_seen.get(each.fingerprint)
        if each.best_known and seen is not None and each.best_known.is_beaten(seen):
            notes.append(
                f"A new best for {each.name}: {each.shown(seen):.12g}, where "
                f"{each.shown(each.best_known.value):.12g} was the best known. "
                "That run is in runs.csv."
            )
    for record in study.solvers:
        runs = {run.key: run for run in record.runs}.values()
        if reasons := Counter(run.failure for run in runs if run.failure):
            unless = " where their instance is not set aside" if hopeless(runs) else ""
            causes = [f"{why} ({counted(times, 'run')})" for why, times in reasons.most_common(4)]
            notes.append(
                f"{reasons.total():,} of the {len(runs):,} runs of {record.label} failed, and "
                f"count as bad runs{unless}: {'; '.join(causes)}"
                + ("; and others, in runs.csv." if len(reasons) > 4 else ".")
            )
    if len({frozenset(hopeless(record.runs) & judged) for record in study.solvers}) > 1:
        notes.append(
            "The solvers have set different instances aside, so their means are not comparable, "
            "and the report's ranks leave those instances out. Prefer a solver that finishes them."
        )
    if study.solvers[1:] and any(record.units for record in study.solvers):
        notes.append(
            "Each verdict goes by its own solver's runs alone, so its figures may differ from the "
            "tables', where all solvers share one scale."
        )
    if study.solvers[0].units is None and any(each.unit for each in study.instances):
        notes.append(
            "An earlier release ran this study, and took the sizes of the costs from the test's "
            "own runs, which makes too little of ruinous ones. Run it again for a fair scale."
        )
    if study.trade_off == "cpu_seconds":
        notes.append(
            "The search measured CPU time, so it is not repeatable. The test and the exports count "
            "evaluations, and replay exactly."
        )
    if study.earlier_attempts:
        count = study.earlier_attempts
        notes.append(
            f"{count} earlier attempt{'s' if count > 1 else ''} ran under this name with other "
            "settings or versions. The p-values do not allow for trying again until one is good."
        )
    return notes
