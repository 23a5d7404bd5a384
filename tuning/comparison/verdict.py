"""The one test that says whether tuning helped."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.comparison.paired import Comparison, mean_of
from swarmtune.tuning.ledger.records import Run
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.failures import fails_clearly_more
from swarmtune.tuning.objectives.measure import Measure, grouped
from swarmtune.tuning.stats.resampling import LEVEL, paired_test
from swarmtune.tuning.stats.tests import holm

Word = Literal["better", "no clear difference", "worse"]
Objection = Literal[
    "answers", "crashes", "stalled", "clock", "failures", "mean cost", "shared scale"
]
FEWEST_FOR_SAMPLE = 10  # Unseen instances.
_FAR_FEWER = 0.5  # Of the default's evaluations.
_WIDEST = 1e4  # Times the estimate, beyond which a speed-up's interval counts as open.


class SpeedUp(NamedTuple):
    """The baseline's penalised mean time over the challenger's."""

    ratio: float
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Verdict:
    word: Word
    p_value: float  # Corrected for the study's other verdicts.
    measure: str  # "arpe", "log_error", "scaled_error", "penalised_time", "rank" or "evaluations"
    difference: float  # The challenger's mean less the baseline's.
    interval: tuple[float, float]
    is_exact: bool = False  # A deterministic solver's, on the tested instances alone.
    objection: Objection | None = None  # Why it is not "better" though it leads.
    speed_up: SpeedUp | None = None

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
    answers: Answers = field(default_factory=Answers)
    answered: Sequence[Run] = ()  # All the candidate's runs that the test made.
    stalled: float = 0.0
    broken: Sequence[str] = ()  # The names of instances, of either set, on which it always crashes.
    far_worse: Sequence[str] = ()  # In a comparison, those on which it is so with every seed.
    by_clock: tuple[float, float] | None = None  # Each side's seconds, if its own are clearly more.
    rival: str = ""  # In a comparison, the baseline's name.

    @cached_property
    def wrong(self) -> list[Run]:
        return list(filter(self.answers.is_wrong, self.answered))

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
        _worded(replace(test, p_value=p_value, speed_up=speed_up_in(question)), question, shown)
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
    is_as_good = new.hit_rate >= old.hit_rate - 1e-12 and mean_of(sides.differences) <= 0
    return bool(is_as_good) and new.evaluations <= _FAR_FEWER * old.evaluations


def speed_up_in(question: Question) -> SpeedUp | None:
    """Its interval has the factors on the challenger's times that the test would not refute."""
    sides = question.sides
    default, tuned = (summary.score for summary in sides.summaries)
    if not (sides.measure.is_timed and default and tuned):
        return None
    if question.by_clock and tuned < default:  # What the user waits for has not become shorter.
        return None
    from scipy.optimize import brentq  # Slow to import, and only for times.

    ratio, figure = default / tuned, sides.measure.key
    times = [np.array([run.cost for run in own]) for own in grouped(sides.after).values()]

    @cache
    def ends(logarithm: float) -> tuple[float, float]:
        factor = ratio * np.exp(logarithm)
        moved = [
            own + (factor - 1) * new for own, new in zip(sides.differences, times, strict=True)
        ]
        return _test(replace(question, threat=factor * question.threat), figure, moved).interval

    def crossing(end: int, toward: float) -> float:
        inner = 0.0
        for outer in toward * np.log([1.3, 3, _WIDEST]):
            if toward * ends(outer)[end] > 0:
                if toward * ends(inner)[end] < 0:
                    inner = brentq(lambda at: ends(at)[end], inner, outer, xtol=0.002)
                return float(ratio * np.exp(inner))
            inner = outer
        return 0.0 if toward < 0 else np.inf

    is_bounded = np.isfinite(ends(0.0)).all()
    return SpeedUp(ratio, (crossing(1, -1), crossing(0, 1)) if is_bounded else None)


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
    difference = mean_of(differences)
    return Verdict("no clear difference", p_value, figure, difference, interval, is_exact)


def _worded(verdict: Verdict, question: Question, shown: Measure) -> Verdict:
    if verdict.p_value > LEVEL and not verdict.is_exact:
        return verdict
    if verdict.difference > 0:
        return replace(verdict, word="worse")
    objection = _objection(verdict, question, shown)
    return replace(verdict, objection=objection) if objection else replace(verdict, word="better")


def _objection(verdict: Verdict, question: Question, shown: Measure) -> Objection | None:
    """No mean that stands beside a verdict may contradict it."""
    sides = question.sides
    if question.wrong:
        return "answers"
    if question.broken:
        return "crashes"
    if question.stalled:
        return "stalled"
    if question.by_clock:
        return "clock"
    if fails_clearly_more(sides.after, sides.before):
        return "failures"
    if verdict.measure in ("rank", "evaluations"):
        return None
    if shown.shows_costs and sides.cost_difference > 0:
        return "mean cost"
    if mean_of(sides.differences_in(lambda run: shown.score(run.instance, run.cost))) > 0:
        return "shared scale"
    return None
