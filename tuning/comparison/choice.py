"""Which of a study's solvers to use."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from swarmtune.tuning.comparison.outcome import Outcome, full_budget, longest
from swarmtune.tuning.comparison.paired import Comparison, mean_of
from swarmtune.tuning.comparison.verdict import Question, judge
from swarmtune.tuning.ledger.records import Arm
from swarmtune.tuning.objectives.failures import fails_clearly_more
from swarmtune.tuning.objectives.measure import grouped
from swarmtune.tuning.stats.resampling import LEVEL
from swarmtune.tuning.text.formatting import joined


class Entrant(NamedTuple):
    label: str
    arm: Arm
    outcome: Outcome


class Choice(NamedTuple):
    best: Entrant
    sentence: str


def choice_among(outcomes: Sequence[Outcome]) -> Choice | None:
    """None where a single verdict says it all."""
    if len(outcomes := full_budget(outcomes)) < 2:
        return None
    best, *others = entrants = _entrants(outcomes)
    for other in others:
        best = other if not _is_unfit(other) and _leads(_question(best, other)) else best
    questions = {each.label: _question(each, best) for each in entrants if each is not best}
    tested = {label: each for label, each in questions.items() if each.sides.instances}
    verdicts = judge(list(tested.values()), best.outcome.measure)
    # Holm's correction is for these pairs alone, but any entrant might have been the best.
    clearly = [
        label
        for label, verdict in zip(tested, verdicts, strict=True)
        if verdict.word == "better"
        and (verdict.is_exact or verdict.p_value * len(entrants) <= 2 * LEVEL)
    ]
    parts = [f"clearly ahead of {joined(clearly)}"] if clearly else []
    unfit = [each.label for each in entrants if _is_unfit(each) and each.label not in clearly]
    if close := [label for label in questions if label not in clearly + unfit]:
        parts.append(f"not clearly different from {joined(close)}")
    outcome = best.outcome
    how = ", tuned" if best.arm is outcome.record.tuned else f" with {outcome.record.baseline}"
    opening = f"{best.label} leads" if outcome.study.rival else f"Use {best.label}{how}"
    standing = f": on the {outcome.scope} it is {', but '.join(parts)}" if parts else ""
    out = f" Out for the faults or losses below: {joined(unfit)}." if unfit else ""
    return Choice(best, f"{opening}{standing}.{out}")


def _is_unfit(entrant: Entrant) -> bool:
    return entrant.arm is entrant.outcome.record.tuned and entrant.outcome.is_harmful


def _entrants(outcomes: Sequence[Outcome]) -> list[Entrant]:
    """Each solver's recommended configuration, or all the contenders of a comparison."""
    if not (rival := outcomes[0].study.rival):
        return [Entrant(each.record.label, each.recommended, each) for each in outcomes]
    first = Entrant(rival.label, longest(outcomes).record.default, longest(outcomes))
    return [first, *(Entrant(each.record.label, each.record.tuned, each) for each in outcomes)]


def _question(old: Entrant, new: Entrant) -> Question:
    """Their runs are paired in order. Seeds that differ only cost the test some power."""
    judged = {each.fingerprint for each in new.outcome.study.judged}
    before, after = grouped(old.arm.runs), grouped(new.arm.runs)
    pairs = [
        pair
        for key in before
        if key in judged
        for pair in zip(before[key], after.get(key, ()), strict=False)
    ]
    sides = Comparison(
        new.outcome.measure, [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    )
    own, other = new.outcome.question, old.outcome.question
    return Question(
        sides,
        own.is_deterministic and other.is_deterministic,
        own.counts_evaluations,
        own.by_rank,
        max(own.threat, other.threat),
        own.is_drawn,
    )


def _leads(question: Question) -> bool:
    sides = question.sides
    if not sides.instances or fails_clearly_more(sides.after, sides.before):
        return False
    differences = [np.sign(own) if question.by_rank else own for own in sides.differences]
    effort = mean_of(sides.differences_in(lambda run: run.effort))
    is_safer = fails_clearly_more(sides.before, sides.after)
    return is_safer or (mean_of(differences), effort) < (0, 0)
