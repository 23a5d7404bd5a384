"""Which of a study's solvers, or of a comparison's sides, to use."""

from collections.abc import Sequence
from typing import NamedTuple

from swarmtune.tuning.comparison.outcome import Outcome, TestedSide, distinct_sides, full_budget
from swarmtune.tuning.comparison.paired import PairedRuns, mean_of
from swarmtune.tuning.comparison.verdict import Evidence, judge
from swarmtune.tuning.ledger.run import by_instance
from swarmtune.tuning.stats.resampling import LEVEL


class Choice(NamedTuple):
    best: TestedSide
    # The labels of the others:
    behind: list[str]  # Clearly.
    slower: dict[str, tuple[float, float]]  # Clearly, in evaluations: its mean, and the best's.
    close: list[str]
    unfit: list[str]  # Out for their faults or losses.


def choice_among(outcomes: Sequence[Outcome]) -> Choice | None:
    """Return the best option, or None where the verdicts say it all."""
    outcomes = full_budget(outcomes)
    if len(outcomes) < 2:
        return None
    options = [
        each
        for each in distinct_sides(outcomes)
        if any(each.side is option for option in each.outcome.options)
    ]
    best, *others = options
    for other in others:
        if not _is_unfit(other) and (_is_unfit(best) or _leads(_evidence(best, other))):
            best = other
    if _is_unfit(best):  # Nothing keeps the constraints.
        return None
    against = {each.side.label: _evidence(each, best) for each in options if each is not best}
    tested = {label: each for label, each in against.items() if each.paired.instances}
    verdicts = judge(list(tested.values()), best.outcome.measure)
    # Holm's correction is for these pairs alone, but any option might have been the best.
    beaten = {
        label: verdict
        for label, verdict in zip(tested, verdicts, strict=True)
        if verdict.word == "better"
        and (verdict.is_exact or verdict.p_value * len(options) <= 2 * LEVEL)
    }
    slower = {}
    for label in (each for each in beaten if beaten[each].measure == "evaluations"):
        theirs, own = tested[label].paired.summaries
        slower[label] = theirs.evaluations or 0, own.evaluations or 0
    unfit = [
        each.side.label for each in options if _is_unfit(each) and each.side.label not in beaten
    ]
    close = [label for label in against if label not in (*beaten, *unfit)]
    return Choice(best, [label for label in beaten if label not in slower], slower, close, unfit)


def _is_unfit(option: TestedSide) -> bool:
    side, outcome = option
    is_harmful = side is outcome.record.challenger and outcome.is_harmful
    return is_harmful or not outcome.checks_of(side).are_kept


def _evidence(old: TestedSide, new: TestedSide) -> Evidence:
    """Pair two options' runs in order. Seeds that differ only cost the test some power."""
    judged = {each.fingerprint for each in new.outcome.study.judged}
    before, after = by_instance(old.side.runs), by_instance(new.side.runs)
    pairs = [
        pair
        for key in before
        if key in judged
        for pair in zip(before[key], after.get(key, ()), strict=False)
    ]
    own, other = new.outcome.evidence, old.outcome.evidence
    baseline, challenger = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    return Evidence(
        PairedRuns(new.outcome.measure, baseline, challenger, own.paired.params),
        is_deterministic=own.is_deterministic and other.is_deterministic,
        is_replicated=own.is_replicated and other.is_replicated,
        counts_evaluations=own.counts_evaluations,
        by_rank=own.by_rank,
        outlier=max(own.outlier, other.outlier),
        is_drawn=own.is_drawn,
    )


def _leads(evidence: Evidence) -> bool:
    paired = evidence.paired
    if not paired.instances or paired.challenger_fails_more:
        return False
    effort = mean_of(paired.differences_in(lambda run: run.effort))
    return paired.baseline_fails_more or (mean_of(evidence.differences), effort) < (0, 0)
