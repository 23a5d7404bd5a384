"""The one test that says whether tuning helped."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.judging.comparison import Comparison
from swarmtune.tuning.judging.failures import fails_clearly_more
from swarmtune.tuning.judging.measure import Measure
from swarmtune.tuning.judging.resampling import LEVEL, paired_test
from swarmtune.tuning.judging.statistics import holm

Word = Literal["better", "no clear difference", "worse"]
Objection = Literal["failures", "mean cost", "shared scale"]
FEWEST_FOR_SAMPLE = 10  # Unseen instances.
_FAR_FEWER = 0.5  # Of the default's evaluations.


@dataclass(frozen=True)
class Verdict:
    word: Word
    p_value: float  # Corrected for the study's other verdicts.
    measure: str  # "arpe", "log_error", "scaled_error", "rank" or "evaluations"
    difference: float  # The challenger's mean less the baseline's.
    interval: tuple[float, float]
    is_exact: bool = False  # A deterministic solver's, on the tested instances alone.
    objection: Objection | None = None  # Why it is not "better" though it leads.

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite(self.interval).all())


@dataclass(frozen=True)
class Question:
    """Whether one candidate beats its baseline."""

    sides: Comparison
    is_deterministic: bool
    counts_evaluations: bool
    by_rank: bool
    threat: float
    is_drawn: bool  # The test took only some of the instances that might give the verdict.

    @property
    def is_about_new_instances(self) -> bool:
        instances = self.sides.instances
        return instances[0].unseen and len(instances) >= FEWEST_FOR_SAMPLE

    @property
    def samples_instances(self) -> bool:
        return self.is_about_new_instances or self.is_drawn


def judge(questions: Sequence[Question], shown: Measure) -> list[Verdict]:
    """All of a study's verdicts. `shown` is the measure of its tables."""
    tests = [_tested(question, LEVEL / len(questions)) for question in questions]
    corrected = holm([test.p_value for test in tests])
    return [
        _worded(replace(test, p_value=p_value), question, shown)
        for test, p_value, question in zip(tests, corrected, questions, strict=True)
    ]


def _tested(question: Question, level: float) -> Verdict:
    """Of the costs; or of the evaluations, where the costs leave it to them."""
    sides = question.sides
    if question.by_rank:
        by_cost = _test(question, "rank", [np.sign(own) for own in sides.differences])
    else:
        by_cost = _test(question, sides.measure.key, sides.differences)
    is_tie = not any(own.any() for own in sides.differences)
    if question.counts_evaluations and (is_tie or (by_cost.p_value > level and _is_quicker(sides))):
        return _test(question, "evaluations", sides.differences_in(lambda run: run.effort))
    return by_cost


def _is_quicker(sides: Comparison) -> bool:
    """It hits as often, errs no more, and takes far fewer evaluations."""
    old, new = sides.summaries
    if not (old.hit_rate and new.hit_rate and old.evaluations and new.evaluations):
        return False
    is_as_good = new.hit_rate >= old.hit_rate - 1e-12 and np.mean(sides.differences) <= 0
    return bool(is_as_good) and new.evaluations <= _FAR_FEWER * old.evaluations


def _test(question: Question, figure: str, differences: list[Reals]) -> Verdict:
    is_of_costs = figure == question.sides.measure.key
    threat = question.threat if is_of_costs else 0.0
    means = np.array([own.mean() for own in differences])
    is_exact = False
    if question.samples_instances or question.is_deterministic:
        # One instance's seeds share its likes and dislikes, so they are no independent evidence.
        p_value, interval = paired_test([means], True, threat / len(differences[0]))
        is_one_sided = means.any() and not means.min() < 0 < means.max()
        is_exact = bool(is_one_sided) and not question.samples_instances
    else:
        wary = is_of_costs and question.sides.deciding_pairs > 0
        p_value, interval = paired_test(differences, wary, threat)
    difference = float(np.mean(differences))
    return Verdict("no clear difference", p_value, figure, difference, interval, is_exact)


def _worded(verdict: Verdict, question: Question, shown: Measure) -> Verdict:
    if verdict.p_value > LEVEL and not verdict.is_exact:
        return verdict
    if verdict.difference > 0:
        return replace(verdict, word="worse")
    objection = _objection(verdict, question.sides, shown)
    return replace(verdict, objection=objection) if objection else replace(verdict, word="better")


def _objection(verdict: Verdict, sides: Comparison, shown: Measure) -> Objection | None:
    """No mean that stands beside a verdict may contradict it."""
    if fails_clearly_more(sides.after, sides.before):
        return "failures"
    if verdict.measure in ("rank", "evaluations"):
        return None
    if shown.shows_costs and sides.cost_difference > 0:
        return "mean cost"
    if np.mean(sides.differences_in(lambda run: shown.score(run.instance, run.cost))) > 0:
        return "shared scale"
    return None
