"""What a stored comparison comes to. Every view starts from here."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from swarmtune.algorithms.core.parameters import Value, Values
from swarmtune.tuning.comparison.constraints import Checks
from swarmtune.tuning.comparison.losing_part import LosingPart, losing_part
from swarmtune.tuning.comparison.paired import PairedRuns
from swarmtune.tuning.comparison.recommendation import (
    Recommendation,
    constrained_recommendation,
    unproved_recommendation,
)
from swarmtune.tuning.comparison.verdict import (
    CONTRARY_MEANS,
    Evidence,
    Verdict,
    fault_in,
    judge,
    objection_to,
)
from swarmtune.tuning.ledger.files import safe_name
from swarmtune.tuning.ledger.records import (
    Arm,
    ComparisonRecord,
    InstanceRecord,
    SearchRecord,
    Side,
    StudyRecord,
)
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives import objective_of
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.failures import broken_by, hopeless
from swarmtune.tuning.objectives.measure import Measure, Summary
from swarmtune.tuning.objectives.normalisation import smallest_scales
from swarmtune.tuning.objectives.objective import Objective
from swarmtune.tuning.objectives.presentation import Presentation
from swarmtune.tuning.params import DEFAULT_PARAMS, Params
from swarmtune.tuning.targets.kinds import recorded_target
from swarmtune.tuning.targets.target import Target


@dataclass(frozen=True)
class Outcome:
    study: StudyRecord
    record: ComparisonRecord
    objective: Objective
    measure: Measure  # The study's, on which all its sides are shown together.
    evidence: Evidence
    verdict: Verdict
    params: Params

    @property
    def label(self) -> str:
        return self.record.label

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.record.baseline, self.record.challenger

    @property
    def options(self) -> tuple[Side, ...]:
        """Return the sides among which a user may choose."""
        return self.sides

    @property
    def runs(self) -> Iterator[Run]:
        """Yield its runs, with those of any search before it."""
        return itertools.chain(self.study.runs_of(self.record), self.earlier)

    @property
    def earlier(self) -> Sequence[Run]:
        """Return the runs of any test from which it follows."""
        return ()

    @cached_property
    def target(self) -> Target:
        return recorded_target(self.record.challenger.target)

    @cached_property
    def presentation(self) -> Presentation[Any]:
        return self.objective.presentation(self.measure)

    @property
    def paired(self) -> PairedRuns:
        """Return the runs that gave the verdict."""
        return self.evidence.paired

    @property
    def scope(self) -> str:
        return self.study.scope_of(self.paired.instances)

    @property
    def effort(self) -> str:
        """Return a built-in solver's budget for one run, in words."""
        return self.record.budget.in_words(each.size for each in self.study.instances)

    @property
    def is_full_budget(self) -> bool:
        """Say whether it is other than a lower step of a trade-off."""
        return True

    @cached_property
    def set_aside(self) -> list[InstanceRecord]:
        """Return the instances on which no run finished."""
        lost = hopeless(self.runs)
        return [each for each in self.study.instances if each.fingerprint in lost]

    @cached_property
    def by_set(self) -> dict[str, PairedRuns]:
        """Return the test's runs on the "training" and the "unseen" instances, where it had any."""
        if not self.paired.instances[0].unseen:
            return {"training": self.paired}
        found = {"unseen": self.paired}
        if training := [each for each in self.study.instances if not each.unseen]:
            others = _paired(
                self.study, self.objective, self.record, training, self.params, self.earlier
            )
            if others.instances:
                found = {"training": others} | found
        return found

    @cached_property
    def tested(self) -> tuple[list[Run], list[Run]]:
        """Return each side's runs on both sets, with the failed ones priced."""
        sets = self.by_set.values()
        return (
            [run for paired in sets for run in paired.baseline],
            [run for paired in sets for run in paired.challenger],
        )

    def summaries_of(self, paired: PairedRuns) -> tuple[Summary, Summary]:
        """Return both sides' means in the study's measure."""
        return self.measure.summary(paired.baseline), self.measure.summary(paired.challenger)

    def checks_of(self, side: Side) -> Checks:
        """Return what the test has shown of one side's constraints."""
        return self.evidence.checks[side is self.record.challenger]

    @cached_property
    def summaries(self) -> tuple[Summary, Summary]:
        return self.summaries_of(self.paired)

    @property
    def conclusion(self) -> str:
        """Return the verdict as a table shows it to people."""
        if self.evidence.checks[1].one_is_proved_broken:
            return "breaks a limit"
        return self.verdict.word

    @property
    def takes_candidate(self) -> bool:
        """Say whether the user is to go on with the challenger."""
        return self.verdict.word == "better"

    @property
    def is_conclusive(self) -> bool:
        """Say whether its test had the runs to find anything."""
        evidence = self.evidence
        return self.verdict.is_bounded or evidence.has_no_noise or evidence.is_about_new_instances

    @property
    def is_harmful(self) -> bool:
        """Say whether the challenger is worse, or has a fault that no lead would make up for."""
        evidence, paired = self.evidence, self.paired
        if evidence.only_challenger_is_feasible:  # Then no loss counts against it.
            return bool(fault_in(self.verdict, evidence, self.measure))
        is_faulty = evidence.wrong or evidence.broken or evidence.stalled or evidence.far_worse
        # A time that the solver reports may leave out on purpose what our clock sees.
        waits = evidence.by_clock and all(run.reported is None for run in paired.challenger)
        is_worse = self.verdict.word == "worse" or paired.challenger_fails_more
        return is_worse or bool(is_faulty or waits) or not evidence.checks[1].are_kept

    @property
    def changes(self) -> dict[str, tuple[Value | None, Value | None]]:
        old, new = self.sides
        if (old.target.spec or old.target.name) != (new.target.spec or new.target.name):
            return {}  # Two solvers' parameters are not the same thing.
        return changes_between(old.parameters, new.parameters)

    def weighed(self, trials: int | None) -> Recommendation:
        """Decide on a challenger that is not proved better, and was the best of so many trials.

        Without their number, the training instances do not count.
        """
        verdict, evidence = self.verdict, self.evidence
        objection = objection_to(verdict, evidence, self.measure)
        if objection == "constraints":  # They are likely kept, though that is not proved.
            objection = None
        if verdict.difference >= 0 and objection in CONTRARY_MEANS:  # They contradict no lead.
            objection = None
        is_open = self.is_conclusive and verdict.measure != "evaluations"
        if objection or self.is_harmful or not is_open:
            return Recommendation("keep the defaults")
        training = None
        if trials and self.by_set.keys() == {"unseen", "training"}:
            training = replace(evidence, paired=self.by_set["training"])
        return unproved_recommendation(evidence, training, trials or 1)


@dataclass(frozen=True)
class SearchOutcome(Outcome):
    """The outcome of a search and of its winner's test, which ends in a recommendation."""

    search: SearchRecord

    @property
    def options(self) -> tuple[Side, ...]:
        return (self.recommended,)

    @property
    def is_full_budget(self) -> bool:
        return self.search.percent == 100

    @cached_property
    def recommendation(self) -> Recommendation:
        """Return which side is the best choice, and how sure that is."""
        verdict, evidence = self.verdict, self.evidence
        if verdict.word == "better":
            return Recommendation("proved better")
        if not all(each.are_kept for each in evidence.checks):
            is_faulty = bool(fault_in(verdict, evidence, self.measure)) or not self.changes
            return constrained_recommendation(evidence, is_faulty)
        if self.search.needs_proof or not self.changes:
            return Recommendation("keep the defaults")
        return self.weighed(len(self.search.trials))

    @property
    def conclusion(self) -> str:
        word = self.recommendation.word
        return word if word in ("likely better", "nearest miss") else super().conclusion

    @property
    def takes_candidate(self) -> bool:
        return self.recommendation.takes_candidate

    @property
    def recommended(self) -> Side:
        """Return the side to use."""
        return self.record.challenger if self.takes_candidate else self.record.baseline

    @property
    def exported(self) -> Summary:
        """Return the means of the recommended side."""
        old, new = self.summaries
        return new if self.takes_candidate else old

    @cached_property
    def trials(self) -> list[Summary]:
        """Return the means of each trial's runs."""
        answers = self.evidence.answers
        return [
            self.measure.summary(answers.with_giving_up(trial.runs)) for trial in self.search.trials
        ]

    @cached_property
    def cheap_presentation(self) -> Presentation[Any]:
        """Return that for the rungs' runs, which must not sway the study's own measure."""
        trials = (trial for rung in self.search.rungs for trial in rung.trials)
        measure = self.objective.measure(self.study.instances + self.study.cheap_instances)
        measure.see(self.study.runs).see(run for trial in trials for run in trial.runs)
        return self.objective.presentation(measure)

    @cached_property
    def losing_part(self) -> LosingPart | None:
        """Return a recognisable part of the instances on which the candidate is worse, if any."""
        if self.search.needs_proof or not self.verdict.is_by_mean:
            return None
        differences = {
            instance.fingerprint: own
            for paired in self.by_set.values()
            for instance, own in zip(paired.instances, paired.differences, strict=True)
        }
        return losing_part(self.study.instances, differences)

    @property
    def export_name(self) -> str:
        return f"{safe_name(self.label)}.json"

    def kind(self, parameter: str) -> str:
        return "extension" if parameter in self.search.extensions else "published"


AnyOutcome = TypeVar("AnyOutcome", bound=Outcome)


def changes_between(old: Values, new: Values) -> dict[str, tuple[Value | None, Value | None]]:
    """Return the old and the new value of what has changed, with None where it is inactive."""
    pairs = {name: (old.get(name), new.get(name)) for name in old | new}
    return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}


def calibrate(study: StudyRecord) -> None:
    """Give a study whose last run is in the scales that all its comparisons share."""
    scales = smallest_scales(study.comparisons)
    for each in study.instances:
        each.scale = scales.get(each.fingerprint)


def outcomes_of(study: StudyRecord, params: Params = DEFAULT_PARAMS) -> list[Outcome]:
    """Judge each comparison of a finished study."""
    objective = objective_of(study.settings)
    measure = objective.measure(study.instances).see(study.runs)
    family = [evidence_in(study, objective, record, params) for record in study.comparisons]
    verdicts, outcomes = judge(family, measure), list[Outcome]()
    for record, evidence, verdict in zip(study.comparisons, family, verdicts, strict=True):
        parts = study, record, objective, measure, evidence, verdict, params
        search = study.search_before(record)
        outcomes.append(SearchOutcome(*parts, search) if search else Outcome(*parts))
    return outcomes


def of_searches(outcomes: Iterable[Outcome]) -> list[SearchOutcome]:
    return [outcome for outcome in outcomes if isinstance(outcome, SearchOutcome)]


def full_budget(outcomes: Iterable[AnyOutcome]) -> list[AnyOutcome]:
    """Return one outcome for each solver, without the lower steps of a trade-off."""
    return [outcome for outcome in outcomes if outcome.is_full_budget]


class TestedSide(NamedTuple):
    side: Side
    outcome: Outcome

    @property
    def position(self) -> int:
        """Return its place in its outcome's pairs: 0 for the baseline, 1 for the challenger."""
        return int(self.side is self.outcome.record.challenger)


def distinct_sides(outcomes: Sequence[Outcome]) -> list[TestedSide]:
    """List every side once. A shared baseline comes from the test that has most of its runs."""
    found: dict[str, TestedSide] = {}
    for outcome in outcomes:
        for side in outcome.sides:
            if side.name not in found or len(side.runs) > len(found[side.name].side.runs):
                found[side.name] = TestedSide(side, outcome)
    return list(found.values())


def runs_by_side(outcomes: Sequence[Outcome]) -> dict[str, list[Run]]:
    """Return each side's runs in its verdict, on the instances that all sides have."""
    sides = {}
    for each in distinct_sides(outcomes):
        paired = each.outcome.paired
        sides[each.side.name] = (paired.baseline, paired.challenger)[each.position]
    shared = set.intersection(*({run.instance for run in runs} for runs in sides.values()))
    return {name: [run for run in runs if run.instance in shared] for name, runs in sides.items()}


def evidence_in(
    study: StudyRecord,
    objective: Objective,
    record: ComparisonRecord,
    params: Params,
    earlier: Sequence[Run] = (),
) -> Evidence:
    """Return all that a comparison's verdict goes by. Its scale heeds any `earlier` runs too."""
    baseline, challenger = record.baseline, record.challenger
    traits = [recorded_target(side.target).traits for side in (baseline, challenger)]
    is_deterministic = objective.is_repeatable and all(each.is_deterministic for each in traits)
    paired = _paired(study, objective, record, study.judged, params, earlier)
    old, new = _all_runs(study, record)
    enough = 1 if is_deterministic else params.comparison.always
    rechecked = record.recheck or (Arm(parameters={}), Arm(parameters={}))
    broken = broken_by(
        new + rechecked[1].runs, baseline.runs + rechecked[0].runs, paired.measure, enough
    )
    tested = {run.instance for run in baseline.runs}
    names = {each.fingerprint: each.name for each in study.instances}
    evidence = Evidence(
        paired=paired,
        is_deterministic=is_deterministic,
        counts_evaluations=bool(record.budget) and paired.measure.breaks_ties_by_effort,
        by_rank=study.by_rank,
        outlier=record.outlier,
        is_drawn=any(each.fingerprint not in tested and not each.is_added for each in study.judged),
        answers=Answers(traits[1].answer_tolerance, old),
        answered=challenger.runs,
        stalled=record.stalled,
        broken=[name for key, name in names.items() if key in broken],
        far_worse=[names[key] for key in record.far_worse],
        by_clock=record.by_clock,
        is_of_winner=study.search_before(record) is not None,
        is_replicated=record.is_replicated,
        level_share=record.level_share,
    )
    if not (constraints := study.settings.get("constraints")):
        return evidence
    measure = objective.measure(study.instances).see(study.runs_of(record))
    known = old + rechecked[0].runs, new + rechecked[1].runs
    search, tested_runs = study.search_before(record), (baseline.runs, challenger.runs)
    return evidence.checked(
        constraints, measure, tested_runs, search.trials if search else (), known
    )


def _all_runs(study: StudyRecord, record: ComparisonRecord) -> tuple[list[Run], list[Run]]:
    """Return each side's runs, after those that it had as a trial."""
    old, new = record.baseline.runs, record.challenger.runs
    if search := study.search_before(record):
        return search.trials[0].runs + old, search.trials[search.winner].runs + new
    return old, new


def _paired(
    study: StudyRecord,
    objective: Objective,
    record: ComparisonRecord,
    instances: Sequence[InstanceRecord],
    params: Params,
    earlier: Sequence[Run],
) -> PairedRuns:
    """Pair a comparison's runs, on a measure that owes nothing to those with other baselines."""
    related = [each for each in study.comparisons if each.baseline.name == record.baseline.name]
    scales = None if record.scales is None else smallest_scales(related)
    measure = objective.measure(instances, scales).see(study.runs_of(*related)).see(earlier)
    challenger = record.challenger.runs
    if objective.checks_answers:
        challenger = Answers(baseline=_all_runs(study, record)[0]).with_giving_up(challenger)
    if record.challenger.is_selected:
        features = {each.fingerprint: each.features for each in instances}
        challenger = measure.delayed(challenger, features)
    return PairedRuns(measure, record.baseline.runs, challenger, params.comparison)
