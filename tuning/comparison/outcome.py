"""What one solver's part of a study came to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from swarmtune.algorithms.core.parameters import Value, Values
from swarmtune.tuning.comparison.paired import Comparison
from swarmtune.tuning.comparison.verdict import Question, Verdict, judge
from swarmtune.tuning.ledger.files import safe_name
from swarmtune.tuning.ledger.records import Arm, InstanceRecord, Run, SolverRecord, StudyRecord
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.failures import broken_by, fails_clearly_more, hopeless
from swarmtune.tuning.objectives.measure import Measure, Summary
from swarmtune.tuning.objectives.scales import measure_in, measure_of
from swarmtune.tuning.report import wording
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
        return self.study.scope_of(self.judged)

    @property
    def roles(self) -> tuple[str, str]:
        """What its two sides are called."""
        rival = self.study.rival
        return (rival.label, self.record.label) if rival else ("default", "tuned")

    @cached_property
    def set_aside(self) -> list[InstanceRecord]:
        lost = hopeless(self.record.runs)
        return [each for each in self.study.instances if each.fingerprint in lost]

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """The verdict's, after that on the training instances if those are others."""
        training = [each for each in self.study.instances if not each.unseen]
        has_others = training and self.judged[0].unseen
        others = [_compared(self.study, training, self.record)] if has_others else []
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

    @cached_property
    def trials(self) -> list[Summary]:
        counted = self.question.answers.counted
        return [self.measure.summary(counted(trial.runs)) for trial in self.record.trials]

    @cached_property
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
    def is_conclusive(self) -> bool:
        """Whether its test had the runs to find anything."""
        return self.verdict.is_bounded or self.question.is_deterministic

    @property
    def is_harmful(self) -> bool:
        """Worse, or with a fault that no lead would make up for."""
        question, sides = self.question, self.question.sides
        is_faulty = question.wrong or question.broken or question.stalled or question.far_worse
        # A time that the solver reports may leave out on purpose what our clock sees.
        waits = question.by_clock and all(run.reported is None for run in sides.after)
        fails_more = fails_clearly_more(sides.after, sides.before)
        return self.verdict.word == "worse" or bool(is_faulty or waits) or fails_more

    @property
    def export_name(self) -> str:
        return f"{safe_name(self.record.label)}.json"

    def kind(self, parameter: str) -> str:
        return "extension" if parameter in self.record.extensions else "published"

    @property
    def changes(self) -> dict[str, tuple[Value | None, Value | None]]:
        rival = self.study.rival
        if rival and (rival.spec or rival.solver) != (self.record.spec or self.record.solver):
            return {}  # Two solvers' parameters are not the same thing.
        return differences(self.record.default.parameters, self.record.tuned.parameters)

    @property
    def sentence(self) -> str:
        record = self.record
        text = wording.sentence(self.study, record, self.question, self.verdict)
        if not (self.changes or self.study.rival):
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
    tested, target = {run.instance for run in record.default.runs}, recorded_target(record)
    rival = recorded_target(study.rival) if study.rival else target
    defaults, candidates = record.recheck or (Arm(parameters={}),) * 2
    is_deterministic = target.is_deterministic and rival.is_deterministic and not study.penalty
    broken = broken_by(
        [*record.searched(record.winner), *record.tuned.runs, *candidates.runs],
        [*record.default.runs, *defaults.runs],
        bool(study.penalty),
        is_deterministic,
    )
    names = {each.fingerprint: each.name for each in study.instances}
    return Question(
        sides=_compared(study, study.judged, record),
        is_deterministic=is_deterministic,
        counts_evaluations=bool(record.budget) and not study.penalty,
        by_rank=study.by_rank,
        threat=record.threat,
        is_drawn=any(each.fingerprint not in tested for each in study.judged),
        answers=Answers.of(record, target.answer_tolerance),
        answered=record.tuned.runs,
        stalled=record.stalled,
        broken=[name for key, name in names.items() if key in broken],
        far_worse=[names[key] for key in record.far_worse],
        by_clock=record.by_clock,
        rival=study.rival.label if study.rival else "",
    )


def _compared(
    study: StudyRecord, instances: Sequence[InstanceRecord], record: SolverRecord
) -> Comparison:
    """On a measure that owes nothing to the study's other solvers, unless it is a comparison."""
    measure = measure_in(study, instances, record.runs, record.units)
    if study.rival:
        runs = (run for each in study.solvers for run in each.runs)
        measure = measure_in(study, instances, runs)
    tuned = (
        Answers.of(record, None).counted(record.tuned.runs) if study.penalty else record.tuned.runs
    )
    return Comparison(measure, record.default.runs, tuned)


def full_budget(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """One for each solver: without the lower steps of a trade-off."""
    return [
        outcome
        for outcome in outcomes
        if outcome.record.label == outcome.record.solver or outcome.study.rival
    ]


def longest(outcomes: Sequence[Outcome]) -> Outcome:
    """Of a comparison's tests, the one that has all the first contender's runs."""
    return max(outcomes, key=lambda each: len(each.record.default.runs))


def contenders(outcomes: Sequence[Outcome]) -> dict[str, list[Run]]:
    """The runs of each side of each verdict, on the instances that they all have."""
    sides = {}
    if rival := outcomes[0].study.rival:
        sides[rival.label] = longest(outcomes).question.sides.before
        sides |= {each.record.label: each.question.sides.after for each in outcomes}
    for outcome in () if rival else outcomes:
        sides[f"{outcome.record.label} default"] = outcome.question.sides.before
        sides[f"{outcome.record.label} tuned"] = outcome.question.sides.after
    shared = set.intersection(*({run.instance for run in runs} for runs in sides.values()))
    return {name: [run for run in runs if run.instance in shared] for name, runs in sides.items()}
