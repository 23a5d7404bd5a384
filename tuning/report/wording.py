"""Verdicts and choices in words."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from swarmtune.algorithms.problems.own import OWN
from swarmtune.tuning.comparison.choice import Choice
from swarmtune.tuning.comparison.outcome import Outcome, SearchOutcome, of_searches
from swarmtune.tuning.comparison.paired import PairedRuns
from swarmtune.tuning.comparison.recommendation import Stakes
from swarmtune.tuning.ledger.records import DEFAULTS, Side
from swarmtune.tuning.ledger.run import Run, Status
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.presentation import Presentation
from swarmtune.tuning.report.constraints import on_constraints
from swarmtune.tuning.stats.resampling import FEWEST_PAIRS, missed_rate
from swarmtune.tuning.text.durations import span
from swarmtune.tuning.text.formatting import amount, counted, joined, listed, number, p_value

_CLAIMS = {
    "better": "is better than",
    "worse": "is worse than",
    "no clear difference": "shows no clear difference from",
}


def sentence(outcome: Outcome) -> str:
    """Return a verdict with its evidence, and with what follows for a search's defaults."""
    is_too_small = not outcome.is_conclusive
    text = _too_few_runs(outcome) if is_too_small else _verdict(outcome)
    if outcome.evidence.only_challenger_is_feasible and not outcome.verdict.objection:
        text = _by_constraints(outcome)
    for search in of_searches([outcome]):
        baseline = search.record.baseline.phrase
        kept = "the defaults" if baseline == DEFAULTS else "that baseline"
        if search.recommendation.word == "nearest miss":
            nearest = "the candidate" if search.takes_candidate else kept
            opening = f"Nothing is shown to keep the limits of {search.label}."
            opening += f" The export has the nearest miss: {nearest}."
            text = f"{opening} {text}" if search.changes else opening
        elif not search.changes:
            text = f"For {search.label} the search found nothing to set against {baseline}."
            text += f" Keep {kept}."
        elif search.evidence.only_challenger_is_feasible:
            break
        elif is_too_small:
            text = f"{text.removesuffix('.')}; until then the export has {kept}."
        elif search.verdict.word != "better":
            text = _recommending(search, kept, text)
    if outcome.set_aside:
        runs = Counter({run.key: run.instance for run in outcome.runs}.values())
        names = [
            f"{each.name} ({counted(runs[each.fingerprint], 'run')})" for each in outcome.set_aside
        ]
        text += f" Set aside, since every run there failed: {listed(names, 20)}."
    return "\n".join([text, *on_constraints(outcome)])


def footnote(outcome: Outcome) -> str:
    return _own_presentation(outcome).footnote(*outcome.paired.summaries)


def means(outcome: Outcome) -> str:
    """Return the challenger's mean against the baseline's."""
    return _own_presentation(outcome).means(*outcome.paired.summaries)


def standing(choice: Choice) -> str:
    """Return how the best of several options stands to the others."""
    side, outcome = choice.best
    parts = [f"clearly ahead of {joined(choice.behind)}"] if choice.behind else []
    if choice.slower:
        theirs, own = zip(*choice.slower.values(), strict=True)
        parts.append(
            f"at least as good as {joined([*choice.slower])}, in {number(own[0])} evaluations "
            f"against {joined([*map(number, theirs)])}"
        )
    if choice.close:
        parts.append(f"not clearly different from {joined(choice.close)}")
    sentences = []
    if parts:
        sentences.append(f"On the {outcome.scope}, {side.label} is {', and '.join(parts)}.")
    if choice.unfit:
        sentences.append(f"Out for their faults or losses: {joined(choice.unfit)}.")
    return " ".join(sentences)


def plain_figures(outcome: Outcome) -> str:
    """Return the figures on which a verdict rests, with any failed runs and without the test's."""
    text = _figures(outcome)
    if outcome.verdict.measure == "rank":
        text += f", with {means(outcome)}"
    return "; ".join([text, *_mishaps(outcome.paired)])


def on_training(outcome: SearchOutcome) -> Iterator[str]:
    """Yield the training instances' figures, if a likely gain rests mostly on those."""
    stakes, training = outcome.recommendation.stakes, outcome.by_set.get("training")
    if stakes and training and -outcome.verdict.difference < stakes.gain / 2:
        figures = outcome.objective.presentation(training.measure).means(*training.summaries)
        yield f"The lead is mostly on the training instances, with seeds of their own: {figures}."


def wrong_answer(answers: Answers, run: Run, baseline: Side) -> str:
    given, expected = answers.contrast(run)
    return f"{given} where {_does(baseline, 'give')} {expected}"


def chance_of(stakes: Stakes) -> str:
    """Return the probability that a challenger is better, no more exactly than it is known."""
    percent = 5 * math.floor(20 * stakes.probability)
    if percent >= 95:
        return "over 95 %"
    return "just over 50 %" if percent == 50 else f"about {percent} %"


def _recommending(outcome: SearchOutcome, kept: str, verdict: str) -> str:
    """Return a verdict other than "better", with what to use all the same."""
    recommendation, stakes = outcome.recommendation, outcome.recommendation.stakes
    if recommendation.fears_outliers:
        return f"{verdict} Keep {kept}, since rare bad runs may outweigh the lead."
    if not (stakes and outcome.takes_candidate):
        return f"{verdict} Keep {kept}."
    baseline, challenger = outcome.sides
    text = (
        f"{challenger.phrase} is likely better than {baseline.phrase}, with a chance of "
        f"{chance_of(stakes)}, and the export has it."
    )
    # One crash on a training instance can raise the estimate beyond all that the unseen ones take.
    gain = min(stakes.gain, -outcome.verdict.difference)
    if outcome.verdict.is_by_mean:
        presentation = _own_presentation(outcome)
        if gain > 0:
            text += f" Expect a gain of {presentation.difference(gain)}."
        if stakes.loss:
            text += (
                f" If it is worse after all, it loses about {presentation.difference(stakes.loss)}."
            )
    text = " ".join([text, *on_training(outcome)])
    return f"{text} It is not proved: {verdict.replace(challenger.phrase, 'it', 1)}"


def _by_constraints(outcome: Outcome) -> str:
    """Return the verdict on a challenger that keeps the limits, where its baseline does not."""
    baseline, challenger = outcome.sides
    claim, proof = "is better than", ""
    if outcome.verdict.word != "better":
        claim, proof = "is likely better than", " That is not proved."
    means = tested_figures(outcome) if outcome.verdict.is_bounded else _figures(outcome)
    return (
        f"{challenger.phrase} {claim} {baseline.phrase}, since only it is shown to keep the "
        f"limits.{proof} On the {outcome.scope}: {means}."
    )


def _does(baseline: Side, verb: str) -> str:
    """Return a baseline as the subject of a verb."""
    return f"the defaults {verb}" if baseline.role == "default" else f"{baseline.label} {verb}s"


def _own_presentation(outcome: Outcome) -> Presentation[Any]:
    """Return that of the verdict's measure, which owes nothing to a study's other solvers."""
    return outcome.objective.presentation(outcome.paired.measure)


def _too_few_runs(outcome: Outcome) -> str:
    settings = outcome.study.settings
    asked = (settings.get("test_runs") or math.inf) * len(outcome.study.judged)
    is_hurried = "max_time" in settings and asked >= FEWEST_PAIRS
    more = "Give it more time, or slow runs a timeout" if is_hurried else "Raise test_runs"
    return (
        f"The test of {outcome.label} has too few runs for a verdict on the {outcome.scope}: "
        f"{_figures(outcome)}. {more}."
    )


def _verdict(outcome: Outcome) -> str:
    verdict, (baseline, challenger) = outcome.verdict, outcome.sides
    claim = _CLAIMS[verdict.word]
    if verdict.objection:
        claim = "is no faster than" if verdict.objection == "clock" else "leads"
    usual = " in the usual run" if verdict.measure == "rank" else ""
    parts = [
        f"{challenger.phrase} {claim} {baseline.phrase}{usual} on the {outcome.scope}: "
        f"{tested_figures(outcome)}.",
        *_own_presentation(outcome).remarks(*outcome.paired.summaries),
        *on_losing_part(outcome),
        *faults(outcome),
        *_reservations(outcome),
        *_reach(outcome),
    ]
    return " ".join(parts)


def tested_figures(outcome: Outcome) -> str:
    """Return both sides' means, with the test's interval and any failed runs."""
    return f"{_figures(outcome)} ({'; '.join([_test(outcome), *_mishaps(outcome.paired)])})"


def _figures(outcome: Outcome) -> str:
    paired, verdict = outcome.paired, outcome.verdict
    old, new = paired.summaries
    if verdict.measure == "rank":
        differences = np.concatenate(paired.differences)
        wins, losses = (differences < 0).sum(), (differences > 0).sum()
        pairs = counted(len(differences), "pair")
        return f"wins in {wins:,} and losses in {losses:,} of {pairs} of runs"
    if verdict.measure == "evaluations":
        is_tie = not any(own.any() for own in paired.differences)
        return (
            f"{'the same costs' if is_tie else 'at least as many hits'}, in "
            f"{number(new.evaluations)} evaluations against {number(old.evaluations)}"
        )
    return _own_presentation(outcome).headline(
        old, new, verdict.speed_up, outcome.evidence.by_clock
    )


def _test(outcome: Outcome) -> str:
    verdict, verdicts = outcome.verdict, len(outcome.study.comparisons)
    if verdict.is_exact:
        never = "behind" if verdict.difference < 0 else "ahead"
        how = "is declared" if outcome.evidence.is_deterministic else "has behaved as"
        return f"exactly, for a solver that {how} deterministic, and {never} on none"
    if not verdict.is_bounded and outcome.evidence.is_about_new_instances:
        return "too few instances were solved for a test"
    if not verdict.is_bounded:
        return "neither side is ahead on all, and they are too few for a test"
    if verdict.is_by_mean:
        interval = _own_presentation(outcome).evidence(*outcome.paired.summaries, verdict.interval)
    else:
        low, high = map(number, verdict.interval)
        what = "the mean rank's difference" if verdict.measure == "rank" else "the difference"
        interval = f"95 % interval of {what} {low} to {high}"
    corrected = f", corrected for {verdicts} verdicts" if verdicts > 1 else ""
    return f"{interval}, {p_value(verdict.p_value)}{corrected}"


def _mishaps(paired: PairedRuns) -> Iterator[str]:
    kinds: dict[str, Callable[[Run], bool]] = {
        "failed": paired.measure.has_crashed,
        "stopped at the time-out with a cost": lambda run: run.status is Status.STOPPED,
    }
    for what, applies in kinds.items():
        new, old = (sum(map(applies, runs)) for runs in (paired.challenger, paired.baseline))
        if new or old:
            yield f"{new:,} against {old:,} of {len(paired.challenger):,} test runs {what}"


def on_losing_part(outcome: Outcome) -> Iterator[str]:
    """Yield the part of the instances on which a search's candidate is worse, if there is one."""
    for search in of_searches([outcome]):
        if part := search.losing_part:
            keys = {each.fingerprint for each in part.instances}
            own = ([run for run in runs if run.instance in keys] for runs in outcome.tested)
            figures = outcome.presentation.means(*map(outcome.measure.summary, own))
            opening = "But it is" if outcome.verdict.difference < 0 else "It gains on some, and is"
            yield (
                f"{opening} {outcome.presentation.worse_word} on the instances {part.description}: "
                f"on {part.lost:,} of the {part.tested:,} that were tested, with {figures}."
            )


def faults(outcome: Outcome) -> Iterator[str]:
    """Yield the objection to a challenger that leads, or else any faults that it has."""
    evidence, baseline = outcome.evidence, outcome.record.baseline
    if evidence.wrong:
        example = wrong_answer(evidence.answers, evidence.wrong[0], baseline)
        yield (
            f"It is flagged, and not called better: {counted(len(evidence.wrong), 'test run')} "
            f"gave another answer, such as {example}."
        )
    elif outcome.verdict.objection:
        yield _objection(outcome)
    else:
        if evidence.broken:
            yield f"Every run of it {_fails_on(outcome)}."
        elif outcome.paired.challenger_fails_more:
            yield "It fails clearly more often."
        if evidence.by_clock:
            yield "It is clearly slower by the clock."
        if evidence.stalled:
            yield f"One of its runs {_had_taken(evidence.stalled)}."
    names = [each for each in evidence.far_worse if each not in evidence.broken]
    says_more = len(outcome.paired.instances) > 1 or outcome.verdict.word != "worse"
    if names and says_more:
        how = outcome.presentation.worse_word
        which = "the instances" if len(names) > 1 else "the instance"
        yield f"It is far {how} than {baseline.phrase} on {which} {listed(names)}, with every seed."


def _objection(outcome: Outcome) -> str:
    match outcome.verdict.objection:
        case "crashes":
            return f"But every run of it {_fails_on(outcome)}, so it is not called better."
        case "stalled":
            return (
                f"But one of its runs {_had_taken(outcome.evidence.stalled)}, far longer than its "
                "others, so it is not called better. Give it a timeout."
            )
        case "clock":
            return (
                "It is clearly slower by the clock, since it waits or uses fewer threads, so it is "
                "not called better."
            )
        case "failures":
            return "But it fails clearly more often, so it is not called better."
        case "constraints" if outcome.evidence.checks[1].one_is_proved_broken:
            return "But it breaks a limit, so it is not called better."
        case "constraints":
            return "But it is not proved to keep the limits, so it is not called better."
        case "mean cost":
            return (
                f"But its mean cost is worse, {_costs(outcome.paired)}, because of the instances "
                "with the largest costs, so it is not called better."
            )
    return "But it is behind on the scale that all solvers share, so it is not called better."


def _fails_on(outcome: Outcome) -> str:
    solves = _does(outcome.record.baseline, "solve")
    return f"fails on {listed(outcome.evidence.broken)}, which {solves}"


def _had_taken(seconds: float) -> str:
    return f"had taken {span(seconds)} or more when the time ran out"


def _costs(paired: PairedRuns) -> str:
    old, new = paired.summaries
    return f"{amount(new.cost)} against {amount(old.cost)}"


def _reservations(outcome: Outcome) -> Iterator[str]:
    """Yield what the verdict's own figures leave out."""
    evidence, verdict, paired = outcome.evidence, outcome.verdict, outcome.paired
    presentation = _own_presentation(outcome)
    if verdict.measure == "rank" and verdict.difference < 0:
        uncounted = 'which aggregate = "rank" does not count.'
        if paired.measure.shows_costs and paired.cost_difference > 0:
            yield f"Its mean cost is worse, {_costs(paired)}, {uncounted}"
        elif sum(own.sum() for own in paired.differences) > 0:
            yield f"Its {presentation.name} is worse, {uncounted}"
    answered = [run for run in paired.challenger if run.answer is not None]
    unchecked = sum(evidence.answers.expected(run) is None for run in answered)
    if unchecked and outcome.takes_candidate:
        baseline = outcome.record.baseline
        subject = "The defaults" if baseline.role == "default" else baseline.label
        yield f"{subject} gave no answer against which to check {counted(unchecked, 'run')}."
    if not verdict.is_by_mean:
        return
    if deciding := paired.deciding_pairs:
        yield (
            f"A few runs decide the mean: {deciding:,} of the {len(paired.challenger):,} pairs "
            f"{'lies' if deciding == 1 else 'lie'} far from the rest."
        )
    elif evidence.outlier > max(abs(own).max() for own in paired.differences):
        yield (
            f"The search met {presentation.outliers_word} that would decide the mean; the interval "
            "allows for one."
        )


def _reach(outcome: Outcome) -> Iterator[str]:
    """Yield for which instances the verdict speaks, and what it could have missed."""
    evidence, verdict, paired = outcome.evidence, outcome.verdict, outcome.paired
    instances = paired.instances
    if evidence.is_about_new_instances:
        is_mixed = any(each.losing_part for each in of_searches([outcome]))
        yield f"This speaks for new instances {'in the same mix' if is_mixed else 'like them'}."
    elif evidence.is_drawn:
        yield "They were drawn at random, and this speaks for all from which they came."
    elif instances[0].unseen:
        these = "these instances" if len(instances) > 1 else "this instance"
        kind = "instances" if outcome.study.is_untrained else "unseen instances"
        yield (
            f"This speaks for {these} alone: a verdict about new ones needs "
            f"{paired.params.fewest_for_new_instances} {kind}."
        )
    if not (verdict.is_by_mean and outcome.takes_candidate and instances[0].problem == OWN):
        return
    counts = {} if evidence.is_deterministic else {"runs": len(paired.challenger)}
    for search in of_searches([outcome]):
        if counts and evidence.is_replicated:  # Those runs were made to find such a disaster.
            counts["runs"] += len(search.search.trials[search.search.winner].runs)
    if evidence.samples_instances:
        counts["instances"] = len(instances)
    if rates := [f"{100 * missed_rate(count):.2g} % of {what}" for what, count in counts.items()]:
        yield f"The test could have missed a disaster that strikes up to {', or '.join(rates)}."
