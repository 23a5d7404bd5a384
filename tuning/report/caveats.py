"""What a reader must know before trusting a study's figures."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from swarmtune.tuning.comparison.outcome import Outcome, SearchOutcome, distinct_sides, of_searches
from swarmtune.tuning.comparison.retest import level_share_of
from swarmtune.tuning.instances.own.opaque import Given
from swarmtune.tuning.ledger.records import OPTUNA_STUDY, StudyRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.failures import hopeless
from swarmtune.tuning.objectives.presentation import Presentation
from swarmtune.tuning.report.fidelity import on_fidelity
from swarmtune.tuning.report.wording import wrong_answer
from swarmtune.tuning.text.formatting import assignments, counted, joined

_MOST_CAUSES = 4
_ALMOST_ALL = 0.75


def caveats(outcomes: Sequence[Outcome]) -> list[str]:
    study, first = outcomes[0].study, outcomes[0]
    notes = list(on_retests(outcomes))
    if first.target.traits.is_permuted and len(study.instances) == 1:
        notes.append(
            "Each run had the one model with its variables and constraints in another order. The "
            "verdict speaks for that model alone."
        )
    elif not study.judged[0].unseen and study.instances[0].given != Given():
        notes.append("No instance was kept unseen, so the verdict says nothing about others.")
    notes += (note for outcome in outcomes for note in on_answers(outcome))
    notes += first.presentation.caveats(study.runs, bool(first.record.budget))
    notes += on_failures(study, first.presentation)
    notes += _on_scales(study)
    notes += (note for outcome in outcomes for note in _on_time_outs(outcome))
    notes += (" ".join(on_fidelity(each)) for each in of_searches(outcomes) if each.search.rungs)
    for each in of_searches(outcomes):
        if study.trade_off and not (each.record.budget or each.search.front):
            notes.append(f"The time ran out before the front of {each.label} could be measured.")
    if study.trade_off == "cpu_seconds" and first.record.budget:
        notes.append(
            "The search measured CPU time, so it is not repeatable. The test and the exports count "
            "evaluations, and replay exactly."
        )
    if study.warm_start:
        notes.append(on_warm_start(study))
    if study.is_stopped:
        notes.append("The search was stopped early. The same study without `finish` goes on.")
    return [*notes, *on_attempts(study)]


def on_attempts(study: StudyRecord) -> Iterator[str]:
    """Yield a warning if other attempts have come before this one."""
    if study.earlier_attempts:
        yield (
            f"{counted(study.earlier_attempts, 'earlier attempt')} ran under this name. "
            "The p-values do not allow for trying again until one is good."
        )


def on_sides(outcomes: Sequence[Outcome]) -> list[str]:
    """Say which parameters each side runs, where no search has found them."""
    given = [outcome for outcome in outcomes if not isinstance(outcome, SearchOutcome)]
    return [
        f"{side.name} runs with {assignments(side.parameters) or 'no parameters'}."
        for side, _ in distinct_sides(given)
    ]


def on_retests(outcomes: Sequence[Outcome]) -> Iterator[str]:
    """Yield which retest gave the verdicts, where one did."""
    for number in sorted({each.record.retests for each in outcomes} - {0}):
        labels = joined([each.label for each in outcomes if each.record.retests == number])
        yield (
            f"This is retest {number} of {labels}, which pools all the test's runs so far. It has "
            f"1/{round(1 / level_share_of(number))} of the level, and the p-value and the interval "
            "allow for that."
        )


def on_warm_start(study: StudyRecord) -> str:
    start = study.warm_start
    assert start
    if start.study == OPTUNA_STUDY:
        return f"It builds on {start.study}, with {counted(start.guiding, 'trial')} for the model."
    unseen = sum(each.unseen for each in study.instances)
    return (
        f"It builds on {start.study} ({start.attempt}): {start.reused:,} of those runs still hold, "
        f"and {start.guiding:,} only guide the model. The test has fresh seeds, and "
        f"{counted(unseen, 'instance')} that neither search has met."
    )


def on_answers(outcome: Outcome) -> Iterator[str]:
    """Yield how far the answers could be checked, where the objective asks for that."""
    if not outcome.objective.checks_answers:
        return
    label, answers, (baseline, challenger) = outcome.label, outcome.evidence.answers, outcome.sides
    if not outcome.record.budget and all(run.answer is None for run in outcome.runs):
        check = "nothing shows"
        if any(run.ending for run in outcome.runs):
            check = "only the way in which they end shows"
        yield (
            f"The runs of {label} give no answer, so {check} that a faster configuration "
            "solves as well. To have that checked, print or return one."
        )
    untested = len(outcome.study.instances) - len({run.instance for run in challenger.runs})
    if untested and any(run.answer is not None for run in challenger.runs):
        yield (
            f"The test's budget left out {counted(untested, 'instance')}, so it did not compare "
            "the answers there. That matters only if a wrong answer might strike just a few "
            "instances; with test_runs, it runs on all."
        )
    if answers.vary:
        yield (
            f"The answers of {label} vary even with {baseline.phrase}, so they were "
            "compared only seed by seed. If they differ by rounding, give an answer_tolerance; if "
            "they are a heuristic's costs, have it stop at a target, or tune for cost."
        )
    trials = (trial for each in of_searches([outcome]) for trial in each.search.trials)
    flagged = [trial for trial in trials if trial.outcome == "flagged"]
    wrong = [(trial, run) for trial in flagged for run in trial.runs if answers.is_wrong(run)]
    if wrong:
        trial, run = wrong[0]
        yield (
            f"{counted(len(flagged), 'candidate')} of {label} gave another answer than "
            f"{baseline.phrase}, and could not win. On the instance "
            f"{outcome.measure.instances[run.instance].name}, trial {trial.number} gave "
            f"{wrong_answer(answers, run, baseline)}. MLflow and runs.csv have them as flagged."
        )


def on_failures(study: StudyRecord, presentation: Presentation[Any]) -> Iterator[str]:
    """Yield how many of each solver's runs have failed, with the most common causes."""
    by_label: dict[str, dict[str, Run]] = {}
    for comparison in study.comparisons:
        for label, _, arm in study.arms_of(comparison):
            by_label.setdefault(label, {}).update({run.key: run for run in arm.runs})
    for label, runs in by_label.items():
        reasons = Counter(run.failure for run in runs.values() if run.has_failed)
        if not reasons:
            continue
        unless = " where their instance is not set aside" if hopeless(runs.values()) else ""
        causes = [
            f"{why} ({counted(times, 'run')})" for why, times in reasons.most_common(_MOST_CAUSES)
        ]
        if len(reasons) > _MOST_CAUSES:
            causes.append("and others, in runs.csv")
        yield (
            f"{reasons.total():,} of the {len(runs):,} runs of {label} failed, and "
            f"count as {presentation.failures_word}{unless}: {'; '.join(causes)}."
        )


def _on_time_outs(outcome: Outcome) -> Iterator[str]:
    runs, advice = outcome.record.baseline.runs, outcome.target.traits.on_time_outs
    late = sum(run.timed_out for run in runs)
    if advice and late >= _ALMOST_ALL * len(runs):
        yield f"The defaults timed out in {late:,} of their {len(runs):,} test runs. {advice}"


def _on_scales(study: StudyRecord) -> Iterator[str]:
    judged = {each.fingerprint for each in study.judged}
    if len({frozenset(hopeless(study.runs_of(each)) & judged) for each in study.comparisons}) > 1:
        yield (
            "The solvers have set different instances aside, so their means are not comparable, "
            "and the report's ranks leave those instances out. Prefer a solver that finishes them."
        )
    baselines = {each.baseline.name for each in study.comparisons}
    if len(baselines) > 1 and any(each.scales for each in study.comparisons):
        yield (
            "Each verdict goes by its own solver's runs alone, so its figures may differ from the "
            "tables', where all solvers share one scale."
        )
    if study.comparisons[0].scales is None and any(each.scale for each in study.instances):
        yield (
            "An earlier release ran this study, and took the sizes of the costs from the test's "
            "own runs, which makes too little of ruinous ones. Run it again for a fair scale."
        )
