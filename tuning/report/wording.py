"""A verdict in words."""

import math
from collections.abc import Iterator

from swarmtune.algorithms.problems.own import OWN
from swarmtune.tuning.comparison.paired import Comparison
from swarmtune.tuning.comparison.verdict import FEWEST_FOR_SAMPLE, Question, SpeedUp, Verdict
from swarmtune.tuning.ledger.records import DEFAULTS, SolverRecord, StudyRecord
from swarmtune.tuning.objectives.failures import fails_clearly_more
from swarmtune.tuning.stats.resampling import missed_rate
from swarmtune.tuning.text.durations import span
from swarmtune.tuning.text.formatting import (
    amount,
    counted,
    duration,
    factor,
    listed,
    number,
    p_value,
)

_CLAIMS = {
    "better": "is better than",
    "worse": "is worse than",
    "no clear difference": "shows no clear difference from",
}


def kept(record: SolverRecord) -> str:
    return "the defaults" if record.baseline == DEFAULTS else "that baseline"


def sentence(study: StudyRecord, record: SolverRecord, question: Question, verdict: Verdict) -> str:
    scope, figures = study.scope_of(question.sides.instances), _figures(question, verdict)
    if not (verdict.is_bounded or question.is_deterministic):
        is_hurried = "max_time" in study.settings
        more = "Give it more time, or slow runs a timeout" if is_hurried else "Raise --test-runs"
        until = "" if study.rival else f"; until then the export has {kept(record)}"
        return (
            f"The test of {record.label} has too few runs for a verdict on the {scope}: {figures}. "
            f"{more}{until}."
        )
    claim = "leads" if verdict.objection else _CLAIMS[verdict.word]
    if verdict.objection == "clock":
        claim = "is no faster than"
    usual = " in the usual run" if verdict.measure == "rank" else ""
    evidence = "; ".join(_evidence(question, verdict, len(study.solvers)))
    subject = record.label if study.rival else f"Tuned {record.label}"
    parts = [
        f"{subject} {claim} {record.baseline}{usual} on the {scope}: {figures} ({evidence}).",
        *_remarks(question, verdict, study.is_untrained),
    ]
    is_kept = verdict.word != "better" and not study.rival
    return " ".join(parts + [f"Keep {kept(record)}."] * is_kept)


def costs_line(question: Question) -> str:
    sides = question.sides
    if sides.measure.is_timed:
        return sides.measure.explanation
    default, tuned = (summary.cost for summary in sides.summaries)
    failed = any(summary.failures for summary in sides.summaries)
    counting = ", with each failed run counted as a bad one" if failed else ""
    figure = "anytime cost" if sides.measure.is_anytime else "cost"
    return f"Mean {figure}: {amount(tuned)} tuned, against {amount(default)}{counting}"


def _figures(question: Question, verdict: Verdict) -> str:
    default, tuned = question.sides.summaries
    if verdict.measure == "penalised_time":
        time_outs = f"{counted(tuned.time_outs, 'time-out')} against {default.time_outs:,}"
        if question.by_clock:
            old, new = map(duration, question.by_clock)
            time_outs = f"{new} a run against {old} by the clock; {time_outs}"
        return f"{speed(verdict.speed_up)}; {time_outs}" if verdict.speed_up else time_outs
    if verdict.measure == "rank":
        differences = [each for own in question.sides.differences for each in own]
        wins, losses = (sum(sign * each > 0 for each in differences) for sign in (-1, 1))
        return (
            f"it wins {wins:,} and loses {losses:,} of {counted(len(differences), 'pair')} of runs"
        )
    if verdict.measure == "evaluations":
        is_tie = not any(own.any() for own in question.sides.differences)
        return (
            f"{'the same costs' if is_tie else 'at least as many hits'}, in "
            f"{number(tuned.evaluations)} evaluations against {number(default.evaluations)}"
        )
    return _means(question.sides)


def _means(sides: Comparison) -> str:
    default, tuned = (sides.measure.shown(summary.score) for summary in sides.summaries)
    return f"{sides.measure.name} {tuned} against {default}"


def speed(speed_up: SpeedUp) -> str:
    figures, word = [speed_up.ratio, *(speed_up.interval or ())], "faster"
    if speed_up.ratio < 1:
        figures, word = [1 / each if each else math.inf for each in figures], "slower"
    ratio, *ends = (figures[0], *sorted(figures[1:]))
    interval = f" ({factor(ends[0])} to {factor(ends[1])})" if ends else ""
    return f"{factor(ratio)} times {word}{interval}"


def _evidence(question: Question, verdict: Verdict, verdicts: int) -> Iterator[str]:
    sides = question.sides
    corrected = f", corrected for {verdicts} verdicts" if verdicts > 1 else ""
    if verdict.is_exact:
        never = "behind" if verdict.difference < 0 else "ahead"
        yield f"exactly, for a solver that is declared deterministic, and {never} on none"
    elif verdict.measure == "penalised_time":
        yield f"{_means(sides)} in {counted(len(sides.after), 'run')} each"
        yield f"95 % interval, {p_value(verdict.p_value)}{corrected}"
    elif verdict.is_bounded:
        low, high = map(number, verdict.interval)
        of = "mean rank's difference" if verdict.measure == "rank" else "difference"
        yield f"95 % interval of the {of} {low} to {high}, {p_value(verdict.p_value)}{corrected}"
    else:
        yield "neither side is ahead on all, and they are too few for a test"
    tuned, default = sides.after, sides.before
    told = verdict.measure == "penalised_time"  # Of the time-outs.
    failed = [
        sum(bool(run.failure) - (told and run.timed_out) for run in runs)
        for runs in (tuned, default)
    ]
    for what, counts in (
        ("failed", failed),
        (
            "stopped at the time-out with a cost",
            [sum(run.timed_out and not run.failure for run in runs) for runs in (tuned, default)],
        ),
    ):
        if any(counts):
            yield f"{counts[0]:,} against {counts[1]:,} of {len(tuned):,} test runs {what}"


def _faults(question: Question) -> Iterator[str]:
    """Of a contender that does not lead. They count as harm too."""
    if question.broken:
        yield f"Every run of it fails on {listed(question.broken)}, which {question.rival} solves."
    elif fails_clearly_more(question.sides.after, question.sides.before):
        yield "It fails clearly more often."
    if question.by_clock:
        yield "It is clearly slower by the clock."
    if question.stalled:
        yield f"One of its runs had taken {span(question.stalled)} or more when the time ran out."


def _remarks(question: Question, verdict: Verdict, is_untrained: bool) -> Iterator[str]:
    sides, rival = question.sides, question.rival
    (default, tuned), instances, pairs = sides.summaries, sides.instances, len(sides.after)
    costs = f"{amount(tuned.cost)} against {amount(default.cost)}"
    if sides.measure.is_anytime:
        old, new = (sides.measure.shown(each.final_score) for each in sides.summaries)
        yield f"At the end of a run, its {sides.measure.plain_name} is {new} against {old}."
    if wrong := question.wrong:
        yield (
            f"It is flagged, and not called better: {counted(len(wrong), 'test run')} gave another "
            f"answer, such as {question.answers.contrast(wrong[0], rival)}."
        )
    elif verdict.objection == "crashes":
        solving = f"{rival} solves" if rival else "the defaults solve"
        yield (
            f"But every run of it fails on {listed(question.broken)}, which {solving}, "
            "so it is not called better."
        )
    elif verdict.objection == "stalled":
        yield (
            f"But one of its runs had taken {span(question.stalled)} or more when the time ran "
            "out, far longer than its others, so it is not called better. Give it a timeout."
        )
    elif verdict.objection == "clock":
        yield (
            "It is clearly slower by the clock, since it waits or uses fewer threads, so it is "
            "not called better."
        )
    elif verdict.objection == "failures":
        yield "But it fails clearly more often, so it is not called better."
    elif verdict.objection == "mean cost":
        yield (
            f"But its mean cost is worse, {costs}, because of the instances with the largest "
            "costs, so it is not called better."
        )
    elif rival and not verdict.objection:
        yield from _faults(question)
    elif question.broken:
        yield f"Every run of it fails on {listed(question.broken)}, which the defaults solve."
    elif verdict.objection:
        yield "But it is behind on the scale that all solvers share, so it is not called better."
    names = [each for each in question.far_worse if each not in question.broken]
    if names and (instances[1:] or verdict.word != "worse"):
        how = "slower" if sides.measure.is_timed else "worse"
        which = "the instances" if names[1:] else "the instance"
        yield f"It is far {how} than {rival} on {which} {listed(names)}, with every seed."
    if verdict.measure == "rank" and verdict.difference < 0:
        if sides.measure.shows_costs and sides.cost_difference > 0:
            yield f'Its mean cost is worse, {costs}, which aggregate = "rank" does not count.'
        elif sum(own.sum() for own in sides.differences) > 0:
            yield f'Its {sides.measure.name} is worse, which aggregate = "rank" does not count.'
    unchecked = [
        run
        for run in sides.after
        if run.answer is not None and question.answers.expected(run) is None
    ]
    if unchecked and verdict.word == "better":
        yield (
            f"{rival or 'The defaults'} gave no answer against which to check "
            f"{counted(len(unchecked), 'run')}."
        )
    by_mean = verdict.measure not in ("rank", "evaluations")
    if by_mean and sides.deciding_pairs:
        yield (
            f"A few runs decide the mean: {sides.deciding_pairs:,} of the {pairs:,} pairs "
            f"{'lies' if sides.deciding_pairs == 1 else 'lie'} far from the rest."
        )
    elif by_mean and question.threat > max(abs(own).max() for own in sides.differences):
        met = "far slower runs" if sides.measure.is_timed else "ruinous runs"
        yield f"The search met {met} that would decide the mean; the interval allows for one."
    if question.is_about_new_instances:
        yield "This speaks for new instances like them."
    elif question.is_drawn:
        yield "They were drawn at random, and this speaks for all from which they came."
    elif instances[0].unseen:
        these = "these instances" if instances[1:] else "this instance"
        yield (
            f"This speaks for {these} alone: a verdict about new ones needs "
            f"{FEWEST_FOR_SAMPLE} {'' if is_untrained else 'unseen '}instances."
        )
    if by_mean and verdict.word == "better" and instances[0].problem == OWN:
        counts = {"runs": pairs} if not question.is_deterministic else {}
        counts |= {"instances": len(instances)} if question.samples_instances else {}
        if rates := [
            f"{100 * missed_rate(count):.2g} % of {what}" for what, count in counts.items()
        ]:
            yield f"The test could have missed a disaster that strikes up to {', or '.join(rates)}."
